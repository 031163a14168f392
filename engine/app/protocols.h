// The parser of each protocol.
#pragma once

#include "engine/app/parser.h"

namespace fyke {

Pooled<Parser> make_http_parser(Pool& pool);
Pooled<Parser> make_tls_parser(Pool& pool);
Pooled<Parser> make_sip_parser(Pool& pool);
Pooled<Parser> make_smtp_parser(Pool& pool);
Pooled<Parser> make_pop3_parser(Pool& pool);
Pooled<Parser> make_imap_parser(Pool& pool);
Pooled<Parser> make_ftp_parser(Pool& pool);
Pooled<Parser> make_ftp_data_parser(Pool& pool);
Pooled<Parser> make_dns_parser(Pool& pool);
Pooled<Parser> make_modbus_parser(Pool& pool);
Pooled<Parser> make_dcerpc_parser(Pool& pool);
Pooled<Parser> make_smb_parser(Pool& pool);
Pooled<Parser> make_ssh_parser(Pool& pool);

// Over UDP a datagram is a whole message, and nothing is kept.
void parse_sip_message(Direction direction, Bytes message, AppContext& context);
void parse_dcerpc_datagram(Direction direction, Bytes datagram, AppContext& context);

}  // namespace fyke

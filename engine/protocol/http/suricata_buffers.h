// What Suricata's HTTP buffers hold. Over HTTP/2 they have the headers as they were sent, with the
// pseudo-headers among them.
#pragma once

#include "engine/protocol/http/message.h"

namespace fyke::http::suricata {

void read_method(FieldReader& out);
void read_uri(FieldReader& out);
void read_raw_uri(FieldReader& out);
void read_host(FieldReader& out);
void read_raw_host(FieldReader& out);
void read_protocol(FieldReader& out);
void read_start_line(FieldReader& out);
void read_status_code(FieldReader& out);
void read_reason(FieldReader& out);

void read_start(FieldReader& out);
void read_headers(FieldReader& out);
void read_raw_headers(FieldReader& out);
void read_header_names(FieldReader& out);
void read_each_header(FieldReader& out);
void read_each_name(FieldReader& out);
void read_cookie(FieldReader& out);
void read_header(std::string_view name, FieldReader& out);

// Whether trailers join the headers in this buffer.
bool has_trailers(const FieldSpec* field) noexcept;

}  // namespace fyke::http::suricata

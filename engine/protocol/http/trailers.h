// Snort has buffers for trailers, and Suricata adds them to the headers. What a message has shown
// cannot change, so Suricata's rules are shown the head a second time, with the trailers in its
// lists of headers. That is in the same transaction, where no rule fires twice.
#pragma once

#include "engine/protocol/http/message.h"
#include "engine/protocol/parser.h"

namespace fyke::http {

// `update` is of the trailer phase, and its message is `head`, which has its trailers.
void show_trailers(const MessageRef<HttpMessage>& head, TxUpdate update, ParserContext& context);

}  // namespace fyke::http

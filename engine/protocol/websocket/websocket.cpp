#include "engine/protocol/websocket/websocket.h"

#include "engine/protocol/websocket/parser.h"

namespace fyke::websocket {
namespace {

const FrameHeader& header_of(const FieldReader& out) noexcept {
    return data_of<FrameData>(out).header;
}

// To leave out the final flag by fragmenting a message hides nothing.
void read_flags(FieldReader& out) {
    const auto& [header, stands_for_message] = data_of<FrameData>(out);
    out.add_number(header.flags);
    if (stands_for_message)
        out.add({.number = header.flags | FrameHeader::final_flag, .is_other_reading = true});
}

constexpr NamedValue opcodes[] = {{"continuation", 0}, {"text", 1}, {"binary", 2},
                                  {"close", 8},        {"ping", 9}, {"pong", 10}};

constexpr FieldSpec fields[] = {
    {.name = "websocket.payload",
     .summary = "A message's payload: unmasked, joined from its fragments and decompressed.",
     .phase = Phase::body,
     .stream = Stream::body},
    {.name = "websocket.opcode",
     .summary = "A frame's opcode: a number, `continuation`, `text`, `binary`, `close`, `ping` or "
                "`pong`.",
     .example = "websocket.opcode:ping;",
     .type = FieldType::number,
     .names = opcodes,
     .most = UINT8_MAX,
     .eve_key = "opcode",
     .read =
         [](FieldReader& out) {
             out.add_number(static_cast<std::int64_t>(header_of(out).opcode));
         }},
    {.name = "websocket.mask",
     .summary = "A frame's masking key, if it has one.",
     .example = "websocket.mask:>0;",
     .type = FieldType::number,
     .eve_key = "mask",
     .read =
         [](FieldReader& out) {
             if (const auto mask = header_of(out).mask) out.add_number(*mask);
         }},
    {.name = "websocket.flags", .type = FieldType::number, .read = read_flags},
};

// To Snort the flow is still HTTP.
constexpr std::string_view raw_http_rules[] = {"http"};

}  // namespace

const Protocol protocol{
    .name = "websocket",
    .title = "WebSocket",
    .summary =
        "After an upgrade from HTTP/1, each message is a transaction, and so is each control "
        "frame. fyke undoes masking and `permessage-deflate`. Raw rules, also those for `http`, "
        "see the frames as they were sent.",
    .takes_rules_for = raw_http_rules,
    .shows_bodies = true,
    .fields = fields,
    .make_parser = make_parser<WebSocketParser>};

}  // namespace fyke::websocket

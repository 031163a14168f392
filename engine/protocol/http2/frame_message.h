// One frame of HTTP/2 as rules read it. It is made only if a rule reads one of these fields.
//
// A frame is a small transaction within its stream, and has the fields of that stream's head too.
// It is shown in the last phase, where no rule that reads only the head or the body is tried.
#pragma once

#include "engine/base/tally.h"
#include "engine/protocol/http/message.h"
#include "engine/protocol/http2/frame.h"

namespace fyke::http2 {

class FrameMessage final : public HttpMessage {
public:
    FrameMessage(Pool& pool, const Frame& frame, MessageRef<HttpMessage> head)
        : HttpMessage(pool, *head),
          head_(std::move(head)),
          frame_{frame.header, keep(frame.prefix), keep(frame.content)} {}

    const Frame* frame() const noexcept override { return &frame_; }

private:
    MessageRef<HttpMessage> head_;
    Frame frame_;
};

// Adds to `kept` as much of the frame's next bytes as its fields read.
void keep_content(const FrameHeader& header, Bytes bytes, ByteStore& kept, Tally& tally);

void read_error_code(const Frame& frame, FieldReader& out);
void read_weight(const Frame& frame, FieldReader& out);
void read_window(const Frame& frame, FieldReader& out);
void read_table_sizes(const Frame& frame, FieldReader& out);
void read_setting(const Frame& frame, FieldReader& out);  // The argument is its name.
void read_type(const Frame& frame, FieldReader& out);

template <void (*read)(const Frame&, FieldReader&)>
void in_frame(FieldReader& out) {
    if (const Frame* frame = out.message<HttpMessage>().frame()) read(*frame, out);
}

inline constexpr NamedValue frame_types[] = {
    {"DATA", 0},        {"HEADERS", 1}, {"PRIORITY", 2}, {"RSTSTREAM", 3},    {"SETTINGS", 4},
    {"PUSHPROMISE", 5}, {"PING", 6},    {"GOAWAY", 7},   {"WINDOWUPDATE", 8}, {"CONTINUATION", 9}};

inline constexpr NamedValue error_codes[] = {{"NO_ERROR", 0},
                                             {"PROTOCOL_ERROR", 1},
                                             {"INTERNAL_ERROR", 2},
                                             {"FLOW_CONTROL_ERROR", 3},
                                             {"SETTINGS_TIMEOUT", 4},
                                             {"STREAM_CLOSED", 5},
                                             {"FRAME_SIZE_ERROR", 6},
                                             {"REFUSED_STREAM", 7},
                                             {"CANCEL", 8},
                                             {"COMPRESSION_ERROR", 9},
                                             {"CONNECT_ERROR", 10},
                                             {"ENHANCE_YOUR_CALM", 11},
                                             {"INADEQUATE_SECURITY", 12},
                                             {"HTTP_1_1_REQUIRED", 13}};

// Their identifiers count from 1.
inline constexpr std::string_view setting_names[] = {
    "SETTINGS_HEADER_TABLE_SIZE",   "SETTINGS_ENABLE_PUSH",    "SETTINGS_MAX_CONCURRENT_STREAMS",
    "SETTINGS_INITIAL_WINDOW_SIZE", "SETTINGS_MAX_FRAME_SIZE", "SETTINGS_MAX_HEADER_LIST_SIZE"};

inline constexpr FieldSpec frame_fields[] = {
    {.name = "http2.frametype",
     .summary = "A frame's type, such as `HEADERS`, `RSTSTREAM` or `GOAWAY`.",
     .example = "http2.frametype:GOAWAY;",
     .type = FieldType::number,
     .phase = Phase::trailer,
     .names = frame_types,
     .most = UINT8_MAX,
     .read = in_frame<read_type>},
    {.name = "http2.errorcode",
     .summary = "The error in an RST_STREAM or GOAWAY frame, by number or name.",
     .example = "http2.errorcode:CANCEL;",
     .type = FieldType::number,
     .phase = Phase::trailer,
     .names = error_codes,
     .read = in_frame<read_error_code>},
    {.name = "http2.priority",
     .summary = "The weight in a PRIORITY or HEADERS frame, from 0 to 255.",
     .example = "http2.priority:>100;",
     .type = FieldType::number,
     .phase = Phase::trailer,
     .most = UINT8_MAX,
     .read = in_frame<read_weight>},
    {.name = "http2.window",
     .summary = "The increment in a WINDOW_UPDATE frame.",
     .example = "http2.window:>65535;",
     .type = FieldType::number,
     .phase = Phase::trailer,
     .read = in_frame<read_window>},
    {.name = "http2.size_update",
     .summary = "A new size for HPACK's table, at the start of a header block.",
     .example = "http2.size_update:>4096;",
     .type = FieldType::number,
     .phase = Phase::trailer,
     .repeats = true,
     .read = in_frame<read_table_sizes>},
    {.name = "http2.settings",
     .type = FieldType::number,
     .argument = FieldArgument::first,
     .phase = Phase::trailer,
     .repeats = true,
     .read = in_frame<read_setting>},
};

}  // namespace fyke::http2

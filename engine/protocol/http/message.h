// An HTTP start line and its headers (RFC 9112). The lines are found once, and each field is read
// from them when it is first asked for.
#pragma once

#include <optional>
#include <string_view>

#include "engine/base/byte_store.h"
#include "engine/protocol/http/framing.h"
#include "engine/protocol/message.h"

namespace fyke {

struct RequestLine {
    std::string_view method;
    std::string_view target;
    std::string_view version;  // Empty in HTTP/0.9, which has no headers either.
};

std::optional<RequestLine> parse_request_line(std::string_view line) noexcept;

// Whether `text`, the first bytes of a line, can begin a message that goes this way.
bool may_start_message(std::string_view text, Direction direction) noexcept;

enum class HttpVersion : std::uint8_t { malformed, other, v0_9, v1_0, v1_1, v2_0, v3_0 };

// The headers of a head, or of a trailer.
struct HeaderBlock {
    std::string_view text;  // Without the line ends after the last.
    std::span<Header> lines;
    bool is_loose = false;  // A line is folded, or does not end in CRLF.
};

namespace http2 {
struct Frame;
}

struct HttpMessage : Message {
    // The start line is valid. A head that is not whole may lack its end, and is shown as a
    // preview.
    HttpMessage(Pool& pool, ByteStore head, Direction direction, bool is_whole);

    void add_trailer(Bytes bytes);

    // Makes it a message of HTTP/2, whose `text` is the same head as HTTP/1.1 would have it.
    // `as_sent` has the lines in their own case, and `packed` is from pack_header.
    void set_http2_headers(Bytes as_sent, Bytes packed = {});
    bool is_http2() const noexcept { return capitalised_headers.has_value(); }

    // As Suricata lists them. It is made when it is first asked for.
    std::span<const Header> header_table() const;

    // These two have the trailers only in the message that show_trailers makes.
    virtual std::span<const Header> all_headers() const { return header_table(); }
    virtual std::string_view raw_trailers() const noexcept { return {}; }

    // If the message stands for one frame of HTTP/2.
    virtual const http2::Frame* frame() const noexcept { return nullptr; }

    Bytes head_bytes() const noexcept override { return text.bytes(); }
    unsigned status() const noexcept;
    HttpVersion version_number() const noexcept;
    // Servers take such a request to end with its first line.
    bool has_headers_without_version() const noexcept {
        return is_request() && version.empty() &&
               as_text(text.bytes()).find('\n') < text.size() - 1;
    }
    bool is_request() const noexcept { return direction == Direction::to_server; }

    ByteStore text;
    Direction direction;
    bool is_whole;
    std::string_view start_line;
    std::string_view version;
    std::string_view method;  // These two are a request's,
    std::string_view target;
    std::string_view status_code;  // and these a response's.
    std::string_view reason;
    HeaderBlock headers;
    std::optional<HeaderBlock> trailers;
    HttpFraming framing;
    std::optional<HeaderBlock> capitalised_headers;  // These two are only HTTP/2's.
    std::string_view absolute_target;

protected:
    // Borrows all of `head` but its trailers.
    HttpMessage(Pool& pool, const HttpMessage& head);

private:
    HeaderBlock index(std::string_view block);

    Bytes packed_headers_;
    mutable std::span<const Header> header_table_;
};

}  // namespace fyke

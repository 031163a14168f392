// An HTTP/1 start line and its headers (RFC 9112), parsed into the fields that rules read and the
// facts that say how the body is framed.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/app/fields.h"
#include "engine/app/http_framing.h"
#include "engine/app/percent_decoder.h"
#include "engine/base/pool_vector.h"
#include "engine/flow/direction.h"

namespace fyke {

struct RequestLine {
    std::string_view method;
    std::string_view target;
    std::string_view version;  // Empty in HTTP/0.9, which has no headers either.
};

std::optional<RequestLine> parse_request_line(std::string_view line) noexcept;

// Whether `text`, the first bytes of a line, can begin a message that goes this way.
bool may_start_message(std::string_view text, Direction direction) noexcept;

class HttpHead {
public:
    explicit HttpHead(Pool& pool) noexcept : text_(pool), derived_(pool), trailer_(pool) {}

    // Takes the head's text, whose start line is valid. Without `keep` it only borrows the text,
    // which may then lack its end.
    void parse(ByteStore& text, bool keep, Direction direction, BufferSet wanted);

    // Adds the trailer's fields. Sections that show the head alone keep the fields they had.
    void parse_trailer(std::string_view text);

    Bytes text() const noexcept { return text_.bytes(); }
    const Fields* fields() const noexcept { return fields_; }
    const HttpFraming& framing() const noexcept { return framing_; }
    std::string_view method() const noexcept { return as_text((*fields_)[Buffer::method]); }
    unsigned status() const noexcept;

private:
    void parse_headers(std::string_view text, Direction direction, bool is_whole);
    Fields& add_reading(std::size_t room);
    void read_uri_otherwise();
    void decode_once(Buffer buffer, Bytes text);

    ByteStore text_;
    ByteStore derived_;  // The fields, and then those of their bytes that are not in the text.
    ByteStore trailer_;
    PoolVector<ByteStore> readings_;  // Each is laid out as `derived_` is.
    Fields* fields_ = nullptr;
    HttpFraming framing_;
};

// Whether normalising takes the blanks out of this header's value.
bool is_list_header(std::string_view name) noexcept;

// The headers of this name in `headers`, joined by commas, appended to `out`. Normalised, they are
// unfolded, and lists of tokens lose their blanks and their case. False if there is none.
bool join_header_values(std::string_view headers, std::string_view name, bool normalise,
                        std::string& out);

}  // namespace fyke

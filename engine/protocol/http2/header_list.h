// The headers of one block, made into the HTTP/1.1 message that means the same (RFC 9113,
// section 8.3).
#pragma once

#include "engine/protocol/http/message.h"

namespace fyke::http2 {

class HeaderList {
public:
    explicit HeaderList(Pool& pool) noexcept
        : method_(pool),
          scheme_(pool),
          authority_(pool),
          path_(pool),
          status_(pool),
          lines_(pool),
          cookies_(pool),
          packed_(pool) {}

    // Before add(). False if the list would then be longer than `longest`.
    bool count(const Header& header, std::size_t longest) noexcept;
    void add(const Header& header);

    std::size_t size() const noexcept { return size_; }
    bool has_start_line(Direction direction) const noexcept {
        return !(direction == Direction::to_server ? method_ : status_).empty();
    }

    MessageRef<HttpMessage> make_head(Direction direction) const;

    // As `name: value` lines. The authority is the first, and the cookie's crumbs are one.
    ByteStore lines() const;

private:
    ByteStore* pseudo_header(std::string_view name) noexcept;
    std::string_view target() const noexcept;
    void set_request_line(HttpMessage& head) const;

    ByteStore method_;
    ByteStore scheme_;
    ByteStore authority_;
    ByteStore path_;
    ByteStore status_;
    ByteStore lines_;
    ByteStore cookies_;
    ByteStore packed_;                         // All of them, in their order.
    std::optional<std::size_t> cookie_place_;  // In `lines_`.
    std::size_t size_ = 0;
};

}  // namespace fyke::http2

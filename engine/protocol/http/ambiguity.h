// What makes an HTTP/1 head mean different things to different readers (RFC 9112, sections 2.2,
// 5.2 and 6.3).
#pragma once

#include <string_view>

#include "engine/base/tally.h"
#include "engine/protocol/http/message.h"

namespace fyke {

// How the lines of a head or a trailer begin and end.
class LineStyles {
public:
    void add(std::string_view line) noexcept;  // With its line feed.
    void raise_events(Direction direction, Tally& tally) const noexcept;

    bool is_loose() const noexcept { return has_fold_ || has_bare_line_feed_ || has_bare_return_; }

    // To a server that knows only CRLF, the head has yet to end.
    bool may_go_on() const noexcept { return ends_loosely_ && has_proper_end_; }

private:
    bool has_proper_end_ = false;
    bool has_bare_line_feed_ = false;
    bool has_bare_return_ = false;
    bool has_fold_ = false;
    bool hides_header_ = false;
    bool has_bare_framing_ = false;  // A header that frames the body lies beside a bare line feed.
    bool ends_loosely_ = false;
    bool follows_blanks_ = false;
    bool follows_framing_ = false;
    bool follows_bare_line_feed_ = false;
};

void raise_head_events(const HttpMessage& head, Tally& tally);

}  // namespace fyke

#include "engine/protocol/http/ambiguity.h"

#include <algorithm>

#include "engine/base/text.h"
#include "engine/protocol/http/fields.h"
#include "engine/protocol/http/percent_decoder.h"
#include "engine/protocol/http/uri.h"

namespace fyke {
namespace {

// Clients agree on what to make of a response with both, or with a length that is no number.
bool has_two_framings(const HttpMessage& head) noexcept {
    const HttpFraming& framing = head.framing;
    if (framing.is_disputed) return true;
    const bool is_old = head.version_number() == HttpVersion::v1_0;
    return head.is_request() && (framing.is_odd || (framing.chunked && (framing.length || is_old)));
}

void raise_escape_events(const HttpMessage& head, Tally& tally) {
    if (has_escape(as_bytes(head.target), "%25")) tally.raise(Anomaly::http_repeated_escapes);
    if (!RequestTarget(head.method, head.target).has_path) {
        if (has_escape(head.values(http::uri_field)[0].bytes, "%"))
            tally.raise(Anomaly::http_odd_target);
    } else if (may_decode_otherwise(head.target) &&
               has_escape(head.values(http::path_field)[0].bytes, "%")) {
        tally.raise(Anomaly::http_endless_escapes);
    }
}

bool frames_body(std::string_view line) noexcept {
    return starts_ignoring_case(line, "content-length") ||
           starts_ignoring_case(line, "transfer-encoding");
}

}  // namespace

void LineStyles::add(std::string_view line) noexcept {
    const bool is_proper = line.ends_with("\r\n");
    const bool is_fold = is_among(line.front(), " \t");
    const std::size_t first_return = line.substr(0, line.size() - (is_proper ? 2 : 1)).find('\r');
    has_fold_ |= is_fold;
    has_bare_return_ |= first_return != npos;
    if (first_return != npos) hides_header_ |= !trim(line.substr(first_return)).empty();
    if (is_fold) hides_header_ |= follows_framing_ || looks_like_header(trim(line));
    // Some servers end the head at a line of blanks.
    if (follows_blanks_) hides_header_ |= !trim(line).empty();
    follows_blanks_ = is_fold && trim(line).empty();
    ends_loosely_ = !is_proper || follows_bare_line_feed_ || first_return != npos;
    follows_framing_ = frames_body(line);
    has_bare_framing_ |= follows_framing_ && (!is_proper || follows_bare_line_feed_);
    follows_bare_line_feed_ = !is_proper;
    (is_proper ? has_proper_end_ : has_bare_line_feed_) = true;
}

// Scripts and small devices do mix their line ends and fold their lines. That is harmless unless a
// server that knows neither would find other headers, or another end of the body.
void LineStyles::raise_events(Direction direction, Tally& tally) const noexcept {
    const bool is_request = direction == Direction::to_server;
    if (has_bare_line_feed_) tally.raise(Anomaly::http_bare_line_feed);
    if (has_fold_)
        tally.raise(is_request ? Anomaly::http_folded_request : Anomaly::http_folded_response);
    if (!is_request) return;
    if (has_bare_return_ || (has_bare_line_feed_ && has_proper_end_))
        tally.raise(Anomaly::http_mixed_line_ends);
    if (hides_header_ || (has_bare_framing_ && has_proper_end_))
        tally.raise(Anomaly::http_hidden_header);
}

void raise_head_events(const HttpMessage& head, Tally& tally) {
    if (has_two_framings(head)) tally.raise(Anomaly::http_conflicting_lengths);
    if (head.framing.too_many_codings)
        tally.raise(Anomaly::http_too_many_codings);
    else if (head.framing.codings[1] != Coding::identity)
        tally.raise(Anomaly::http_stacked_codings);
    if (head.target.find('%') != npos) raise_escape_events(head, tally);
}

}  // namespace fyke

#include "engine/protocol/text/first_line.h"

#include "engine/base/text.h"
#include "engine/protocol/text/headers.h"

namespace fyke {
namespace {

bool has_http_version(std::string_view line) noexcept {
    for (std::size_t at = 0; at < line.size(); ++at)
        if (is_among(line[at], start_line_blanks) &&
            starts_ignoring_case(line.substr(at + 1), "HTTP/"))
            return true;
    return false;
}

bool is_long_uri(std::string_view target) noexcept {
    constexpr std::size_t long_target = 257;
    if (target.size() < long_target) return false;
    const std::string_view uri = trim(target.substr(0, long_target), start_line_blanks);
    return uri.empty() || uri.starts_with('/') || uri.substr(0, 16).find("://") != npos;
}

}  // namespace

FirstLine FirstLine::of(const FirstBytes& first) noexcept {
    const std::string_view text = first.text;
    const auto* const after_method = std::ranges::find_if_not(text, is_token_byte);
    if (after_method == text.end()) return {Kind::unfinished};
    if (after_method == text.begin() || !is_among(*after_method, start_line_blanks))
        return {Kind::other};
    const std::string_view line = text.substr(0, text.find('\n'));
    const std::string_view rest =
        line.substr(static_cast<std::size_t>(after_method - text.begin()));
    if (has_http_version(rest) || is_long_uri(rest)) return {Kind::web_request, rest};
    const bool may_go_on = first.transport == Transport::tcp && line.size() == text.size();
    return {may_go_on ? Kind::unfinished : Kind::other, rest};
}

}  // namespace fyke

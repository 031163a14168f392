#include "engine/pattern/pcre1.h"

#include <algorithm>

#include "engine/base/text.h"

namespace fyke {
namespace {

// An escape, a quoted span, a POSIX class, the opening of a class, or else one byte.
std::string_view first_token(std::string_view text, bool in_class) {
    if (text.starts_with("\\Q")) return text.substr(0, std::min(text.find("\\E"), text.size()) + 2);
    if (text.starts_with('\\')) return text.substr(0, text.starts_with("\\c") ? 3 : 2);
    if (in_class && text.starts_with("[:")) {
        const std::size_t end = 2 + find_other(text.substr(2), "^abcdefghijklmnopqrstuvwxyz");
        if (text.substr(end).starts_with(":]")) return text.substr(0, end + 2);
    }
    if (!in_class)
        for (const std::string_view opening : {"[^]", "[^", "[]"})
            if (text.starts_with(opening)) return opening;
    return text.substr(0, 1);
}

bool is_named_class(std::string_view token) {
    return token.starts_with("[:") ||
           (token.size() == 2 && token[0] == '\\' && is_among(token[1], "dDhHsSvVwW"));
}

bool is_idle_escape(std::string_view token, bool in_class) {
    return token.size() == 2 && token[0] == '\\' &&
           (is_among(token[1], "ijmqyFIJMOTY") || (in_class && is_among(token[1], "kzABCGKRXZ")));
}

}  // namespace

std::string from_pcre1(std::string_view regex) {
    std::string written;
    bool in_class = false;
    bool follows_member = false;
    bool follows_named_class = false;
    while (!regex.empty()) {
        const std::string_view token = first_token(regex, in_class);
        regex.remove_prefix(token.size());
        const bool is_literal_hyphen =
            follows_member && token == "-" && !regex.starts_with(']') &&
            (follows_named_class || is_named_class(first_token(regex, true)));
        if (is_literal_hyphen) written += '\\';
        written += is_idle_escape(token, in_class) ? token.substr(1) : token;
        follows_named_class = is_named_class(token);
        follows_member = in_class && token != "]";
        in_class = in_class ? token != "]" : token.starts_with('[');
    }
    return written;
}

}  // namespace fyke

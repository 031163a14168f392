#include "daemon/system/passwords.h"

#include "engine/base/text.h"

namespace fyke {
namespace {

// The text that follows `at`, up to the next blank.
std::string_view word_from(std::string_view text, std::size_t at) {
    text.remove_prefix(at);
    return text.substr(0, find_any(text, " \t"));
}

// People do not escape a password, so a Redis login runs to the line's last @, whatever it holds.
// Without an @ the host may have been forgotten, unless a port follows the colon.
std::size_t login_length(std::string_view rest, bool is_redis) {
    const std::string_view word = word_from(rest, 0);
    if (!is_redis) {
        const std::size_t at = word.rfind('@');
        return at != npos && word.find(':') < at && word.find('"') > at ? at : 0;
    }
    if (const std::size_t at = rest.rfind('@'); at != npos) return at;
    const std::size_t colon = word.find(':');
    if (colon == npos || word.starts_with('[') || word.starts_with('/')) return 0;
    const std::string_view port = word.substr(colon + 1);
    return parse_unsigned(port.substr(0, find_any(port, "/?'\":,;"))) ? 0 : word.size();
}

void hide_logins(std::string& text) {
    for (std::size_t at = 0; (at = text.find(":/", at)) != npos;) {
        const std::size_t scheme = text.find_last_of(" \t", at) + 1;
        const std::string_view line = text;
        const bool is_redis = find_ignoring_case(line.substr(scheme, at - scheme), "redis") != npos;
        at += line.substr(at).starts_with("://") ? 3U : 2U;
        if (const std::size_t length = login_length(line.substr(at), is_redis); length > 0)
            text.replace(at, length, hidden_text);
        at += word_from(text, at).size();
    }
}

// A quote after the colon marks a rule's option, as in content:"a@b".
void hide_login_without_scheme(std::string& word) {
    const std::size_t colon = word.find(':');
    const std::size_t at = word.rfind('@');
    if (at != npos && colon < at && word.find('"', colon) > at &&
        !word.substr(0, at).ends_with(hidden_text))
        word.replace(colon + 1, at - colon - 1, hidden_text);
}

bool is_password_flag(std::string_view word) {
    return word.starts_with("--") && find_ignoring_case(word, "-pass") != npos;
}

// As in --password=VALUE and URL?password=VALUE.
void hide_named_value(std::string& word) {
    const std::size_t from = is_password_flag(word) ? 0 : word.find('?', word.find("://"));
    if (from == npos) return;
    const std::size_t equals = word.find('=', lower_case(word).find("pass", from));
    if (equals != npos) word.replace(equals + 1, npos, hidden_text);
}

std::vector<std::string> words_of(std::string_view text) {
    std::vector<std::string> words(1);
    for (const char byte : text) {
        if (byte == ' ')
            words.emplace_back();
        else
            words.back() += byte;
    }
    return words;
}

}  // namespace

std::string without_passwords(std::string_view text) {
    std::string hidden(text);
    hide_logins(hidden);
    std::vector<std::string> words = words_of(hidden);
    hidden.clear();
    for (std::size_t i = 0; i < words.size(); ++i) {
        std::string& word = words[i];
        hide_login_without_scheme(word);
        hide_named_value(word);
        // CLI11 lists unexpected arguments last to first, so a flag's value comes before it.
        const bool is_value = i + 1 < words.size() && is_password_flag(words[i + 1]) &&
                              words[i + 1].find('=') == npos && !word.ends_with(':');
        hidden.append(i > 0 ? " " : "").append(is_value ? hidden_text : word);
    }
    return hidden;
}

}  // namespace fyke

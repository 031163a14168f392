#include "engine/rule/arguments.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <limits>

#include "engine/base/text.h"
#include "engine/rule/statement.h"

namespace fyke {
namespace {

// In the other options, a leading zero means octal to one version of Snort or to both.
bool is_always_decimal(std::string_view keyword) {
    constexpr auto keywords = std::to_array<std::string_view>(
        {"content", "offset", "depth", "distance", "within", "isdataat"});
    return std::ranges::count(keywords, keyword) > 0;
}

// Suricata reads a leading zero as decimal in all others.
bool is_octal_to_suricata(std::string_view keyword, std::string_view digits) {
    constexpr auto keywords =
        std::to_array<std::string_view>({"offset", "depth", "distance", "within", "byte_test"});
    return digits.starts_with('0') && find_other(digits, "01234567") == digits.size() &&
           std::ranges::count(keywords, keyword) > 0;
}

}  // namespace

std::optional<std::uint32_t> parse_rule_number(std::string_view text) noexcept {
    text = trim(text, " \t\"");
    if (text.starts_with('+')) text.remove_prefix(1);
    const bool is_octal = text.starts_with('0') && find_other(text, "01234567") == text.size();
    const auto number = starts_ignoring_case(text, "0x") ? parse_unsigned(text.substr(2), 16)
                                                         : parse_unsigned(text, is_octal ? 8 : 10);
    if (!number || *number > UINT32_MAX) return std::nullopt;
    return static_cast<std::uint32_t>(*number);
}

Arguments::Arguments(std::string_view keyword, std::string_view text, Dialect dialect)
    : keyword_(keyword), text_(text), dialect_(dialect) {
    while (!text.empty()) {
        std::size_t from = std::min(text.find_first_not_of(" \t\r\n\\!"), text.size());
        if (text.substr(from).starts_with('"'))
            from += std::min(quoted_length(text.substr(from), ","), text.size());
        const std::size_t end = std::min(text.find(',', from), text.size());
        if (const auto item = trim(text.substr(0, end), rule_blanks); !item.empty())
            items_.push_back(item);
        text.remove_prefix(std::min(end + 1, text.size()));
    }
}

std::string_view Arguments::whole() {
    if (text_.empty()) refuse(keyword_, fmt::format("{} needs a value", keyword_));
    items_.clear();
    return text_;
}

std::string_view Arguments::next(std::string_view what) {
    constexpr std::size_t most_items = 1000;
    if (items_.size() > most_items) {
        refuse(items_[most_items], fmt::format("{} can take {} items", keyword_, most_items));
        items_.clear();
    }
    if (items_.empty()) {
        refuse(text_.empty() ? keyword_ : text_, fmt::format("{} needs {}", keyword_, what));
        return text_.substr(0, 0);
    }
    const std::string_view item = items_.front();
    items_.erase(items_.begin());
    return item;
}

bool Arguments::flag(std::string_view word) {
    return std::erase_if(items_, [&](auto item) { return equal_ignoring_case(item, word); }) > 0;
}

std::optional<std::string_view> Arguments::named(std::string_view name) {
    const auto item = std::ranges::find_if(items_, [&](std::string_view text) {
        return text.size() > name.size() &&
               equal_ignoring_case(text.substr(0, text.find_first_of(rule_blanks)), name);
    });
    if (item == items_.end()) return std::nullopt;
    last_taken_ = *item;
    items_.erase(item);
    return trim(last_taken_.substr(name.size()), rule_blanks);
}

std::string_view Arguments::required(std::string_view name) {
    if (const auto value = named(name)) return *value;
    refuse(text_.empty() ? keyword_ : text_,
           fmt::format("{} needs '{}' and a value", keyword_, name));
    return text_.substr(0, 0);
}

std::int64_t Arguments::number(std::string_view text, Bounds bounds) {
    text = trim(text, " \t\"");
    std::string_view digits = text;
    const bool negative = digits.starts_with('-');
    if (negative || digits.starts_with('+')) digits.remove_prefix(1);
    const bool hexadecimal = starts_ignoring_case(digits, "0x");
    const bool is_suricatas = dialect_ == Dialect::suricata;
    const int base = is_suricatas && is_octal_to_suricata(keyword_, digits) ? 8 : 10;
    const auto size =
        hexadecimal ? parse_unsigned(digits.substr(2), 16) : parse_unsigned(digits, base);
    if (!size) {
        refuse(text, fmt::format("{} needs a number here", keyword_));
        return bounds.min;
    }
    if (!hexadecimal && !is_suricatas && digits.starts_with('0') && *size > 7 &&
        !is_always_decimal(keyword_))
        refuse(text, fmt::format("Snort may read {} as octal", text),
               "leave out the leading zero, or write the number with 0x");
    const auto value =
        static_cast<std::int64_t>(std::min<std::uint64_t>(*size, INT64_MAX)) * (negative ? -1 : 1);
    if (*size <= INT64_MAX && value >= bounds.min && value <= bounds.max) return value;
    refuse(text, fmt::format("{} is out of range for {}", text, keyword_),
           fmt::format("use a number from {} to {}", bounds.min, bounds.max));
    return bounds.min;
}

Range Arguments::range(std::string_view text, Bounds bounds, bool ends_included) {
    constexpr auto least = std::numeric_limits<std::int64_t>::min();
    constexpr auto most = std::numeric_limits<std::int64_t>::max();
    const std::size_t start = std::min(text.find_first_of("<>=!-"), text.size());
    const std::size_t end = std::min(text.find_first_not_of("<>=!-", start), text.size());
    const std::string_view sign = text.substr(start, end - start);
    if (sign.empty()) return {number(text, bounds), number(text, bounds)};

    // Snort 2 leaves either end of a ttl's range open.
    if (keyword_ == "ttl" && sign == "-" && (start == 0 || end == text.size()))
        return {start == 0 ? bounds.min : number(text.substr(0, start), bounds),
                start == 0 ? number(text.substr(end), bounds) : bounds.max};

    const std::int64_t right = number(text.substr(end), bounds);
    if (start > 0 && (sign == "<>" || sign == "<=>" || sign == "-")) {
        const std::int64_t left = number(text.substr(0, start), bounds);
        const std::int64_t margin = sign == "<>" && !ends_included ? 1 : 0;
        if (left > right) refuse(text, "this range is empty", "put the lower end first");
        return {left + margin, right - margin};
    }
    if (start == 0) {
        if (sign == "=" || sign == "!" || sign == "!=") return {right, right, sign != "="};
        if (sign == "<" || sign == "<=") return {least, sign == "<" ? right - 1 : right};
        if (sign == ">" || sign == ">=") return {sign == ">" ? right + 1 : right, most};
    }
    refuse(text, fmt::format("{} needs a number or a range here", keyword_),
           "write one like 5, !5, <5, >=5, 5<>9 or 5<=>9");
    return {};
}

Range Arguments::suricata_range(std::string_view text, Bounds bounds) {
    text = trim(text, " \t\"");
    const bool is_negated = !text.starts_with("!=") && negation(text);
    std::int64_t unit = 1;
    for (std::int64_t size = 1024; const std::string_view name : {"kb", "mb", "gb"}) {
        if (text.size() > 2 && find_other(text, "<>=! 0123456789") == text.size() - 2 &&
            text.find("<>") == npos && equal_ignoring_case(text.substr(text.size() - 2), name)) {
            unit = size;
            text.remove_suffix(2);
        }
        size *= 1024;
    }
    Range found = range(text, {bounds.min, std::min(bounds.max, INT64_MAX / 2) / unit});
    found.negated ^= is_negated;
    const std::int64_t more = text.starts_with('>') && !text.starts_with(">=") ? 1 : 0;
    const std::int64_t less = text.starts_with('<') && !text.starts_with("<=") ? 1 : 0;
    if (found.lowest != INT64_MIN) found.lowest = (found.lowest - more) * unit + more;
    if (found.highest != INT64_MAX) found.highest = (found.highest + less) * unit - less;
    if (text.find('-') == npos) return found;
    if (found.highest - found.lowest < 2)
        refuse(text, "this range is empty", "to include both ends, write it like 5<=>9");
    return {found.lowest + 1, found.highest - 1, found.negated};
}

std::size_t Arguments::choice(std::string_view text,
                              std::initializer_list<std::string_view> choices) {
    const auto* const chosen =
        std::ranges::find_if(choices, [&](auto word) { return equal_ignoring_case(word, text); });
    if (chosen != choices.end()) return static_cast<std::size_t>(chosen - choices.begin());
    refuse_choice(text, choices);
    return 0;
}

void Arguments::refuse_choice(std::string_view text, std::span<const std::string_view> choices) {
    refuse(text, fmt::format("{} does not know '{}'", keyword_, text),
           fmt::format("use one of {}", fmt::join(choices, ", ")));
}

std::string_view Arguments::inside_quotes(std::string_view text) {
    if (text.size() >= 2 && text.starts_with('"') && text.ends_with('"'))
        return text.substr(1, text.size() - 2);
    refuse(text, fmt::format("{} needs a string in double quotes", keyword_));
    return text.substr(0, 0);
}

bool Arguments::negation(std::string_view& text) noexcept {
    if (!text.starts_with('!')) return false;
    text = trim(text.substr(1), rule_blanks);
    return true;
}

void Arguments::refuse(std::string_view where, std::string message, std::string help) {
    if (!fault_) fault_ = Fault{where, std::move(message), std::move(help)};
}

Parsed<void> Arguments::finish() {
    if (!items_.empty())
        refuse(items_[0], fmt::format("{} does not take '{}'", keyword_, items_[0]),
               items_[0].find(':') != std::string_view::npos ? "is a semicolon missing?" : "");
    if (fault_) return fail(*fault_);
    return {};
}

}  // namespace fyke

#include "daemon/settings/values.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/base/bytes.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

struct Unit {
    std::string_view name;
    std::size_t size;
};

constexpr std::array<Unit, 1> no_unit{{{"", 1}}};
constexpr std::array<Unit, 8> byte_units{{{"", 1},
                                          {"B", 1},
                                          {"KiB", 1 << 10},
                                          {"MiB", 1 << 20},
                                          {"GiB", 1 << 30},
                                          {"kB", 1'000},
                                          {"MB", 1'000'000},
                                          {"GB", 1'000'000'000}}};
constexpr std::array<Unit, 6> time_units{
    {{"", 1}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}}};

Result<std::size_t> parse_quantity(std::string_view text, std::span<const Unit> units,
                                   ValueBounds bounds, std::string_view expected,
                                   std::string_view base_unit) {
    text = trim(text);
    std::string digits(text.substr(0, text.find_first_not_of("0123456789_")));
    const std::string_view suffix = trim(text.substr(digits.size()));
    std::erase(digits, '_');
    const auto unit = std::ranges::find_if(
        units, [&](const Unit& each) { return equal_ignoring_case(each.name, suffix); });
    if (digits.empty() || unit == units.end())
        return fail(fmt::format("expected {}, not '{}'", expected, text));

    const auto number = parse_unsigned(digits);
    if (!number || *number > bounds.most / unit->size || *number * unit->size < bounds.least)
        return fail(
            fmt::format("{} is not from {} to {}{}", text, bounds.least, bounds.most, base_unit));
    return *number * unit->size;
}

// The length of `shape` if `text` opens with it, where an h stands for a hexadecimal digit; or 0.
std::size_t shaped_length(std::string_view text, std::string_view shape) {
    const auto fits = [](char letter, char wanted) {
        return wanted == 'h' ? hex_value(static_cast<std::uint8_t>(letter)) >= 0 : letter == wanted;
    };
    return std::ranges::equal(text.substr(0, shape.size()), shape, fits) ? shape.size() : 0;
}

// The length of the port, with any device arguments, that opens `text`.
std::size_t port_length(std::string_view text) {
    std::size_t at = pci_address_length(text);
    while (at < text.size() && text[at] != ':') {
        if (text[at++] != '=') continue;
        const std::string_view value = text.substr(at);
        at += std::max(pci_address_length(value), shaped_length(value, "hh:hh:hh:hh:hh:hh"));
    }
    return at;
}

}  // namespace

Result<std::size_t> parse_choice(std::string_view text, std::span<const std::string_view> choices) {
    std::string listed;
    for (std::size_t i = 0; i < choices.size(); ++i) {
        if (equal_ignoring_case(trim(text), choices[i])) return i;
        listed += i == 0 ? "" : i + 1 < choices.size() ? ", " : " or ";
        listed += choices[i];
    }
    return fail(fmt::format("expected {}, not '{}'", listed, text));
}

Result<bool> parse_switch(std::string_view text) {
    constexpr std::array<std::string_view, 6> words{"false", "true", "no", "yes", "off", "on"};
    const auto index = parse_choice(text, words);
    if (!index) return fail(fmt::format("expected true or false, not '{}'", text));
    return *index % 2 == 1;
}

Result<std::size_t> parse_count(std::string_view text, ValueBounds bounds) {
    return parse_quantity(text, no_unit, bounds, "a whole number", "");
}

Result<std::size_t> parse_byte_size(std::string_view text, ValueBounds bounds) {
    return parse_quantity(text, byte_units, bounds,
                          "a whole number of bytes, KiB, MiB or GiB, such as 64 KiB", " bytes");
}

Result<std::chrono::seconds> parse_timeout(std::string_view text) {
    constexpr ValueBounds up_to_a_year{1, 365 * 86400};
    return parse_quantity(text, time_units, up_to_a_year, "a time such as 30s, 5m or 1h",
                          " seconds")
        .map([](std::size_t seconds) { return std::chrono::seconds(seconds); });
}

Result<PortPair> parse_port_pair(std::string_view text) {
    const std::size_t end = port_length(text);
    const bool is_pair = end < text.size();
    const std::string_view first = trim(text.substr(0, end));
    const std::string_view second = is_pair ? trim(text.substr(end + 1)) : "";
    if (first.empty() || (is_pair && second.empty()) || port_length(second) < second.size())
        return fail(fmt::format("expected a port, or two with a colon between, not '{}'", text));
    if (first == second)
        return fail(fmt::format("an inline pair needs two ports, not {} twice", first));
    return PortPair{std::string(first), std::string(second)};
}

std::size_t pci_address_length(std::string_view text) {
    return std::max(shaped_length(text, "hhhh:hh:hh.h"), shaped_length(text, "hh:hh.h"));
}

}  // namespace fyke

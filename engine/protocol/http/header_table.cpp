#include "engine/protocol/http/header_table.h"

#include <array>
#include <cstring>
#include <numeric>

#include "engine/base/text.h"

namespace fyke::http {
namespace {

using PackedSizes = std::array<std::uint32_t, 2>;  // Of a name and its value.

std::string_view value_or_line(const Header& header) noexcept {
    return header.name.empty() && header.value.empty() ? without_line_ends(header.line)
                                                       : header.value;
}

// `places` are those in `lines` of the headers of one name.
std::string_view joined_value(std::span<const Header> lines, std::span<const std::uint32_t> places,
                              Arena& arena) {
    const Header& first = lines[places[0]];
    if (equal_ignoring_case(first.name, "content-length")) places = places.first(1);
    if (places.size() == 1 && first.value.find('\n') == npos) return value_or_line(first);
    std::size_t size = 0;
    for (const std::uint32_t place : places) size += lines[place].line.size() + 2;
    char* const start = arena.room<char>(size).data();
    char* end = start;
    for (const std::uint32_t place : places) {
        if (place != places[0]) end = std::ranges::copy(std::string_view(", "), end).out;
        for (std::string_view rest = value_or_line(lines[place]); !rest.empty();) {
            const std::string_view line = rest.substr(0, std::min(rest.find('\n'), npos - 1) + 1);
            end = std::ranges::copy(without_line_ends(line), end).out;
            rest.remove_prefix(line.size());
        }
    }
    return {start, end};
}

// In any case, and the shorter first, since that mostly settles it.
std::strong_ordering compare_names(std::string_view left, std::string_view right) noexcept {
    if (left.size() != right.size()) return left.size() <=> right.size();
    for (std::size_t at = 0; at < left.size(); ++at)
        if (const auto order = to_lower(as_bytes(left)[at]) <=> to_lower(as_bytes(right)[at]);
            std::is_neq(order))
            return order;
    return std::strong_ordering::equal;
}

}  // namespace

// Sorting keeps the work for a head of many thousand lines in bounds.
std::span<const Header> join_repeated_headers(std::span<const Header> lines, Arena& arena) {
    const auto places = arena.room<std::uint32_t>(lines.size());
    std::iota(places.begin(), places.end(), 0U);
    std::ranges::sort(places, [&](std::uint32_t left, std::uint32_t right) {
        const auto order = compare_names(lines[left].name, lines[right].name);
        return std::is_eq(order) ? left < right : std::is_lt(order);
    });
    const auto table = arena.room<Header>(lines.size());
    std::ranges::uninitialized_value_construct(table);
    for (auto rest = places; !rest.empty();) {
        const Header& first = lines[rest[0]];
        std::size_t count = 1;
        while (count < rest.size() && equal_ignoring_case(lines[rest[count]].name, first.name))
            ++count;
        table[rest[0]] = {first.name, joined_value(lines, rest.first(count), arena), first.line};
        rest = rest.subspan(count);
    }
    const auto repeats =
        std::ranges::remove_if(table, [](const Header& header) { return header.line.empty(); });
    return table.first(table.size() - repeats.size());
}

void pack_header(const Header& header, ByteStore& packed) {
    const PackedSizes sizes{static_cast<std::uint32_t>(header.name.size()),
                            static_cast<std::uint32_t>(header.value.size())};
    std::memcpy(packed.room(sizeof sizes), sizes.data(), sizeof sizes);
    packed.commit(sizeof sizes);
    packed.append(as_bytes(header.name));
    packed.append(as_bytes(header.value));
}

std::span<const Header> unpack_headers(Bytes packed, Arena& arena) {
    constexpr std::size_t usual_count = 16;
    std::span<Header> table;
    for (std::string_view rest = as_text(packed); !rest.empty();) {
        PackedSizes sizes;
        std::memcpy(sizes.data(), rest.data(), sizeof sizes);
        rest.remove_prefix(sizeof sizes);
        const Header header{rest.substr(0, sizes[0]), rest.substr(sizes[0], sizes[1]), {}};
        arena.append(table, header, usual_count);
        rest.remove_prefix(header.name.size() + header.value.size());
    }
    return table;
}

}  // namespace fyke::http

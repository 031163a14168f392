#include "engine/pipeline/untried_readings.h"

#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/compile/fast_pattern.h"
#include "engine/detect/find.h"
#include "engine/detect/header_tests.h"

namespace fyke {
namespace {

constexpr auto reach = static_cast<std::int64_t>(longest_fast_pattern);

// A literal that is still unsettled so far before the fresh bytes is taken to be there.
constexpr std::int64_t longest_search = 4096;

// Garbage makes up a shorter literal by chance.
constexpr std::size_t telling_length = 4;

// For each byte, a bit for each of its places in the literal, counted from the end.
std::array<std::uint64_t, 256> places_in(const Pattern& literal) noexcept {
    std::array<std::uint64_t, 256> places{};
    std::uint64_t place = std::uint64_t{1} << literal.text.size();
    for (const std::uint8_t byte : as_bytes(literal.text)) {
        places[byte] |= place >>= 1;
        if (literal.flags.caseless && is_letter(byte)) places[byte ^ 0x20U] |= place;
    }
    return places;
}

// Whether leaving out or replacing doubtful bytes makes the literal end among the fresh ones. This
// is Shift-And, run backwards, and only near those bytes.
bool is_made_by_doubts(const Pattern& literal, const Untried& untried) noexcept {
    const View& data = untried.data;
    const std::int64_t fresh = data.end() - data.fresh;
    const auto places = places_in(literal);
    const std::uint64_t whole = std::uint64_t{1} << (literal.text.size() - 1);
    std::uint64_t as_sent = 0, changed = 0;
    auto doubt = std::make_reverse_iterator(
        std::ranges::lower_bound(untried.doubts, data.end(), {}, &DoubtfulByte::offset));
    for (std::int64_t at = data.end() - 1; at >= data.origin; --at) {
        const bool is_idle = (as_sent | changed) == 0;
        if (is_idle && at > untried.forgotten_to)
            at = std::min(
                at,
                (doubt != untried.doubts.rend() ? doubt->offset : untried.forgotten_to) + reach);
        if (at < data.origin || (is_idle && at < fresh)) return false;
        if (at < fresh - longest_search) return true;

        const std::uint64_t begun = as_sent | changed, may_end = at >= fresh ? 1 : 0;
        const std::uint64_t of_byte = places[data.between(at, at + 1)[0]];
        as_sent = (as_sent << 1 | may_end) & of_byte;
        changed = (changed << 1 & of_byte) | (at <= untried.forgotten_to ? begun : 0);
        for (; doubt != untried.doubts.rend() && doubt->offset == at; ++doubt)
            changed |=
                doubt->substitute ? (begun << 1 | may_end) & places[*doubt->substitute] : begun;
        if ((changed & whole) != 0) return true;
    }
    return false;
}

bool is_on_the_wire(const Pattern& literal, const View& data) noexcept {
    const Bytes text = data.since(data.end() - data.fresh - std::ssize(literal.text) + 1).bytes;
    return find_bytes(text, as_bytes(literal.text), literal.flags.caseless) < text.size();
}

bool reads_request(const Check& check) noexcept {
    const auto* select = std::get_if<Select>(&check);
    return select != nullptr && select->reads_request();
}

bool needs_parser(const Program& program, const Protocol& protocol) noexcept {
    return !program.is_raw() || protocol.shows_bodies ||
           (protocol.shows_pdus && program.sees_edges);
}

}  // namespace

bool UntriedReadings::could_block(const Untried& untried, const PacketContext& packet,
                                  const RuleSet& rules) {
    using enum Untried::Fields;
    return std::ranges::any_of(rules.blocking_rules(), [&](RuleId id) {
        const Program& program = rules.program(id);
        const auto applies_in = [&](Direction way) {
            return program.reads_payload() && applies(program, packet, way, untried.service, false);
        };
        if (untried.lacks_pairs && applies_in(Direction::to_client) &&
            std::ranges::any_of(program.rule.checks, reads_request))
            return true;
        if (!applies_in(untried.direction)) return false;
        if (untried.fields == hidden && needs_parser(program, protocol_of(untried.service)))
            return true;

        const bool is_unread =
            program.is_raw() ? untried.is_crowded : untried.fields == plain_body && program.on_body;
        if (!is_unread && !untried.lacks_combinations) return false;
        const auto& literals = fast_pattern_of(id, rules);
        if (is_unread && (literals.empty() || program.is_found_in_field)) return true;
        return std::ranges::any_of(literals, [&](const Pattern& literal) {
            if (is_unread && is_on_the_wire(literal, untried.data)) return true;
            return (is_unread || literal.text.size() >= telling_length) &&
                   is_made_by_doubts(literal, untried);
        });
    });
}

const std::vector<Pattern>& UntriedReadings::fast_pattern_of(RuleId id, const RuleSet& rules) {
    if (rule_ids_ != rules.rule_ids()) {
        rule_ids_ = rules.rule_ids();
        fast_patterns_.assign(rules.size(), std::nullopt);
    }
    auto& known = fast_patterns_[id];
    if (!known) known = choose_fast_pattern(rules.program(id)).literals;
    return *known;
}

}  // namespace fyke

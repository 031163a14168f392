#include "engine/circuit/or_plane.h"

#include <algorithm>
#include <bit>
#include <map>
#include <tuple>

namespace fyke {
namespace {

// Any of these bits of one word drives all of those of another.
using Terms = std::map<std::uint64_t, std::uint64_t>;

constexpr std::size_t terms_worth_a_shortcut = 3;

// Joins the terms that have the same right side, and swaps the sides.
Terms joined(const Terms& terms) {
    Terms swapped;
    for (const auto& [left, right] : terms) swapped[right] |= left;
    return swapped;
}

// A fan-out is shortest with a term for each source, and a fan-in with one for each target.
Terms fewest_terms(const Terms& by_source) {
    Terms by_target;
    for (const auto& [source, targets] : by_source)
        for (std::uint64_t rest = targets; rest != 0; rest &= rest - 1)
            by_target[1ULL << std::countr_zero(rest)] |= source;
    const Terms fan_out = joined(joined(by_source));
    const Terms fan_in = joined(by_target);
    return fan_out.size() < fan_in.size() ? fan_out : fan_in;
}

std::string any_of(const Bank& bank, std::size_t word, std::uint64_t bits) {
    if (std::has_single_bit(bits))
        return fmt::format("{}[{}]", bank.word(word), std::countr_zero(bits));
    return fmt::format("|({} & {})", bank.word(word), hex_literal(bank.width(word), bits));
}

std::string set_bits(const std::string& target, std::size_t width, std::uint64_t bits) {
    if (std::has_single_bit(bits))
        return fmt::format("{}[{}] = 1'b1;", target, std::countr_zero(bits));
    return fmt::format("{} |= {};", target, hex_literal(width, bits));
}

}  // namespace

std::size_t Bank::width(std::size_t word) const noexcept {
    return std::min(word_bits, size - word * word_bits);
}

std::string Bank::word(std::size_t word) const { return name + std::to_string(word); }

Net Bank::operator[](std::size_t index) const { return {*this, index}; }

std::string Net::text() const {
    return fmt::format("{}[{}]", bank.word(index / word_bits), index % word_bits);
}

void declare(Module& module, const Bank& bank) {
    constexpr std::size_t in_a_line = 8;
    const std::size_t whole = bank.size / word_bits;
    for (std::size_t first = 0; first < whole; first += in_a_line) {
        std::string names = bank.word(first);
        for (std::size_t word = first + 1; word < std::min(first + in_a_line, whole); ++word)
            names += ", " + bank.word(word);
        module.declare(names, word_bits);
    }
    if (whole < bank.words()) module.declare(bank.word(whole), bank.width(whole));
}

void print_drives(Module& module, const std::string& target, std::size_t width,
                  std::span<const Drive> drives) {
    std::map<std::tuple<Bank, std::size_t, std::string>, Terms> groups;
    for (const auto& [source, bits, condition] : drives)
        groups[{source.bank, source.index / word_bits, condition}][bit_in_word(source.index)] |=
            bits;

    for (const auto& [key, by_source] : groups) {
        const auto& [bank, word, condition] = key;
        const Terms terms = fewest_terms(by_source);
        std::uint64_t all_sources = 0;
        for (const auto& [sources, targets] : terms) all_sources |= sources;

        const bool has_shortcut = terms.size() >= terms_worth_a_shortcut;
        if (has_shortcut) module.begin_shortcut(any_of(bank, word, all_sources));
        for (const auto& [sources, targets] : terms)
            module.line("if ({}{}{}) {}", condition, condition.empty() ? "" : " && ",
                        any_of(bank, word, sources), set_bits(target, width, targets));
        if (has_shortcut) module.end();
    }
}

}  // namespace fyke

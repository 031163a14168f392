#include "engine/circuit/or_plane.h"

#include <algorithm>
#include <bit>
#include <map>
#include <utility>

namespace fyke {
namespace {

// Any of these bits of one word drives all of those of another.
using Terms = std::map<std::uint64_t, std::uint64_t>;

// The drives from one word.
struct Fan {
    // By the word of the sums and the condition. Each has one source.
    std::map<std::pair<std::size_t, std::string_view>, Terms> terms;
    std::uint64_t sources = 0;
};

// By word.
using Fans = std::map<std::size_t, Fan>;

constexpr std::size_t words_in_a_shortcut = 8;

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

std::string set_bits(const std::string& word, std::uint64_t bits) {
    if (std::has_single_bit(bits))
        return fmt::format("{}[{}] = 1'b1;", word, std::countr_zero(bits));
    return fmt::format("{} |= {};", word, hex_literal(word_bits, bits));
}

// Removes from `terms` each bit's drive to the bit `distance` above it, and gives those targets.
std::uint64_t take_diagonal(Terms& terms, unsigned distance) {
    std::uint64_t diagonal = 0;
    for (auto& [source, targets] : terms) diagonal |= targets & source << distance;
    if (std::popcount(diagonal) < 2) return 0;
    for (auto& [source, targets] : terms) targets &= ~(source << distance);
    std::erase_if(terms, [](const auto& term) { return term.second == 0; });
    return diagonal;
}

// Shift-And's shift and loop, which are most of the transitions, take a statement each.
void print_diagonals(Module& module, const std::string& target, const Bank& bank, std::size_t word,
                     Terms& terms) {
    const std::size_t missing = word_bits - bank.width(word);
    const std::string source =
        missing == 0 ? bank.word(word) : fmt::format("{{{}'b0, {}}}", missing, bank.word(word));
    if (const std::uint64_t shift = take_diagonal(terms, 1))
        module.line("{} |= {} << 1 & {};", target, source, hex_literal(word_bits, shift));
    if (const std::uint64_t loop = take_diagonal(terms, 0))
        module.line("{} |= {} & {};", target, source, hex_literal(word_bits, loop));
}

void print_fan(Module& module, const Sums& sums, const Bank& bank, std::size_t word,
               const Fan& fan) {
    const bool has_shortcut = !std::has_single_bit(fan.sources);
    if (has_shortcut) module.begin_shortcut(any_of(bank, word, fan.sources));
    for (auto [key, terms] : fan.terms) {
        const auto& [target_word, condition] = key;
        const std::string target = sums.word(target_word);
        if (bank == sums.row && target_word == word)
            print_diagonals(module, target, bank, word, terms);
        for (const auto& [sources, targets] : fewest_terms(terms))
            module.line("if ({}{}{}) {}", condition, condition.empty() ? "" : " && ",
                        any_of(bank, word, sources), set_bits(target, targets));
    }
    if (has_shortcut) module.end();
}

void print_fans(Module& module, const Sums& sums, const Bank& bank, const Fans& fans) {
    for (auto fan = fans.begin(); fan != fans.end();) {
        std::string any = bank.word(fan->first);
        std::size_t count = 1;
        auto end = std::next(fan);
        for (; count < words_in_a_shortcut && end != fans.end(); ++end, ++count) {
            if (bank.width(end->first) < word_bits) break;
            any += " | " + bank.word(end->first);
        }
        if (count > 1) module.begin_shortcut(fmt::format("|({})", any));
        for (; fan != end; ++fan) print_fan(module, sums, bank, fan->first, fan->second);
        if (count > 1) module.end();
    }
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

std::string Sums::word(std::size_t word) const { return fmt::format("{}[{}]", bank.name, word); }

std::string Sums::used_bits(std::size_t index) const {
    const std::size_t width = bank.width(index);
    return width == word_bits ? word(index) : fmt::format("{}[{}:0]", word(index), width - 1);
}

std::string Sums::bit(std::size_t index) const {
    return fmt::format("{}[{}]", word(index / word_bits), index % word_bits);
}

void declare(Module& module, const Sums& sums) {
    if (sums.bank.size == 0) return;
    module.line("(* mem2reg *) logic [63:0] {}[0:{}];", sums.bank.name, sums.bank.words() - 1);
}

void print_drives(Module& module, const Sums& sums, std::span<const Drive> drives) {
    std::map<Bank, Fans> banks;
    for (const auto& [source, target, condition] : drives) {
        Fan& fan = banks[source.bank][source.index / word_bits];
        fan.sources |= bit_in_word(source.index);
        fan.terms[{target / word_bits, condition}][bit_in_word(source.index)] |=
            bit_in_word(target);
    }
    for (const auto& [bank, fans] : banks) print_fans(module, sums, bank, fans);
}

void print_plane(Module& module, const Sums& sums, std::span<const Drive> drives) {
    module.begin("always_comb");
    for (std::size_t word = 0; word < sums.bank.words(); ++word)
        module.line("{} = '0;", sums.word(word));
    print_drives(module, sums, drives);
    module.end();
}

}  // namespace fyke

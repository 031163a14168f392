#include "engine/circuit/decoder.h"

#include <algorithm>
#include <bit>
#include <map>
#include <vector>

namespace fyke {
namespace {

void add_alternative(std::string& sum, const std::string& term) {
    sum += (sum.empty() ? "" : " || ") + term;
}

std::string range_test(unsigned first, unsigned last) {
    if (first == last) return fmt::format("symbol == 8'h{:02x}", first);
    if (first == 0) return fmt::format("symbol <= 8'h{:02x}", last);
    if (last == 255) return fmt::format("symbol >= 8'h{:02x}", first);
    return fmt::format("(symbol >= 8'h{:02x} && symbol <= 8'h{:02x})", first, last);
}

std::string compared(const ByteSet& set) {
    std::string sum;
    const auto has = [&](unsigned byte) { return byte < 256 && set.has(std::uint8_t(byte)); };
    for (unsigned first = 0; first < 256; ++first) {
        if (!has(first)) continue;
        unsigned last = first;
        while (has(last + 1)) ++last;
        add_alternative(sum, range_test(first, last));
        first = last;
    }
    return sum;
}

std::string any_nibble(std::string_view half, std::uint16_t values) {
    if (std::has_single_bit(values)) return fmt::format("{}[{}]", half, std::countr_zero(values));
    return fmt::format("|({} & {})", half, hex_literal(16, values));
}

// A sum of rectangles in the table of 16 by 16 bytes.
std::string decoded(const ByteSet& set) {
    std::map<std::uint16_t, std::uint16_t> highs_by_lows;
    for (unsigned high = 0; high < 16; ++high)
        if (const auto lows = static_cast<std::uint16_t>(set.words[high / 4] >> high % 4 * 16))
            highs_by_lows[lows] |= static_cast<std::uint16_t>(1U << high);
    std::string sum;
    for (const auto& [lows, highs] : highs_by_lows)
        add_alternative(sum, any_nibble("high", highs) +
                                 (lows == 0xffff ? "" : " && " + any_nibble("low", lows)));
    return sum;
}

std::string test_for(const ByteSet& set, Decoding decoding) {
    if (set == ByteSet::all()) return "1'b1";
    const auto test = decoding == Decoding::shared ? decoded : compared;
    return set.size() > 128 ? fmt::format("!({})", test(~set)) : test(set);
}

void print_wires(Module& module, const Bank& takes, std::span<const Tap> taps,
                 std::span<const ByteSet> sets) {
    for (std::size_t index = 0; index < taps.size(); ++index) {
        module.line("assign {} = line{};", takes[index].text(), taps[index].line);
        module.note(taps[index].name, to_string(sets[taps[index].line]));
    }
}

void print_table(Module& module, const Bank& takes, std::span<const Tap> taps,
                 std::span<const ByteSet> sets) {
    const unsigned bits = address_bits(takes.words());
    std::vector<std::uint64_t> table(256 * takes.words());
    for (std::size_t index = 0; index < taps.size(); ++index)
        sets[taps[index].line].for_each([&](std::uint8_t byte) {
            table[byte * takes.words() + index / word_bits] |= bit_in_word(index);
        });
    std::string image;
    for (std::size_t at = 0; at < table.size(); ++at) {
        if (at % takes.words() == 0) image += fmt::format("@{:x}\n", at / takes.words() << bits);
        append_word(image, table[at]);
    }

    module.line("logic [{}:0] decoded[0:{}];", takes.width(0) - 1, (256U << bits) - 1);
    module.line("string folder;");
    module.begin("initial");
    module.line(R"(if (!$value$plusargs("fyke_images=%s", folder)) folder = ".";)");
    module.line(R"($readmemh({{folder, "/", {}}}, decoded);)",
                module.image("decoder", std::move(image)));
    module.end();
    for (std::size_t word = 0; word < takes.words(); ++word)
        module.line("assign {} = decoded[{{symbol, {}'d{}}}][{}:0];", takes.word(word), bits, word,
                    takes.width(word) - 1);
}

}  // namespace

void print_lines(Module& module, std::span<const ByteSet> sets, Decoding decoding) {
    if (decoding == Decoding::shared) {
        module.line("wire [15:0] high = 16'd1 << symbol[7:4], low = 16'd1 << symbol[3:0];");
        module.line("wire unused_nibbles = ^{{high, low}};");
    }
    for (std::size_t line = 0; line < sets.size(); ++line) {
        module.line("wire line{} = {};", line, test_for(sets[line], decoding));
        module.note("bytes", to_string(sets[line]));
    }
}

void print_decoder(Module& module, const Bank& takes, std::span<const Tap> taps,
                   std::span<const ByteSet> sets, Decoding decoding) {
    if (taps.empty()) return;
    module.section(
        "Which flip-flops take this byte. Wires cost a circuit nothing, but a simulator would\n"
        "copy them one at a time, so it reads the same function from a table.");
    module.line("`ifdef SYNTHESIS");
    print_lines(module, sets, decoding);
    print_wires(module, takes, taps, sets);
    module.line("`else");
    print_table(module, takes, taps, sets);
    module.line("`endif");
}

}  // namespace fyke

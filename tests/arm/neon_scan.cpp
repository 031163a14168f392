// Compares the NEON literal scan with the portable one, and prints how many hits they agreed on.
// It needs no library, so that it can be built for another processor.
#include <algorithm>
#include <cstdio>
#include <numeric>
#include <random>

#include "engine/match/literal_scan.h"

namespace {

using namespace fyke;

// The alphabet has letters of both cases, and other bytes that differ in the case bit alone.
std::string made_up(std::mt19937& random, std::size_t longest) {
    constexpr std::string_view alphabet("aAbB\0 \xC1\xE1@`", 10);
    const std::size_t letters = random() % 8 == 0 ? 1 : alphabet.size();
    std::string text(1 + random() % longest, ' ');
    std::ranges::generate(text, [&] { return alphabet[random() % letters]; });
    return text;
}

std::vector<Hit> hits_of(Simd simd, const LiteralTable& table, const std::string& text) {
    const Job job{.bytes = as_bytes(text)};
    std::vector<Hit> hits;
    choose_literal_scan(simd)({&table, 1}, {&job, 1}, hits);
    return hits;
}

}  // namespace

int main() {
    if (choose_literal_scan(best_simd()) == choose_literal_scan(Simd::portable)) return 2;
    std::mt19937 random(1);
    std::size_t agreed = 0;
    for (const std::size_t count : {1U, 9U, 300U, 3000U}) {
        std::vector<Pattern> patterns(count);
        for (Pattern& each : patterns)
            each = {.text = made_up(random, 40), .flags = {.caseless = random() % 2 == 0}};
        std::vector<PatternId> group(count);
        std::iota(group.begin(), group.end(), 0);
        const LiteralTable table = compile_literals(patterns, group, Simd::neon);
        for (std::size_t length = 0; length < 400; ++length) {
            std::string text;
            while (text.size() < length)
                text += random() % 2 == 0 ? patterns[random() % count].text : made_up(random, 70);
            text.erase(0, text.size() - length);
            const std::vector<Hit> expected = hits_of(Simd::portable, table, text);
            if (hits_of(best_simd(), table, text) != expected) return 1;
            agreed += expected.size();
        }
    }
    std::printf("%zu\n", agreed);
}

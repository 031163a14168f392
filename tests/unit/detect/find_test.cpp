#include "engine/detect/find.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "engine/base/text.h"

namespace fyke {
namespace {

class FindBytes : public ::testing::TestWithParam<Simd> {};

TEST_P(FindBytes, AgreesWithThePlainSearch) {
    if (GetParam() > best_simd()) GTEST_SKIP() << "this processor lacks the instructions";
    std::mt19937 random(1);
    // In a block of just its size, so that the sanitizer sees a read outside it.
    const auto some_bytes = [&](std::size_t size) {
        constexpr std::string_view alphabet("aAb\0 @`", 7);
        std::vector<std::uint8_t> bytes(size);
        for (std::uint8_t& byte : bytes) byte = as_bytes(alphabet)[random() % alphabet.size()];
        return bytes;
    };
    for (std::size_t round = 0; round < 20'000; ++round) {
        auto text = some_bytes(round % 200);
        const auto needle = some_bytes(1 + random() % (round % 7 == 0 ? 150 : 7));
        if (text.size() >= needle.size() && random() % 2 == 0)
            std::ranges::copy(needle, text.end() - std::ssize(needle));
        if (!text.empty()) text[random() % text.size()] ^= 0x20;
        const bool caseless = random() % 2 == 0;
        const std::size_t place = caseless ? find_ignoring_case(as_text(text), as_text(needle))
                                           : as_text(text).find(as_text(needle));
        ASSERT_EQ(find_bytes(text, needle, caseless, GetParam()), std::min(place, text.size()))
            << printable(as_text(needle)) << " in " << printable(as_text(text));
    }
}

INSTANTIATE_TEST_SUITE_P(Each, FindBytes,
                         ::testing::Values(Simd::portable, Simd::avx2, Simd::avx512));

}  // namespace
}  // namespace fyke

// A literal is as rare as it is hard to compress, given a sample of what most traffic holds.
#include "engine/compile/rarity.h"

#include <algorithm>
#include <unordered_set>
#include <utility>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/base/text.h"
#include "engine/pattern/surprise.h"
#include "engine/protocol/common_text.h"

namespace fyke {
namespace {

constexpr std::size_t shortest_phrase = 4;

// Most places in a literal start no phrase, and this is far quicker than to search for the longest.
bool starts_phrase(std::string_view text) {
    static const auto starts = [] {
        std::unordered_set<std::string_view> all;
        for (std::size_t at = 0; at + shortest_phrase <= common_text().size(); ++at)
            all.insert(common_text().substr(at, shortest_phrase));
        return all;
    }();
    return starts.contains(text.substr(0, shortest_phrase));
}

// How many of the first bytes of `text` stand in a row in the sample.
std::size_t commonplace_prefix(std::string_view text) {
    static const auto suffixes = [] {
        std::vector<std::string_view> all;
        for (std::size_t at = 0; at < common_text().size(); ++at)
            all.push_back(common_text().substr(at));
        std::ranges::sort(all);
        return all;
    }();
    const auto shared = [&](std::string_view suffix) {
        return static_cast<std::size_t>(std::ranges::mismatch(text, suffix).in1 - text.begin());
    };
    const auto next = std::ranges::lower_bound(suffixes, text);
    return std::max(next == suffixes.end() ? 0 : shared(*next),
                    next == suffixes.begin() ? 0 : shared(*std::prev(next)));
}

}  // namespace

double rarity(std::string_view literal) {
    constexpr double bits_per_phrase = 7;
    constexpr double bits_per_phrase_byte = 0.4;
    const std::string text = lower_case(literal);
    double bits = 0;
    std::uint8_t before = 1;
    for (std::string_view rest = text; !rest.empty();) {
        const std::string_view piece =
            rest.substr(0, starts_phrase(rest) ? commonplace_prefix(rest) : 1);
        double spelt = 0;
        for (const std::uint8_t byte : as_bytes(piece))
            spelt += surprise(std::exchange(before, byte), byte);
        bits += std::min(
            spelt, bits_per_phrase + bits_per_phrase_byte * static_cast<double>(piece.size()));
        rest.remove_prefix(piece.size());
    }
    return bits;
}

}  // namespace fyke

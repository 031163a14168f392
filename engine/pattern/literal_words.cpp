#include "engine/pattern/literal_words.h"

namespace fyke {

LiteralWord literal_word(const Pattern& literal, std::size_t end) noexcept {
    LiteralWord word;
    for (std::size_t distance = 0; distance < std::min<std::size_t>(end, 8); ++distance) {
        const std::uint8_t byte = as_bytes(literal.text)[end - 1 - distance];
        const std::uint64_t mask = literal.flags.caseless && is_letter(byte) ? 0xDF : 0xFF;
        word.mask |= mask << (56 - 8 * distance);
        word.value |= (byte & mask) << (56 - 8 * distance);
    }
    return word;
}

void append_words(const Pattern& literal, std::vector<LiteralWord>& words) {
    for (std::size_t done = 0; done < literal.text.size(); done += 8)
        words.push_back(literal_word(literal, literal.text.size() - done));
}

}  // namespace fyke

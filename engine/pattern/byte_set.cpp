#include "engine/pattern/byte_set.h"

namespace fyke {
namespace {

void append_byte(std::string& text, unsigned value) {
    const auto byte = static_cast<std::uint8_t>(value);
    if (word_bytes.has(byte)) {
        text += static_cast<char>(byte);
        return;
    }
    constexpr std::string_view digits = "0123456789abcdef";
    text += {'\\', 'x', digits[byte / 16], digits[byte % 16]};
}

std::string ranges(const ByteSet& set) {
    std::string text;
    const auto has = [&](unsigned byte) { return byte < 256 && set.has(std::uint8_t(byte)); };
    for (unsigned first = 0; first < 256; ++first) {
        if (!has(first)) continue;
        unsigned last = first;
        while (has(last + 1)) ++last;
        append_byte(text, first);
        if (last > first + 1) text += '-';
        if (last > first) append_byte(text, last);
        first = last;
    }
    return text;
}

}  // namespace

std::string to_string(const ByteSet& set) {
    const unsigned size = set.size();
    if (size == 1) return ranges(set);
    const bool negated = size == 0 || (size > 128 && size < 256);
    return (negated ? "[^" + ranges(~set) : "[" + ranges(set)) + "]";
}

}  // namespace fyke

#include "engine/match/literal_keys.h"

#include <algorithm>
#include <bit>

#include "engine/pattern/surprise.h"

namespace fyke {
namespace {

std::uint32_t shifted_in(std::uint32_t four_bytes, std::uint8_t byte) noexcept {
    return four_bytes << 8 | to_lower(byte);
}

bool is_run(Bytes bytes) noexcept {
    return std::ranges::count(bytes, to_lower(bytes[0]), to_lower) == std::ssize(bytes);
}

}  // namespace

KeyChooser::KeyChooser(std::size_t literals) : counts_(std::bit_ceil(64 * literals)) {}

std::size_t KeyChooser::cell_of(std::uint32_t four_bytes) const noexcept {
    return (four_bytes * 0x9E3779B97F4A7C15 >> 32) & (counts_.size() - 1);
}

void KeyChooser::add(Bytes literal) noexcept {
    for (std::uint32_t last = 0; const std::uint8_t byte : literal) {
        last = shifted_in(last, byte);
        if (std::uint8_t& count = counts_[cell_of(last)]; count < UINT8_MAX) ++count;
    }
}

std::size_t KeyChooser::tail(Bytes literal, std::size_t width) const {
    if (literal.size() == width) return 0;
    std::vector<double> bits(literal.size() + 1);  // Of each prefix.
    std::uint32_t last = 1;
    for (std::size_t at = 0; at < literal.size(); ++at) {
        const double own = surprise(static_cast<std::uint8_t>(last), to_lower(literal[at]));
        last = shifted_in(at == 0 ? 0 : last, literal[at]);
        bits[at + 1] = bits[at] + own / (1 + std::bit_width(counts_[cell_of(last)]));
    }
    const auto worth = [&](std::size_t end) { return bits[end] - bits[end + 1 - width]; };
    std::size_t best = literal.size();
    for (std::size_t end = best - 1; end >= width; --end)
        if (worth(end) > worth(best) &&
            !is_run(literal.first(end).last(std::min<std::size_t>(width, 8))))
            best = end;
    return literal.size() - best;
}

}  // namespace fyke

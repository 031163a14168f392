#include "engine/protocol/ber/reader.h"

#include "engine/protocol/parser.h"

namespace fyke::ber {

std::nullopt_t Reader::give_up() noexcept {
    *is_malformed_ = true;
    rest_ = {};
    return std::nullopt;
}

// X.690, section 8.1.3. Neither protocol allows the indefinite length, so it is taken to be cut
// short, and runs to the end.
std::optional<Bytes> Reader::take(std::uint8_t tag) noexcept {
    constexpr std::uint64_t endless = UINT32_MAX;
    if (rest_.size() < 2 || rest_[0] != tag) return give_up();
    const std::uint8_t first = take_front(rest_, 2)[1];
    std::uint64_t length = first;
    if (first >= 0x80) {
        const std::size_t digits = first & 0x7FU;
        if (digits > rest_.size()) return give_up();
        length = digits == 0 ? endless : 0;
        for (const std::uint8_t digit : take_front(rest_, digits))
            length = std::min(length << 8 | digit, endless);
    }
    *is_malformed_ |= length > rest_.size();
    return take_front(rest_, length);
}

// Receivers accept zeros before a number, however many.
std::optional<std::int64_t> Reader::take_integer() noexcept {
    const auto digits = take(tag::integer);
    if (!digits || digits->empty()) return give_up();
    std::uint64_t number = (*digits)[0] >= 0x80 ? UINT64_MAX : 0;
    for (const std::uint8_t digit : *digits) number = number << 8 | digit;
    return static_cast<std::int64_t>(number);
}

bool Reader::has(int number) noexcept {
    while (next_tag() >= tag::context(0) && next_tag() < tag::context(number)) take(next_tag());
    return next_tag() == tag::context(number);
}

}  // namespace fyke::ber

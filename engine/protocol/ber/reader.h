// Reads BER (ITU-T X.690) in place, as far as Kerberos and SNMP use it: tags of one byte.
//
// An element that is cut short gives what it has, and one that is missing gives nothing. Both set a
// flag that a reader shares with the readers made from it, so a decoder reads like its ASN.1.
#pragma once

#include <optional>

#include "engine/base/bytes.h"

namespace fyke::ber {

namespace tag {
inline constexpr std::uint8_t integer = 0x02, octet_string = 0x04, object_identifier = 0x06,
                              general_string = 0x1B, sequence = 0x30;
constexpr std::uint8_t application(int number) noexcept {
    return static_cast<std::uint8_t>(0x60 | number);
}
constexpr std::uint8_t context(int number) noexcept {
    return static_cast<std::uint8_t>(0xA0 | number);
}
}  // namespace tag

class Reader {
public:
    Reader(Bytes bytes, bool& is_malformed) noexcept : rest_(bytes), is_malformed_(&is_malformed) {}

    Bytes rest() const noexcept { return rest_; }
    bool empty() const noexcept { return rest_.empty(); }
    std::uint8_t next_tag() const noexcept { return empty() ? 0 : rest_[0]; }

    // These remove the next element, which must have this tag, and give its contents.
    std::optional<Bytes> take(std::uint8_t tag) noexcept;
    Reader enter(std::uint8_t tag) noexcept {
        return {take(tag).value_or(Bytes{}), *is_malformed_};
    }
    std::optional<std::int64_t> take_integer() noexcept;

    // These pass over the members of a sequence that come before `[number]`. `has` tells whether
    // that one is next, and `member` enters it.
    bool has(int number) noexcept;
    Reader member(int number) noexcept {
        has(number);
        return enter(tag::context(number));
    }

private:
    std::nullopt_t give_up() noexcept;

    Bytes rest_;
    bool* is_malformed_;
};

}  // namespace fyke::ber

// What the host and the shell say to each other: the registers, and the 64-bit words of the two
// streams. The other side is fpga_rtl/shell/, and docs/circuit-interface.md describes both.
#pragma once

#include <cstdint>

namespace fyke {

constexpr std::uint32_t shell_magic = 0x66796B65;  // "fyke"
// Of the registers, the streams and the manifest together.
constexpr std::uint32_t shell_format = 1;

// Byte addresses.
enum class Register : std::uint8_t {
    magic = 0x00,
    format = 0x04,
    control = 0x08,
    most_hits = 0x0C,
    identity_0 = 0x10,
    identity_1 = 0x14,
    identity_2 = 0x18,
    identity_3 = 0x1C,
    load = 0x20,
    jobs = 0x40,
    bytes = 0x44,
    hits = 0x48,
    overflows = 0x4C,
    busy_clocks = 0x50,
};

constexpr std::uint32_t control_clear = 1;

constexpr std::uint32_t largest_wire_count = (1 << 24) - 1;  // Of bytes, beats or hits.
constexpr std::uint32_t wire_groups = 1 << 16;
// A job's beats may outnumber its bytes, and must still fit.
constexpr std::uint32_t longest_wire_job = 1 << 23;

// The job's bytes follow it, eight to a word, with the first in the low bits.
struct JobHeader {
    std::uint32_t length = 0;
    std::uint16_t group = 0;
    bool starts_buffer = false;
    bool ends_buffer = false;
    bool ends_packet = false;  // The record that closes it is to have TLAST.
    std::uint16_t tag = 0;

    constexpr std::uint64_t word() const noexcept {
        return length | std::uint64_t{group} << 24 | std::uint64_t{starts_buffer} << 40 |
               std::uint64_t{ends_buffer} << 41 | std::uint64_t{ends_packet} << 42 |
               std::uint64_t{tag} << 48;
    }

    // With the header itself.
    static constexpr std::uint32_t words_of_job(std::uint64_t header) noexcept {
        return 1 + (static_cast<std::uint32_t>(header & largest_wire_count) + 7) / 8;
    }
};

// A hit, or the end of a job.
struct HitRecord {
    std::uint64_t word = 0;

    constexpr std::uint32_t tag() const noexcept { return field(48, 16); }
    constexpr bool closes_job() const noexcept { return field(47, 1) != 0; }

    constexpr std::uint32_t beat() const noexcept { return field(0, 24); }
    constexpr std::uint32_t accept_bit() const noexcept { return field(24, 23); }

    // Of one that closes a job.
    constexpr std::uint32_t hits() const noexcept { return field(0, 24); }
    constexpr bool overflowed() const noexcept { return field(24, 1) != 0; }

private:
    constexpr std::uint32_t field(unsigned lowest, unsigned bits) const noexcept {
        return static_cast<std::uint32_t>(word >> lowest) & ((1U << bits) - 1);
    }
};

}  // namespace fyke

// What the host and the shell say to each other: the registers, and the 64-bit words of the two
// streams. The other side is fpga_rtl/shell/, and docs/circuit-interface.md describes both.
#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/plan/literals/tables.h"

namespace fyke {

constexpr std::uint32_t shell_magic = 0x66796B65;  // "fyke"
// Of the registers, the streams and the manifest together.
constexpr std::uint32_t shell_format = 2;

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
    paced = 0x20,  // While it is 1, no record follows a TLAST until `control_resume`.
    jobs = 0x40,
    bytes = 0x44,
    hits = 0x48,
    overflows = 0x4C,
    busy_clocks = 0x50,
};

constexpr std::uint32_t control_clear = 1;
constexpr std::uint32_t control_resume = 2;

constexpr std::uint32_t largest_wire_count = (1 << 24) - 1;  // Of bytes, beats or hits.
constexpr std::uint32_t wire_groups = 1 << 16;
// A job's beats may outnumber its bytes, and must still fit.
constexpr std::uint32_t longest_wire_job = 1 << 23;
// A longer job that asks for Request::gated gets Request::literals.
constexpr std::uint32_t longest_gated_job = 4095;
// Records number the jobs of a batch from 0, and the numbers wrap around after so many.
constexpr std::size_t most_batch_jobs = 1 << 16;

// The stream of requests has two words in each beat.
constexpr std::size_t words_in_beat = 2;

enum class Request : std::uint8_t {
    padding,
    literals,  // A job for the literal stage.
    gated,     // The same, and then for the automata if a gate's literal hit and they have room.
    automata,  // A job for the automata alone, which waits for them.
    close,     // Ends a batch of jobs.
    load,      // Its bytes are the circuit's load words.
};

// A request's first word. Its bytes follow, with the first in the low bits, and then anything up to
// the end of a beat.
struct RequestHeader {
    Request request = Request::padding;
    std::uint32_t length = 0;  // A job with no bytes is padding, and has no number.
    std::uint16_t group = 0;   // For the automata.
    std::uint16_t row = 0;     // For the literal stage: see LiteralIndex::row_of().
    bool starts_buffer = false;
    bool ends_buffer = false;
    bool once = false;  // Each accept bit gives only its first record. Not for a systolic array.

    constexpr std::uint64_t word() const noexcept {
        return length | std::uint64_t{group} << 24 | std::uint64_t{starts_buffer} << 40 |
               std::uint64_t{ends_buffer} << 41 | std::uint64_t{once} << 42 |
               std::uint64_t{row} << 48 | std::uint64_t{static_cast<std::uint8_t>(request)} << 61;
    }

    static constexpr RequestHeader of(std::uint64_t word) noexcept {
        return {static_cast<Request>(word >> 61),
                static_cast<std::uint32_t>(word & largest_wire_count),
                static_cast<std::uint16_t>(word >> 24),
                static_cast<std::uint16_t>(word >> 48 & (group_rows - 1)),
                (word >> 40 & 1) != 0,
                (word >> 41 & 1) != 0,
                (word >> 42 & 1) != 0};
    }

    // With the header itself.
    constexpr std::size_t words() const noexcept {
        return (std::size_t{length} + 23) / 16 * words_in_beat;
    }
};

// The header of Request::close, whose length is 0.
struct CloseHeader {
    std::uint32_t tag = 0;
    bool ends_packet = false;  // Its record is to have TLAST.

    constexpr std::uint64_t word() const noexcept {
        return RequestHeader{Request::close}.word() | std::uint64_t{tag} << 24 |
               std::uint64_t{ends_packet} << 56;
    }

    static constexpr CloseHeader of(std::uint64_t word) noexcept {
        return {static_cast<std::uint32_t>(word >> 24), (word >> 56 & 1) != 0};
    }
};

enum class JobOutcome : std::uint8_t {
    answered,    // The automata have given all their records of the job.
    busy,        // A gate's literal hit, and the automata had no room.
    overflowed,  // The job had more than MOST_HITS candidates, or accepts. The rest are lost.
};

struct WireRecord {
    enum class Kind : std::uint8_t { candidate, accept, outcome, close };

    std::uint64_t word = 0;

    static constexpr WireRecord of_candidate(std::uint32_t job, LiteralCandidate found) noexcept {
        return of_job(Kind::candidate, job, found.window, found.end - 1);
    }
    static constexpr WireRecord of_accept(std::uint32_t job, std::uint32_t bit,
                                          std::uint32_t beat) noexcept {
        return of_job(Kind::accept, job, bit, beat);
    }
    static constexpr WireRecord of_outcome(std::uint32_t job, JobOutcome outcome) noexcept {
        return of_job(Kind::outcome, job, static_cast<std::uint32_t>(outcome), 0);
    }
    static constexpr WireRecord of_close(std::uint32_t tag, std::size_t records) noexcept {
        return {std::uint64_t{3} << 62 | std::uint64_t{tag} << 24 | (records & largest_wire_count)};
    }

    constexpr Kind kind() const noexcept { return static_cast<Kind>(word >> 62); }

    // Of all but a close.
    constexpr std::uint32_t job() const noexcept { return field(46, 16); }

    constexpr LiteralCandidate candidate() const noexcept { return {beat() + 1, field(24, 22)}; }

    constexpr std::uint32_t beat() const noexcept { return field(0, 24); }
    constexpr std::uint32_t accept_bit() const noexcept { return field(24, 22); }

    constexpr JobOutcome outcome() const noexcept { return static_cast<JobOutcome>(field(24, 2)); }

    // Of a close. It counts the batch's other records, in 24 bits that wrap around.
    constexpr std::uint32_t tag() const noexcept { return static_cast<std::uint32_t>(word >> 24); }
    constexpr std::uint32_t records() const noexcept { return field(0, 24); }

private:
    static constexpr WireRecord of_job(Kind kind, std::uint32_t job, std::uint32_t what,
                                       std::uint32_t beat) noexcept {
        return {std::uint64_t{static_cast<std::uint8_t>(kind)} << 62 |
                std::uint64_t{job & 0xFFFF} << 46 | std::uint64_t{what} << 24 | beat};
    }

    constexpr std::uint32_t field(unsigned lowest, unsigned bits) const noexcept {
        return static_cast<std::uint32_t>(word >> lowest) & ((1U << bits) - 1);
    }
};

}  // namespace fyke

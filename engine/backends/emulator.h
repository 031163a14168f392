// Steps a plan in software, as its circuit would, with nothing but the plan to go by.
//
// A circuit clocks every register on every byte. An emulator gives the same hits but visits only
// the registers that are high, and only those that lead to a pattern that the job asks for.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/pattern/nfa.h"

namespace fyke {

// One register, or one state of a table, as far as it takes to tell what leads to what.
struct Element {
    std::vector<std::uint32_t> sources{};
    std::vector<std::uint32_t> patterns{};  // That it reports.
    std::vector<std::uint32_t> guard{};
};

// The part of a plan that some of its patterns need.
struct Focus {
    std::vector<bool> patterns{};
    std::vector<std::uint64_t> elements{};     // Element e is bit e % 64 of word e / 64.
    std::vector<std::uint32_t> look_aheads{};  // That guard those elements; ascending.

    bool has(std::size_t element) const noexcept {
        return (elements[element / 64] >> (element % 64) & 1) != 0;
    }
};

// `patterns` has a place for every pattern of the plan.
Focus focus_on(std::span<const Element> elements, std::vector<bool> patterns);

// Whether each look-ahead is satisfied at each byte of a pass.
struct Guards {
    std::size_t look_aheads = 0;
    std::vector<std::uint8_t> satisfied{};  // Look-ahead k at byte i is [i * look_aheads + k].
    std::vector<std::uint32_t> column{};    // From the plan's numbers to those above.

    bool hold(std::span<const std::uint32_t> guard, std::size_t offset) const noexcept {
        for (const std::uint32_t look_ahead : guard)
            if (satisfied[offset * look_aheads + column[look_ahead]] == 0) return false;
        return true;
    }
};

struct MatchEnd {
    std::uint32_t pattern = 0;
    std::uint32_t end = 0;

    auto operator<=>(const MatchEnd&) const = default;
};

// One job's way through one matcher.
struct Pass {
    Bytes bytes;
    Places first_edge;
    Places last_edge;
    const Focus& focus;
    const Guards& guards;
    std::vector<MatchEnd>& ends;  // Appended to, in any order and perhaps with repeats.

    void report(const Accept& accept, std::size_t consumed) const {
        const Places here = consumed == bytes.size() ? last_edge : place::inside;
        if ((accept.where & here) != 0 && focus.patterns[accept.pattern])
            ends.push_back({accept.pattern, static_cast<std::uint32_t>(consumed - accept.delay)});
    }
};

// A plan's registers. No pass leaves anything in them for the next.
class Machine {
public:
    virtual ~Machine() = default;
    virtual void run(const Pass& pass) = 0;
};

// Immutable, and outlives its machines.
class Emulator {
public:
    virtual ~Emulator() = default;
    virtual std::vector<Element> elements() const = 0;
    virtual std::unique_ptr<Machine> open() const = 0;
};

}  // namespace fyke

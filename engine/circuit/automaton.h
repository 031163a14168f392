// What the architectures that are made for their patterns have in common: a module with a stream in
// and a stream out, one flip-flop for each one-hot state, and the ORs that make its accepts.
//
// Inside, `symbol` is the byte, and each of these banks has a bit for each flip-flop:
//
//     q        it is active
//     enabled  a source is active or it starts here, and its guards hold
//     d        what it takes at the next step; the architecture drives this
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "engine/circuit/decoder.h"
#include "engine/plan/numbering.h"

namespace fyke {

// The place of one matcher, A or B, in the look-ahead paper's scheme.
struct Role {
    std::string module;
    std::span<const Pattern> patterns{};  // That its accepts name. None for A.
    std::size_t guards = 0;               // Bits above the byte in its input.
    bool passes_byte = false;             // Below the accepts in its output.
    std::size_t on_chip_dfa_states = 0;
    // The bits of its output, by pattern and delay. Printing adds those that are missing.
    Numbering<std::pair<std::uint32_t, std::uint32_t>> accept_bits{};

    std::size_t output_width() const;
    std::string_view noun() const { return patterns.empty() ? "look-ahead" : "pattern"; }
};

struct OneHotState {
    std::vector<Net> sources{};
    Places start = place::nowhere;
    std::vector<std::uint32_t> guard{};
};

struct Report {
    Net source;
    Accept accept;

    auto operator<=>(const Report&) const = default;
};

struct Automaton {
    std::string_view header;  // For the module.
    std::vector<OneHotState> states{};
    std::vector<Report> reports{};
    unsigned lead = 0;  // As fyke_stepper's.
    std::vector<std::string> more_ports{};

    Bank q() const { return {"q", states.size()}; }
    Bank d() const { return {"d", states.size()}; }
    Sums enabled() const { return {{"enabled", states.size()}, q()}; }
};

// The ports, the stepper and the three banks. Any other bank of sources is to be declared next.
Module open_automaton(const Automaton& automaton, Role& role);

// Drives `d` for states that each take one byte.
void print_byte_transitions(Module& module, const Automaton& automaton, std::span<const Tap> taps,
                            std::span<const ByteSet> sets, Decoding decoding);

// Drives `enabled`, `q` and the output, and adds the module to the circuit.
void close_automaton(Module module, const Automaton& automaton, Role& role, Circuit& circuit);

}  // namespace fyke

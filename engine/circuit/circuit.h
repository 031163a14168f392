// From patterns to the SystemVerilog of one module, `fyke_matcher`, and to all that a host must
// know to read its answers. Every architecture has these ports, and ignores those it does not need:
//
//     input  clk_i, rst_i             One clock of the synchronous reset empties it.
//
//     input  in_valid_i               A byte moves when valid and ready are both high. Ready does
//     output in_ready_o               not depend on valid, but may on out_ready_i.
//     input  in_byte_i[7:0]
//     input  in_first_i, in_last_i    A job has 1 to `longest_job` bytes. An empty one stays out.
//     input  in_starts_buffer_i       Read with the first byte.
//     input  in_ends_buffer_i         Read with the last.
//
//     output out_valid_o              A beat stays put until it is taken. Each byte gives one, in
//     input  out_ready_i              order, and with systolic cells a few more follow each job.
//     output out_accepts_o[accept_bits.size()-1:0]
//     output out_last_o               The job's last beat, whose accepts count like any others.
//
//     input  load_valid_i             Takes a word at each such clock, while no job is inside.
//     input  load_word_i[31:0]        A reset keeps what was loaded.
//
//     output sram_read_o              At a clock with this high the SRAM takes the address. It then
//     output sram_address_o[24:0]     shows that word until the next such clock. The module
//     input  sram_word_i[16:0]        fyke_sram_model does so; with no `sram`, tie the word to 0.
//
// It takes a byte a clock and rests one clock after each job. Latency is not fixed: look-ahead has
// a whole job inside before its first beat comes out, and may take in dozens more meanwhile.
// Nothing of one job reaches the next.
//
// Memory images are named without a folder. A synthesiser looks in its working directory, and so
// does a simulator unless it is given +fyke_images=FOLDER.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/backends/set_plans.h"
#include "engine/circuit/fit.h"
#include "engine/circuit/literal_index.h"
#include "engine/match/contract.h"

namespace fyke {

enum class Architecture : std::uint8_t { bitparallel, clark, nfa_split, mnfau, systolic, fitted };

// As --arch spells them, in the order above.
constexpr std::array<std::string_view, 6> architecture_names{"bitparallel", "clark",    "nfa-split",
                                                             "mnfau",       "systolic", "auto"};

constexpr std::string_view name_of(Architecture architecture) {
    return architecture_names[static_cast<std::size_t>(architecture)];
}

constexpr std::optional<Architecture> architecture_named(std::string_view name) {
    for (std::size_t index = 0; index < architecture_names.size(); ++index)
        if (architecture_names[index] == name) return static_cast<Architecture>(index);
    return std::nullopt;
}

struct CircuitOptions {
    PlanOptions plan{};
    std::size_t longest_job = 65'536;      // Sizes the stack memories of look-ahead.
    std::size_t on_chip_dfa_states = 256;  // A larger mnfau DFA goes to the external SRAM.
    FitOptions fit{};  // Its lanes are for every architecture, and the rest for `auto`.
};

struct CircuitFile {
    std::string name;  // NAME.sv, or NAME.hex for a memory image. Never made of a pattern's text.
    std::string text;
};

// What one bit of out_accepts_o says. In a systolic array, most say nothing and are never high.
struct AcceptBit {
    std::vector<Accept> accepts{};
    std::uint32_t skew = 0;  // It comes this many beats after that of its byte.
};

// The parameters of fyke_sram_model.
struct SramContents {
    std::string image;  // One of the circuit's files.
    std::size_t words = 0;
};

struct Circuit {
    // For systolic they depend on PlanOptions::cells alone, and not on the patterns.
    std::vector<CircuitFile> files{};
    // The files of fpga_rtl/ that it needs, such as "fyke_rom.sv". The SRAM's model, which is
    // fyke_sram_model.sv and needs fyke_rom.sv, is no part of the circuit.
    std::vector<std::string> cells{};
    std::optional<SramContents> sram{};
    // For the tables or, in their low halves, for the load port. They come before the first job.
    std::vector<std::uint64_t> load_words{};

    // `auto` has a literal stage in front of the matcher, which then has only the regexes.
    std::optional<TableSize> tables{};
    LiteralIndex literals{};

    std::vector<Placement> placements{};  // One for each pattern.
    std::size_t longest_job = 0;
    LookAheadForm form = LookAheadForm::ends;
    std::vector<AcceptBit> accept_bits{};  // At least one.
    std::vector<EmptyMatch> empty_matches{};

    std::size_t states = 0;                // Of the NFA, without those of look-aheads.
    std::size_t deterministic_states = 0;  // Those of them that are in nfa-split's units.
    std::optional<FitReport> fit{};        // For `auto`.
};

// The circuit has all the set's patterns that fit, and knows nothing of groups. That of `auto` is
// made even if its report has a shortfall.
Circuit make_circuit(const PatternSet& set, Architecture architecture,
                     const CircuitOptions& options = {});

// Gives a circuit that has tables the literals of `set`: it sets the load words, the index and
// those literals' placements. The other placements must already be those of `set`.
void load_literals(const PatternSet& set, Circuit& circuit);

// Appends what it means that `bit` was high in the job's `beat`, counted from 0. False if no sound
// circuit could have said so. The caller drops repeats, and patterns outside the job's group.
bool append_hits(const Circuit& circuit, const Job& job, std::uint32_t bit, std::uint32_t beat,
                 std::vector<Hit>& hits);

// Appends the hits that depend on no byte, and so come from no circuit. For every job, even an
// empty one. The caller drops the same as above.
void append_empty_hits(const Circuit& circuit, const Job& job, std::vector<Hit>& hits);

}  // namespace fyke

// A rule with all that can be worked out about it before any packet comes.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/app/section.h"
#include "engine/match/contract.h"
#include "engine/match/pcre.h"
#include "engine/rule/rule.h"

namespace fyke {

using RuleId = std::uint32_t;

// What is known about one of the rule's checks.
struct Step {
    // Nothing from here on depends on how the earlier checks matched, so they are never retried.
    bool is_barrier = false;
    bool ends_with_key = false;     // It is a content that gives a hit wherever it ends.
    bool selects = false;           // It chooses a buffer.
    bool cursor_matters = false;    // A later check counts from where this one leaves the cursor.
    bool variables_matter = false;  // A later check reads a variable that is set by now.

    // For a regex.
    std::optional<Pcre> quick_pcre{};    // With the JIT, where PCRE2 runs for the cursor's sake.
    std::optional<PatternId> scanned{};  // If the engine takes it into the scan.
};

// A hash of its name, so that it means the same under any rule set.
using FlowbitId = std::uint64_t;

// A flowbits option, with numbers for names.
struct FlowbitStep {
    FlowbitUse::Operation operation{};
    bool any = false;
    std::vector<FlowbitId> bits{};
};

// A byte that the payload must have at a fixed offset. Families of rules that share a key, and much
// else, often differ in just that: a protocol's command.
struct Pin {
    bool rules_out(const View& data) const noexcept {
        return data.origin == 0 && offset < data.bytes.size() &&
               (data.bytes[offset] & mask) != byte;
    }

    std::uint16_t offset = 0;
    std::uint8_t mask = 0;  // None in a rule that has no such byte.
    std::uint8_t byte = 0;
};

struct alignas(64) Program {
    // The scan looks for `keys` in `key_buffer`: the rule cannot match without one of them.
    Buffer key_buffer = Buffer::data;
    bool has_keys = false;

    EachWay<bool> directions{true, true};
    bool takes_any_address = false;
    bool takes_any_port = false;
    bool is_indexed = false;  // It is found by address or by event, and stands in no lane.

    // The parsed stages that it is tried on. With none it is a raw rule.
    bool on_head = false;
    bool on_body = false;
    bool on_trailer = false;

    bool joins_head = false;  // It reads the payload beside a body, and that may mean the head.
    // Of percent-encoding. One odd reading must not let a message `pass`.
    bool takes_any_decoding = true;
    bool can_block = false;  // It may drop, or changes a flowbit on which such a rule depends.

    bool sees_edges = false;       // It can match a part of a buffer without matching the whole.
    bool segment_only = false;     // It is never tried on a raw message.
    bool can_resume = true;        // If not, it starts over whenever its buffer grows.
    bool restarts_cheaply = true;  // No regex of it needs PCRE2.
    bool searches = false;         // It has a content or a regex.
    bool can_recur = false;  // One of them must lie anywhere after the last match for a new one.
    bool tests_fragments = false;
    Pin pin{};

    std::vector<Step> steps{};
    std::vector<FlowbitStep> flowbit_tests{};
    Rule rule{};
    std::vector<FlowbitStep> flowbit_changes{};
    std::size_t longest_content = 0;

    bool is_raw() const noexcept { return !on_head && !on_body && !on_trailer; }
};

inline bool is_tried(const Program& program, Stage stage, RawRules raw_rules) noexcept {
    if (stage == Stage::packet || stage == Stage::message) return program.is_raw();
    if (program.is_raw())
        return !program.segment_only &&
               (raw_rules == RawRules::all ||
                (raw_rules == RawRules::anchored &&
                 (program.sees_edges || (stage == Stage::body && program.rule.names_services))));
    return stage == Stage::head      ? program.on_head
           : stage == Stage::trailer ? program.on_trailer
                                     : program.on_body;
}

// Fills in all but the keys, the flowbits and `scanned`.
Program analyse(Rule rule);

// The buffers that the rule reads.
BufferSet buffers_of(const Rule& rule);
bool reads_request(const Rule& rule);

}  // namespace fyke

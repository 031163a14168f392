// A rule with all that can be worked out about it before any packet comes.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/match/contract.h"
#include "engine/match/pcre.h"
#include "engine/protocol/transaction.h"
#include "engine/rule/rule.h"

namespace fyke {

using RuleId = std::uint32_t;

// A buffer that is scanned, by its place in its rule set's list.
using BufferId = std::uint16_t;
inline constexpr BufferId payload_buffer =
    0;  // Also a body or a file, which are their own payload.

// What is known about one of the rule's checks.
struct Step {
    // Nothing from here on depends on how the earlier checks matched, so they are never retried.
    bool is_barrier = false;
    bool is_fast_pattern = false;    // It is a content that gives a hit wherever it ends.
    bool selects = false;            // It chooses a buffer.
    bool takes_any_decoding = true;  // Of the buffer that it chooses.
    bool cursor_matters = false;     // A later check counts from where this one leaves the cursor.
    bool variables_matter = false;   // A later check reads a variable that is set by now.

    // For a regex.
    bool holds_fast_pattern = false;     // None of its matches can do without a hit.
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

// A byte that the payload must have at a fixed offset. Families of rules that share a fast pattern,
// and much else, often differ in just that: a protocol's command.
struct BytePrefilter {
    bool rules_out(const View& data) const noexcept {
        return data.origin == 0 && offset < data.bytes.size() &&
               (data.bytes[offset] & mask) != byte;
    }

    std::uint16_t offset = 0;
    std::uint8_t mask = 0;  // None in a rule that has no such byte.
    std::uint8_t byte = 0;
};

// What a `drop` or a `pass` of Suricata's covers.
enum class Reach : std::uint8_t {
    packet,
    flow_if_streamed,  // The rest of the flow, if the match is in a TCP stream.
    flow,
};

// Where a rule must be tried from, beside an earlier start, to find all of its matches in a stream.
enum class Restart : std::uint8_t {
    nowhere,
    within_lines,  // It takes the start for that of a line, as `^` does under the flag `m`.
    anywhere,
};

struct alignas(64) Program {
    // The rule cannot match without its fast pattern, which the scan looks for.
    bool has_fast_pattern = false;
    bool is_found_in_field =
        false;  // Then the hit may come in an earlier phase than the rule runs.

    EachWay<bool> directions{true, true};
    bool takes_any_address = false;
    bool takes_any_port = false;
    bool is_indexed = false;  // It is found by address or by event, and is in no rule group.

    // The phases of a transaction that it is tried in. With none it is a raw rule.
    bool on_head = false;
    bool on_body = false;
    bool on_trailer = false;

    bool joins_head = false;  // It reads the payload beside a body, and that may mean the head.
    // Of a body's percent-encoding. One odd reading must not let a message `pass`.
    bool takes_any_decoding = true;
    bool can_block = false;  // It may drop, or changes a flowbit on which such a rule depends.

    bool sees_edges = false;       // It can match a part of a buffer without matching the whole.
    bool segment_only = false;     // It is never tried on a reassembled stream.
    bool can_resume = true;        // If not, it starts over whenever its buffer grows.
    bool restarts_cheaply = true;  // No regex of it needs PCRE2.
    bool searches = false;         // It has a content or a regex.
    bool reads_request = false;
    bool can_recur = false;  // One of them must lie anywhere after the last match for a new one.
    bool tests_fragments = false;
    bool reads_only_headers = false;  // Its checks read a packet's headers, and nothing else.
    bool transforms_stream = false;   // It reads a body or a file through a transform.
    bool tests_variables = false;
    Restart restart = Restart::nowhere;
    BytePrefilter byte_prefilter{};

    std::vector<Step> steps{};
    std::vector<FlowbitStep> flowbit_tests{};
    Rule rule{};
    std::vector<FlowbitStep> flowbit_changes{};
    std::size_t longest_content = 0;

    Reach reach = Reach::packet;
    bool is_tried_once =
        false;                 // In each direction of a flow: it reads only addresses or a service.
    bool captures = false;     // Into a variable that some rule tests.
    bool has_effects = false;  // It does that, or changes a dataset.

    bool reads_payload() const noexcept { return !steps.empty() && !reads_only_headers; }
    bool is_raw() const noexcept { return !on_head && !on_body && !on_trailer; }
};

// What decides which rules are tried on an update.
struct UpdateKind {
    static UpdateKind of(const TxUpdate& update) noexcept {
        return {update.phase, update.is_for_raw_rules, update.is_decoded};
    }

    Phase phase = Phase::head;
    bool is_for_raw_rules = false;
    bool is_decoded = false;
};

// A raw rule has seen the same bytes on the wire, unless they were encoded; but not from this
// start.
inline bool is_tried(const Program& program, UpdateKind kind) noexcept {
    // Suricata's raw rules see nothing decoded, and count no offset from a body.
    if (program.is_raw() && program.rule.is_suricatas &&
        (kind.is_decoded || kind.phase != Phase::head))
        return false;
    if (program.is_raw())
        return kind.is_for_raw_rules && !program.segment_only &&
               (kind.is_decoded || program.sees_edges ||
                (kind.phase == Phase::body && program.rule.names_services));
    return kind.phase == Phase::head      ? program.on_head
           : kind.phase == Phase::trailer ? program.on_trailer
                                          : program.on_body;
}

// Fills in all but the fast pattern, the flowbits and `scanned`.
Program analyse(Rule given);

// The fields that the rule reads, `payload_field` among them.
std::vector<const FieldSpec*> fields_of(const Rule& rule);

}  // namespace fyke

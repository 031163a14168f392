// Runs a rule's checks on a payload or an update.
//
// This is a search with backtracking: when a relative check fails, the check that it counts from
// tries its next occurrence. Three things keep it linear. A content remembers which of its
// occurrences have failed already. A barrier (see Step) is never backed through. And on a buffer
// that grows, a check that runs out of bytes is suspended, to go on from there when more come.
// Only in the first bytes of a raw stream does a rule start over instead.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "engine/base/tally.h"
#include "engine/detect/detection_state.h"
#include "engine/detect/effects.h"
#include "engine/match/regex.h"

namespace fyke {

// What the scan found out about the regexes, in a buffer that it saw whole.
struct ScannedBuffer {
    Bytes bytes;
    std::span<const PatternId> group;
    std::span<const Hit> hits;
};

// What the scan tells of where a rule's fast pattern ends.
enum class HitNews : std::uint8_t {
    unknown,
    first,  // In the fresh bytes, and nowhere before.
    again,  // In the fresh bytes, and nowhere else since the rule last ran.
    none,   // Nowhere since the rule last ran.
};

struct EvalContext {
    const Packet& packet;
    View data;                         // What the rule takes for the payload.
    const TxUpdate* update = nullptr;  // Unless that is raw.
    std::span<const ScannedBuffer> scanned{};
    std::int64_t after = 0;  // A match must be new: nothing that ended by this offset counts.
    HitNews news = HitNews::unknown;
    bool may_start_over = true;  // Rather than keep a state, while a stream is short.

    // Where the transaction keeps these. Without that they are made anew from the bytes at hand.
    TransformedStreams* transformed = nullptr;
    Pool* pool = nullptr;
};

class Trace;

class Evaluator {
public:
    Evaluator(std::size_t window, std::size_t regex_steps, std::span<const Placement> placements,
              Tally& tally);

    bool matches(const Program& program, const EvalContext& context);

    // Goes on from where `progress` says, and leaves there how to go on next time.
    bool advance(const Program& program, const EvalContext& context, Progress& progress,
                 Pool& pool);

    // How far into the payload the latest match reached, and at least 1.
    std::int64_t match_end() const noexcept { return match_end_; }

    // The steps that PCRE2 has taken for a flow, beyond what its bytes have paid for.
    std::int64_t regex_debt() const noexcept { return regex_debt_; }

    // Before the runs on a packet, whose `bytes` pay off some of its flow's `debt`.
    void start_packet(std::int64_t debt, std::int64_t bytes, bool is_overloaded) noexcept {
        regex_debt_ = debt - (is_overloaded ? 1 : fixed_limit::regex_steps_per_byte) * bytes;
        is_overloaded_ = is_overloaded;
    }

    // Whether the latest run found text that the rule negates.
    bool found_negated() const noexcept { return found_negated_; }

    // Of the latest run, if it matched.
    const Effects& effects() const noexcept { return effects_; }

    // Whether any run since the last call gave up for lack of steps.
    bool take_run_out() noexcept { return std::exchange(has_run_out_, false); }

    // As matches(), and leaves in a fresh `trace` how far it got.
    bool trace(const Program& program, const EvalContext& context, Trace& trace);

private:
    enum class Outcome { match, try_another, give_up };
    enum class Found { no, yes, not_yet };

    static constexpr std::uint8_t default_buffer = 255;
    static constexpr std::size_t most_suspensions = 48;

    struct Cursor {
        View view;
        std::int64_t at = 0;
        std::uint8_t selected_by = default_buffer;
    };

    // Which starts of a content have been tried in this run.
    struct Tried {
        std::int64_t from = 0;
        std::int64_t to = 0;
    };

    // Reading a short stream again, should it go on after all, costs less than the saved state.
    bool is_brief() const noexcept {
        constexpr std::int64_t short_stream = 256;
        return program_->restarts_cheaply && context_->data.growth == Growth::provisional &&
               context_->data.end() <= short_stream && context_->may_start_over;
    }

    // evaluator.cpp: the search.
    void prepare(const Program& program, const EvalContext& context, std::int64_t debt);
    void keep(Progress& progress, bool matched, Pool& pool);
    Outcome start();
    Outcome resume(const Suspension& suspension);
    Outcome run(std::size_t step, const Cursor& cursor);
    Outcome next_if(bool holds, std::size_t step, const Cursor& cursor);
    Outcome suspend(std::size_t step, const Cursor& cursor, std::int64_t from = 0,
                    std::int64_t limit = 0);
    bool spend(std::size_t work);
    std::uint64_t bits_of(const Operand& operand) const noexcept;
    std::int64_t value_of(const Operand& operand) const noexcept;  // As a place in a buffer.

    // evaluate_fields.cpp
    const Message* message_for(const Select& select) const noexcept;
    Values values_of(const Select& select) const;
    View stream_of(const FieldSpec& field) const noexcept;
    View stream_of(const BufferSpec& buffer);
    Outcome run_absent(const Select& select, std::size_t step, const Cursor& cursor);
    Outcome check(const Select& select, std::size_t step, const Cursor& cursor);
    Outcome run_values(Values values, std::size_t step);
    Outcome run_body_values(const Select& select, std::size_t step);
    Outcome check(const Base64Decode& decode, std::size_t step, const Cursor& cursor);
    Outcome check(const NumberTest& test, std::size_t step, const Cursor& cursor);
    Outcome check(const FlagsTest& test, std::size_t step, const Cursor& cursor);
    Outcome check(const WordTest& test, std::size_t step, const Cursor& cursor);
    Outcome check(const ValueTest& test, std::size_t step, const Cursor& cursor);

    // evaluate_files.cpp
    Outcome check(const FileTest& test, std::size_t step, const Cursor& cursor);

    // evaluate_text.cpp
    Outcome check(const Content& content, std::size_t step, const Cursor& cursor);
    Outcome search(const Content& content, std::size_t step, const Cursor& cursor,
                   std::int64_t from, std::int64_t limit);
    Outcome resume(const Content& content, const Suspension& suspension, const Cursor& cursor);
    Outcome search_absence(const Content& content, std::size_t step, const Cursor& cursor,
                           std::int64_t from, std::int64_t limit);
    Outcome check_end(const Content& content, std::size_t step, const Cursor& cursor,
                      std::int64_t from, std::int64_t limit);
    Outcome check(const RegexTest& regex, std::size_t step, const Cursor& cursor);
    Outcome search(const RegexTest& regex, std::size_t step, const Cursor& cursor,
                   std::int64_t from, std::span<const std::uint64_t> saved);
    Found find(const RegexTest& regex, std::size_t step, const Cursor& cursor, std::int64_t from,
               bool keeps_state, std::int64_t& end);
    PcreAnswer backtrack(const Pcre& pcre, const PcreSubject& subject);
    std::optional<bool> known_from_scan(const RegexTest& regex, std::size_t step,
                                        const View& view) const;
    std::span<const std::uint64_t> saved_state(const Suspension& suspension) const;
    std::int64_t absence_limit(const Cursor& cursor, std::int64_t from) const noexcept;

    // evaluate_effects.cpp
    Outcome check(const DatasetTest& test, std::size_t step, const Cursor& cursor);
    void capture(std::size_t step, const Cursor& cursor);

    // evaluate_bytes.cpp
    struct Number {
        std::uint64_t value = 0;
        std::int64_t end = 0;
    };
    std::optional<Number> read(const NumberAt& number, std::size_t step, const Cursor& cursor);
    Outcome move_to(std::int64_t at, std::size_t step, const Cursor& cursor);
    Outcome check(const ByteTest& test, std::size_t step, const Cursor& cursor);
    Outcome check(const ByteJump& jump, std::size_t step, const Cursor& cursor);
    Outcome check(const ByteExtract& extract, std::size_t step, const Cursor& cursor);
    Outcome check(const ByteMath& math, std::size_t step, const Cursor& cursor);
    Outcome check(const DataAt& test, std::size_t step, const Cursor& cursor);
    Outcome check(const BufferLength& test, std::size_t step, const Cursor& cursor);
    Outcome check(const Entropy& test, std::size_t step, const Cursor& cursor);
    Outcome check(const BerElement& element, std::size_t step, const Cursor& cursor);
    Outcome check(const CustomTest& test, std::size_t step, const Cursor& cursor);

    std::int64_t window_;
    std::span<const Placement> placements_;
    Tally& tally_;
    RegexScratch regex_scratch_;
    PcreScratch pcre_scratch_;
    std::int64_t full_reserve_;
    std::int64_t regex_debt_ = 0;
    bool is_overloaded_ = false;
    bool has_run_out_ = false;
    std::vector<std::string> made_;  // By step: the buffer that a check has made.
    std::vector<std::uint64_t> regex_state_;
    Pool scratch_{SIZE_MAX};          // For values that no message keeps.
    TransformedStreams transformed_;  // That no transaction keeps. They last for one run.

    // Of the run at hand.
    const Program* program_ = nullptr;
    const EvalContext* context_ = nullptr;
    Trace* trace_ = nullptr;
    std::array<std::uint64_t, most_variables> variables_{};
    Bytes base64_;
    Effects effects_;
    std::vector<Tried> tried_;
    std::vector<Suspension> suspensions_;
    std::vector<std::uint64_t> states_;
    std::int64_t budget_ = 0;
    std::int64_t match_end_ = 1;
    std::size_t settled_by_ = 0;        // The latest barrier so far that chooses a buffer.
    std::size_t kept_suspensions_ = 0;  // So many are of another value, and outlast a barrier.
    bool found_negated_ = false;
    bool lacks_bytes_ = false;  // A check wanted some that have slid out of the window.
};

}  // namespace fyke

// One regex as a bit-parallel automaton, for detection to run on demand: in linear time, and on a
// growing buffer from where it left off.
//
// It finds the earliest end of any match, which need not be the end that PCRE would choose. An
// answer other than `maybe` is certain. `maybe` asks for PCRE2, and comes from a regex that is not
// exact(), or when the bytes that would decide are not there.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "engine/base/bytes.h"
#include "engine/base/result.h"
#include "engine/match/shift_and.h"
#include "engine/pattern/parser.h"
#include "engine/pattern/pattern.h"
#include "engine/plan/bit_parallel.h"

namespace fyke {

// Offsets count from the start of the subject, where ^ holds. For a relative regex that is the
// cursor, and nothing before it is passed.
struct RegexSubject {
    Bytes bytes{};
    std::size_t origin = 0;  // The offset of `bytes`: how many have slid out of memory.
    std::size_t from = 0;    // No match starts earlier, though an assertion may look there.
    bool ends = true;        // Whether to answer as though the subject ended with `bytes`.
};

struct RegexAnswer {
    enum class Kind : std::uint8_t {
        not_yet,  // No match in these bytes.
        never,    // Nor in any that follow them.
        match,
        maybe,
    };

    Kind kind = Kind::not_yet;
    // With `maybe` from resume(): false if nothing has come that could turn PCRE2's last "no".
    bool news = true;
    std::size_t end = 0;  // Of the match. With `maybe`, none ends earlier.
};

// One thread's. A search allocates only to grow it.
using RegexScratch = ShiftAndScratch;

// Immutable.
class Regex {
public:
    static Result<Regex, RegexError> compile(const Pattern& pattern);

    bool exact() const noexcept { return reason_.empty(); }
    const std::string& reason() const noexcept { return reason_; }  // Why it is a superset.
    const BitParallelPlan& plan() const noexcept { return plan_; }

    RegexAnswer search(const RegexSubject& subject, RegexScratch& scratch) const;

    // The same answer for a subject that grows, reading only the bytes that are new. `state` has
    // state_size() words, 3 for most regexes, which are 0 before the first call. `from` stays the
    // same and `ends` need not. Bytes that were passed once may slide out; a match that needs any
    // that never were is lost. Unlike search(), it answers `maybe` for a long look-ahead.
    RegexAnswer resume(const RegexSubject& subject, std::span<std::uint64_t> state,
                       RegexScratch& scratch) const;
    std::size_t state_size() const noexcept;

    // Whether no match is under way in a state that resume() has left.
    static bool is_idle(std::span<const std::uint64_t> state) noexcept;

private:
    class Search;

    BitParallelPlan plan_;
    std::string reason_;
    std::uint32_t shortest_match_ = 0;
    bool anchored_at_from_ = false;  // \G or flag A, which the automaton takes for \A.
    bool sees_past_end_ = false;     // Later bytes can prove a match that has already ended.
};

}  // namespace fyke

// PCRE2 with its JIT and a budget. It backtracks, so a search may run out of budget: that is an
// answer of its own, never "no match".
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/base/result.h"
#include "engine/pattern/pattern.h"

namespace fyke {

class Arena;

struct PcreError {
    std::size_t offset = 0;
    std::string message;
};

struct PcreSubject {
    Bytes bytes{};
    std::size_t from = 0;   // Where the search begins; earlier bytes are there to look behind at.
    bool has_start = true;  // Whether `bytes` begins the subject, for ^,
    bool has_end = true;    // and ends it, for $.
    bool cautious = false;  // Answer `none` where a match depends on bytes past the end.
};

struct PcreAnswer {
    enum class Kind { none, match, out_of_budget };

    Kind kind = Kind::none;
    std::size_t end = 0;
};

// What one thread needs in order to search.
class PcreScratch {
public:
    explicit PcreScratch(std::size_t steps);

    // Searches share the steps until this is called. A step is trying one item at one place.
    void renew_budget() noexcept;

    std::int64_t steps_left() const noexcept;
    void set_steps_left(std::int64_t steps) noexcept;

private:
    friend class Pcre;
    struct Parts;
    std::shared_ptr<Parts> parts_;
};

// Immutable, and cheap to copy.
class Pcre {
public:
    // The JIT takes far longer than the rest, so leave it out for a regex that seldom runs.
    // Counting steps slows a search. Without it, each start gets an even share of the budget.
    static Result<Pcre, PcreError> compile(const Pattern& regex, bool jit = true,
                                           bool counts_steps = true);

    // The match that Perl would choose.
    PcreAnswer search(const PcreSubject& subject, PcreScratch& scratch) const noexcept;

    // Right after a match: what one of the first `most_groups` groups took, if it took part.
    static constexpr std::size_t most_groups = 15;
    static std::optional<Bytes> group(std::size_t number, Bytes subject,
                                      const PcreScratch& scratch) noexcept;

    std::size_t groups() const noexcept;

    // What the first group captures. None without a match within `steps`. It draws on `arena`
    // alone.
    std::optional<Bytes> first_group(Bytes subject, std::int64_t steps, Arena& arena) const;

private:
    struct Code;
    std::shared_ptr<const Code> code_;
};

struct PcreEnds {
    std::vector<std::size_t> ends;  // Ascending.
    bool complete = true;           // If not, the budget ran out and there may be more.
};

// Every offset at which some match ends. `budget` is PCRE2's match limit, and also bounds how often
// it may arrive at an end.
Result<PcreEnds, PcreError> pcre_match_ends(const Pattern& regex, Bytes subject,
                                            std::uint32_t budget);

}  // namespace fyke

// Holds a circuit's hits for one job against those that software finds.
//
// The two may differ in good faith: a superset reports more, and an assertion may be taken to hold
// where a job was cut. So a regex is compared only in a job that is a whole buffer, and a superset
// need only have a hit if its pattern does. Hits that the contract lets an engine leave out are not
// compared either.
#pragma once

#include <span>
#include <vector>

#include "engine/match/contract.h"

namespace fyke {

// Moves each group's gated regexes into a group of their own. Those follow all the others.
PatternSet with_gated_apart(PatternSet set);

class Auditor {
public:
    // `software` outlives this, and was compiled from with_gated_apart(set).
    Auditor(const PatternSet& set, std::span<const Placement> circuit, const Matcher& software);

    // The job's hits are among those from `first` on. Software's hits that cannot be compared are
    // added, so that they are not lost either. The error says how the circuit was wrong.
    Result<void> check(const Job& job, bool is_gated, std::vector<Hit>& hits,
                       std::size_t first = 0) const;

private:
    struct Terms {
        bool is_exact_in_circuit = false;
        bool is_exact_in_software = false;
        bool is_regex = false;
    };

    bool is_comparable(const Hit& hit, const Job& job) const;
    void keep_essentials(const Job& job, bool is_gated, std::vector<Hit>& hits) const;

    const Matcher& software_;
    GroupId groups_;
    std::vector<Terms> terms_;  // By pattern.
};

}  // namespace fyke

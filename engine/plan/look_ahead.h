// Look-ahead around any plan, without expanding it ("Improvement of Matching Hardware for
// Look-ahead in Regular Expressions").
//
// A matcher finds where matches end. Run backwards, it finds where they start, which is what a
// look-ahead asks. So a stack memory reverses the job, matcher A reads it with every look-ahead's
// pattern reversed, and matcher B, which has the rest, passes a guard only where A agrees.
//
//     ends (Section 3.2)   stack -> A -> stack -> B    stores each byte with all of A's answers
//     starts (Section 4)   stack -> A -> B -> stack    stores only B's result
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "engine/pattern/nfa.h"

namespace fyke {

// What B's hits are. For `starts` its NFA must have been compiled with NfaOptions::reversed.
enum class LookAheadForm : std::uint8_t { ends, starts };

// All of the wrapper but its two matchers.
struct LookAheadWiring {
    LookAheadForm form = LookAheadForm::ends;
    // For each look-ahead k, which is pattern k of A and guard k of B. If there are none, the form
    // `ends` is B alone.
    std::vector<bool> negative{};
    // A's longest Accept::delay: what comes after A must keep this many bytes behind it.
    std::uint32_t lag = 0;
    std::vector<EmptyMatch> empty_matches{};  // The host adds them to B's hits.
};

template <typename Plan>
struct LookAheadPlan {
    LookAheadWiring wiring;
    Plan a;
    Plan b;
};

// `make_plan` takes an Nfa to a plan of any architecture.
template <typename MakePlan>
auto plan_look_ahead(const Nfa& nfa, LookAheadForm form, MakePlan make_plan) {
    const Nfa reversed = merge_look_aheads(nfa);
    LookAheadWiring wiring{.form = form, .empty_matches = nfa.empty_matches};
    for (const LookAhead& look_ahead : nfa.look_aheads)
        wiring.negative.push_back(look_ahead.negative);
    for (const State& state : reversed.states)
        for (const Accept& accept : state.accepts) wiring.lag = std::max(wiring.lag, accept.delay);
    return LookAheadPlan<decltype(make_plan(nfa))>{wiring, make_plan(reversed), make_plan(nfa)};
}

}  // namespace fyke

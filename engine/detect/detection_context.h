// What the detectors of payloads and of transactions work with, and the packet that they are at.
#pragma once

#include "engine/detect/candidates.h"
#include "engine/detect/matches.h"
#include "engine/detect/rule_cost.h"

namespace fyke {

struct DetectionOptions {
    std::size_t window = 0;
    std::size_t regex_steps = 0;
    Duration (*stopwatch)() = nullptr;  // If there is one, rules are timed by it.
};

struct DetectionContext {
    DetectionContext(const RuleSet& rules, const DetectionOptions& options, Pool& pool,
                     Thresholds& thresholds, Tally& tally)
        : rules(rules),
          window(static_cast<std::int64_t>(options.window)),
          pool(pool),
          tally(tally),
          evaluator(options.window, options.regex_steps, rules.matcher().placements(), tally),
          finder(rules),
          matches(rules, pool, thresholds, tally, evaluator.effects()),
          stopwatch(options.stopwatch),
          costs(stopwatch != nullptr ? rules.size() : 0) {}

    DetectionState* state_if_any() const noexcept {
        return packet->state != nullptr ? packet->state->get() : nullptr;
    }
    DetectionState& state() const { return state_of(*packet, rules, pool); }

    bool flowbits_hold(const Program& program) const noexcept {
        if (program.tests_variables && !matches.variables_hold(program.rule, *packet)) return false;
        if (program.flowbit_tests.empty()) return true;
        const DetectionState* known = state_if_any();
        return known != nullptr ? known->flowbits.hold(program.flowbit_tests)
                                : Flowbits().hold(program.flowbit_tests);
    }

    // Forgets the rules whose hits have left the window, now that the buffer has `seen` bytes.
    void expire(RuleStates& states, std::int64_t seen) const {
        if (seen < window) return;
        states.erase_if([&](const RuleState& old) {
            if (old.expires > seen) return false;
            if (!old.has_untried_hit && !old.sleeps()) tally.count(Limit::window);
            return true;
        });
    }

    void try_candidates(const Scans& scans, Subject subject, RuleStates* states, auto try_one) {
        if (!batch->has_hits(scans) && scans.plan->always.empty() &&
            (states == nullptr || states->empty()))
            return;
        const auto candidates = finder.find(*batch, scans, *packet, subject, states);
        Duration before = sample_weight > 0 && !candidates.empty() ? stopwatch() : Duration{};
        for (const Candidate& candidate : candidates) {
            const Program& program = rules.program(candidate.rule);
            try_one(candidate, program);
            has_unsettled_block |= evaluator.take_run_out() && program.can_block;
            if (sample_weight == 0) continue;
            const Duration after = stopwatch();
            costs[candidate.rule].tries += sample_weight;
            costs[candidate.rule].time += (after - std::exchange(before, after)) * sample_weight;
        }
    }

    const RuleSet& rules;
    std::int64_t window;
    Pool& pool;
    Tally& tally;
    Evaluator evaluator;
    CandidateFinder finder;
    MatchList matches;

    Duration (*stopwatch)();
    std::vector<RuleCost> costs;  // By rule.
    unsigned sample_weight = 0;   // How many bursts this one stands for; 0 if it is not timed.

    const ScanBatch* batch = nullptr;
    const PacketContext* packet = nullptr;
    bool has_unsettled_block = false;  // A rule that can block has run out of steps.
};

}  // namespace fyke

// Finds the rules that match an inspection: turns hits into candidates, carries those from one
// section of a message to the next, and has them evaluated.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/detect/burst.h"
#include "engine/detect/evaluator.h"
#include "engine/detect/insight.h"
#include "engine/detect/rule_set.h"
#include "engine/detect/thresholds.h"

namespace fyke {

struct Match {
    static constexpr std::uint32_t raw = UINT32_MAX;

    RuleId rule = 0;
    const Inspection* inspection = nullptr;
    Direction direction = Direction::to_server;
    std::uint32_t section = raw;    // If the rule reads parsed buffers.
    bool acts = true;               // Not with `noalert`, nor below a detection_filter's count.
    const Section* seen = nullptr;  // What it matched on, unless the rule reads no payload.
    bool alerts = true;             // Not if a segment that came early has alerted for it.
    Action action = Action::alert;  // The rule's own, or a rate filter's, once that is settled.
};

class Detector {
public:
    Detector(const RuleSet& rules, const PipelineOptions& options, Pool& pool,
             Thresholds& thresholds, Tally& tally);

    // Starts on a burst whose hits are in order of their tags. Its inspections follow in order.
    void begin(const Burst& burst) noexcept;

    // Appends to `matches`, which are those of the frame so far, and changes flowbits.
    void inspect(const Inspection& inspection, Time time, std::vector<Match>& matches);
    void skip(const Inspection& inspection) noexcept;

    // Whether, since the last call, a rule that can block ran out of steps.
    bool take_unsettled_block() noexcept { return std::exchange(has_unsettled_block_, false); }

    std::span<const RuleCost> costs() const noexcept { return costs_; }

private:
    // A rule that the section at hand gives cause to look at.
    struct Lead {
        RuleId rule = 0;
        std::uint32_t candidate = none;
        bool is_hit = false;
        KeyNews key = KeyNews::first;

        static constexpr std::uint32_t none = UINT32_MAX;
    };

    struct Mark {
        std::uint64_t visit = 0;
        std::uint32_t lead = 0;
        std::uint32_t match = 0;  // Where its latest stands, if that is one of this frame's.
    };

    // detector_leads.cpp
    void gather_leads(const Section& section, Candidates* candidates);
    void sort_leads();
    void take_hits();
    void add_hit(RuleId rule);
    bool is_due(RuleId rule, const Section& section) const noexcept;

    // detector_turns.cpp
    void try_on_message(const Lead& lead, const Section& section);
    bool advance_turns(Candidate& candidate, const Lead& lead, const Section& section);
    void settle(Candidate& candidate, std::int64_t turn, std::int64_t end) const noexcept;

    // detector.cpp
    void adopt(FlowMemory& memory);
    void tidy(Flow& flow) const noexcept;
    void try_packet_rules();
    void try_without_payload(std::span<const RuleId> rules);
    void try_section(const Section& section);
    void start_over(const Section& section, Candidates& candidates);
    void expire(const Section& section, Candidates& candidates);
    Watch& watch_of(const Section& section, std::uint8_t reading);
    Candidates* candidates_for(const Section& section, bool create);
    void follow(const Lead& lead, const Section& section);
    void follow_timed(const Section& section);
    void try_on_packet(const Lead& lead, const Section& section);
    bool is_new_in_body(const Section& section, RuleId rule);
    void try_on_parsed(const Lead& lead, const Section& section);
    Candidate& candidate_of(const Lead& lead, const Section& section);
    Candidate new_candidate(RuleId rule, const Section& section);
    bool advance(Candidate& candidate, const Scene& scene);
    bool applies_to(const Program& program, const Section& section) const noexcept;
    bool flowbits_hold(const Program& program) const noexcept;
    bool claim_match_on_the_wire(RuleId rule, const Section& section);
    void fire(RuleId rule, Direction direction, std::uint32_t section);
    void add_match(const Match& match);
    FlowMemory& memory();

    const RuleSet& rules_;
    std::int64_t window_;
    Pool& pool_;
    Thresholds& thresholds_;
    Tally& tally_;
    Evaluator evaluator_;
    Flowbits no_flowbits_;

    Duration (*stopwatch_)();
    std::vector<RuleCost> costs_;  // By rule.
    std::uint64_t busy_bursts_ = 0;
    unsigned sample_weight_ = 0;  // How many bursts this one stands for; 0 if it is not timed.

    // So that each pattern and rule is looked at once in a job or a section.
    std::uint64_t visit_ = 0;
    std::vector<std::uint64_t> pattern_visits_;
    std::vector<Mark> rule_marks_;
    std::uint64_t section_visit_ = 0;
    std::vector<Lead> leads_;
    std::vector<Lead> unsorted_leads_;
    std::vector<std::uint64_t> lead_bits_;  // By rule. All clear between sorts.
    std::vector<RuleId> packet_rules_;
    std::vector<ScannedBuffer> scanned_;

    const Burst* burst_ = nullptr;
    std::uint32_t section_ = 0;
    std::size_t job_ = 0;
    std::size_t hit_ = 0;
    std::pair<std::size_t, std::size_t> section_start_{};  // Of those two.
    const Inspection* inspection_ = nullptr;
    Time time_{};
    bool has_unsettled_block_ = false;
    std::vector<Match>* matches_ = nullptr;
};

}  // namespace fyke

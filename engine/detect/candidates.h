// From the hits in a payload or an update, and what its flow remembers, to the rules worth a try.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/compile/rule_set.h"
#include "engine/detect/evaluator.h"
#include "engine/detect/input.h"

namespace fyke {

struct Candidate {
    static constexpr std::uint32_t none = UINT32_MAX;

    RuleId rule = 0;
    std::uint32_t state = none;  // Its place among the rule states, if it has one yet.
    bool is_hit = false;
    HitNews news = HitNews::first;
};

class CandidateFinder {
public:
    explicit CandidateFinder(const RuleSet& rules);

    // In the order of their rules. Both results last until the next call. `states` may be null.
    std::span<const Candidate> find(const ScanBatch& batch, const Scans& scans,
                                    const PacketContext& context, Subject subject,
                                    RuleStates* states);
    std::span<const ScannedBuffer> scanned() const noexcept { return scanned_; }

private:
    struct Mark {
        std::uint64_t visit = 0;
        std::uint32_t place = 0;  // Among those found.
    };

    void take_hits(const ScanBatch& batch, std::uint32_t job, const View& start);
    void add_hit(RuleId rule);
    void add_states(const PacketContext& context, Subject subject, RuleStates& states);
    void sort();

    const RuleSet& rules_;
    std::vector<Candidate> found_;
    std::vector<ScannedBuffer> scanned_;

    // So that each pattern is looked at once in a job, and each rule once in a call.
    std::uint64_t visit_ = 0;
    std::uint64_t call_visit_ = 0;
    std::vector<std::uint64_t> pattern_visits_;
    std::vector<Mark> rule_marks_;

    std::vector<Candidate> unsorted_;
    std::vector<std::uint64_t> rule_bits_;  // All clear between sorts.
};

}  // namespace fyke

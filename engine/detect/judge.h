// The second half of the pipeline: from the rules that match a frame to its verdict and alerts.
// Frames are judged in the order in which they came.
#pragma once

#include <vector>

#include "engine/detect/counters.h"
#include "engine/detect/detector.h"
#include "engine/detect/spoilt_datagrams.h"
#include "engine/detect/tags.h"
#include "engine/detect/witness.h"

namespace fyke {

class Judge {
public:
    Judge(const RuleSet& rules, const PipelineOptions& options, Pool& pool, Counters& counters,
          Thresholds& thresholds, Tags& tags, SpoiltDatagrams& spoilt);

    // The result lasts until the next call. A monitor carries out no verdict.
    Judgement judge(const Burst& burst, bool is_monitoring);

    std::span<const RuleCost> costs() const noexcept { return detector_.costs(); }

private:
    Verdict judge(const Case& item, std::span<const Inspection> inspections);
    bool has_spoilt_fragment(const Case& item, std::span<const Inspection> inspections);
    void spoil_fragments(const Case& item, std::span<const Inspection> inspections,
                         Verdict verdict);
    bool drops_for_limit(std::span<const Inspection> inspections, bool has_unsettled_block);
    bool could_block(const Inspection& inspection) const;
    void settle_matches(Time time);
    Action act(const Case& item, std::span<const Inspection> inspections);
    void raise_alerts(const Case& item, Action taken);
    void refuse(const Case& item, const Inspection& inspection);
    void remember_drop(const Inspection& inspection, Verdict reason);

    const RuleSet& rules_;
    PipelineOptions options_;
    bool enforces_ = false;  // For the burst at hand.
    Pool& pool_;
    Counters& counters_;
    Thresholds& thresholds_;
    Detector detector_;
    Tags& tags_;
    SpoiltDatagrams& spoilt_;
    std::optional<Witness> witness_;

    const Burst* burst_ = nullptr;
    std::vector<Match> matches_;
    std::vector<Verdict> verdicts_;
    std::vector<Alert> alerts_;
    std::vector<Reply> replies_;
    std::vector<std::uint32_t> tagged_;
};

}  // namespace fyke

// Gathers what an alert saw: its packet, its transaction's fields, and the bytes that matched.
#pragma once

#include <memory>

#include "engine/detect/evaluator.h"
#include "engine/pipeline/burst.h"
#include "engine/pipeline/evidence.h"
#include "engine/pipeline/options.h"

namespace fyke {

class AlertContext {
public:
    AlertContext(const RuleSet& rules, const PipelineOptions& options);

    std::shared_ptr<const Evidence> gather(const Burst& burst, const FrameResult& result,
                                           const Match& match);

private:
    std::vector<Excerpt> excerpts_of(const Match& match);

    const RuleSet& rules_;
    EvidenceLevel level_;
    bool has_passwords_;
    InspectionCounts uncounted_;
    Tally tally_{uncounted_};
    Evaluator evaluator_;
};

}  // namespace fyke

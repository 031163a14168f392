// Gathers an alert's evidence. To learn which bytes matched it runs the rule again, with a trace,
// so that rules which do not alert pay nothing.
#pragma once

#include <memory>

#include "engine/detect/detector.h"
#include "engine/detect/evidence.h"

namespace fyke {

class Witness {
public:
    Witness(const RuleSet& rules, const PipelineOptions& options);

    // `item` is one of the burst's cases, and `match` one of its matches.
    std::shared_ptr<const Evidence> gather(const Burst& burst, const Case& item,
                                           const Match& match);

private:
    std::vector<Excerpt> excerpts_of(const Match& match);

    const RuleSet& rules_;
    EvidenceLevel level_;
    Tally uncounted_;
    Evaluator evaluator_;
};

}  // namespace fyke

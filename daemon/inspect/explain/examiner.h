// Holds one rule against one packet, a condition at a time, with the pipeline's own tests and
// evaluator. Unlike the pipeline it tries the payload whatever the header says, so that a packet
// which only an address keeps out is seen to be close.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/inspect/explain/conditions.h"
#include "engine/compile/rule_set.h"
#include "engine/detect/evaluator.h"
#include "engine/detect/trace.h"
#include "engine/pipeline/burst.h"
#include "engine/pipeline/options.h"

namespace fyke {

// Why something did not hold or happen.
struct Cause {
    std::string_view name{};  // For programs.
    std::string words{};
};

struct Finding {
    enum class State { held, failed, not_reached };

    std::string option{};
    State state = State::held;
    Cause cause{};  // Has words for what held too: what was there.
    std::string_view buffer{};
    std::optional<std::int64_t> cursor{};
    std::optional<Excerpt> bytes{};
};

// An attempt, cheap enough to make for every packet. It borrows from the burst.
struct Trial {
    static constexpr std::size_t tie = 500;  // Of closeness: no near miss adds more.

    const Inspection* inspection = nullptr;
    Subject subject{};  // None if the rule reads no payload, or the packet shows none.
    Trace trace{};
    std::size_t closeness = 0;
};

class Examiner {
public:
    Examiner(const RuleSet& rules, const Program& program, std::vector<RuleCondition> conditions,
             const Limits& limits);

    Trial try_on(const Inspection& inspection, Subject subject);

    // `has_matched`: the pipeline says so, and it may know of bytes or flowbits that are gone by
    // now.
    std::vector<Finding> findings(const Trial& trial, bool has_matched) const;

private:
    Trace trace_on(const Inspection& inspection, Subject subject);
    bool holds(const RuleCondition& condition, const Trial& trial) const;
    bool side_holds(RuleCondition::Kind kind, const Trial& trial, Direction way) const;
    Direction way_of_header(const Trial& trial) const;
    std::optional<Cause> flow_fault(const Trial& trial) const;
    Cause header_cause(const RuleCondition& condition, const Trial& trial, bool held) const;
    Cause flowbit_cause(std::size_t index) const;
    void describe_check(std::size_t step, const Trial& trial, Finding& finding) const;

    const RuleSet& rules_;
    const Program& program_;
    std::vector<RuleCondition> conditions_;
    std::vector<Rule> packet_tests_;  // A rule for each, with nothing else.
    InspectionCounts counts_;
    Tally tally_{counts_};
    Evaluator evaluator_;
    Flowbits no_flowbits_;
};

}  // namespace fyke

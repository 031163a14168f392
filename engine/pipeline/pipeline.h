// From frames to verdicts and records: all that one worker does between its ports.
//
// Submitting a burst decodes it and starts its scan; collecting inspects it. A device can so work
// on one burst while the worker takes in the next. The results never depend on how many are in
// flight.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "engine/detect/rule_cost.h"
#include "engine/match/contract.h"
#include "engine/packet/frame.h"
#include "engine/pipeline/counters.h"
#include "engine/pipeline/insight.h"
#include "engine/pipeline/options.h"
#include "engine/pipeline/record.h"

namespace fyke {

class RuleSet;
class Thresholds;

enum class FlowOrder : bool { leave, unblock };
using FlowVisitor = std::function<FlowOrder(const FlowSummary&)>;

class Pipeline {
public:
    static constexpr std::size_t most_in_flight = 4;

    // Without `thresholds` to share, it has its own.
    Pipeline(std::shared_ptr<const RuleSet> rules, const PipelineOptions& options,
             std::shared_ptr<Thresholds> thresholds = nullptr);
    ~Pipeline();

    // Needs in_flight() < most_in_flight. The frames' bytes stay put until the burst is collected.
    void submit(std::span<const Frame> frames);

    // At the end of the input: submits a burst of no frames, with some of what flows still hold.
    // False, and nothing submitted, once no flow is left.
    bool submit_leftovers();

    // Likewise, for flows whose time is up. Packets end those too, but a link may be quiet.
    bool submit_expired(Time now);

    // Of the oldest burst, valid until the next call. None if no burst is in flight, or if it is
    // not ready and `wait` is no.
    std::optional<BurstResult> collect(Wait wait);

    // Needs in_flight() == 0. Whether overload may forward the frame uninspected. If it could be of
    // a flow that is blocked or has had a segment dropped, it must be submitted as usual.
    bool may_shed(const Frame& frame) const noexcept;

    // For a frame that has had its verdict.
    FlowStanding standing_of(const Frame& frame) const noexcept;

    std::size_t in_flight() const noexcept;
    const Counters& counters() const noexcept;
    std::size_t open_flows() const noexcept;
    std::size_t memory_in_use() const noexcept;
    std::span<const RuleCost> rule_costs() const noexcept;  // By id; empty without a stopwatch.

    // Needs in_flight() == 0. Flows stay, with their flowbits and blocks; so do thresholds and
    // tags.
    void replace_rules(std::shared_ptr<const RuleSet> rules);

    // A monitor forwards everything and sends no reset. Its alerts say what it would have done.
    void set_monitoring(bool is_monitoring) noexcept;

    // Visits a few thousand flows, so that packets need not wait for a whole table. Start from 0,
    // and go on from the place returned. A flow that moves in between may be missed or met twice.
    std::optional<std::size_t> visit_flows(std::size_t from, const FlowVisitor& visit);

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace fyke

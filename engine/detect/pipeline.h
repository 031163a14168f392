// From frames to verdicts and alerts: all that one worker does between its ports.
//
// Submitting a burst decodes it and starts its scan; collecting judges it. A device can so work on
// one burst while the worker takes in the next. The results never depend on how many are in flight.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "engine/detect/alert.h"
#include "engine/detect/counters.h"
#include "engine/detect/options.h"
#include "engine/match/contract.h"
#include "engine/packet/frame.h"

namespace fyke {

class RuleSet;

class Pipeline {
public:
    static constexpr std::size_t most_in_flight = 4;

    Pipeline(std::shared_ptr<const RuleSet> rules, const PipelineOptions& options);
    ~Pipeline();

    // Needs in_flight() < most_in_flight. The frames' bytes stay put until the burst is collected.
    void submit(std::span<const Frame> frames);

    // At the end of the input: submits a burst of no frames, with some of what flows still hold.
    // False, and nothing submitted, once no flow is left.
    bool submit_leftovers();

    // Of the oldest burst, valid until the next call. None if no burst is in flight, or if it is
    // not ready and `wait` is no.
    std::optional<Judgement> collect(Wait wait);

    std::size_t in_flight() const noexcept;
    const Counters& counters() const noexcept;

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace fyke

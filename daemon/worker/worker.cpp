#include "daemon/worker/worker.h"

#include <algorithm>
#include <array>

namespace fyke {

static_assert(most_held_bursts <= Pipeline::most_in_flight);

Worker::Worker(Port& port, AlertWriter& alerts, WorkerSetup setup)
    : port_(port),
      alerts_(alerts),
      setup_(std::move(setup)),
      pipeline_(setup_.rules, setup_.options) {}

bool Worker::turn() {
    if (const auto burst = port_.receive(); !burst.empty()) {
        submit(burst);
        // A device may go on scanning while the next burst is decoded.
        while (finish_burst(in_flight_.size() == most_held_bursts ? Wait::yes : Wait::no)) continue;
        return true;
    }
    if (finish_burst(Wait::yes) || port_.await_frames()) return true;

    while (pipeline_.submit_leftovers())
        alerts_.push(setup_.index, pipeline_.collect(Wait::yes)->alerts, setup_.capture,
                     setup_.rules);
    return false;
}

void Worker::submit(std::span<const Frame> burst) {
    Selection& selection = in_flight_.spare() = {burst, {}};
    in_flight_.push();
    if (setup_.filter.is_empty()) return pipeline_.submit(burst);

    std::array<Frame, burst_size> selected;
    std::size_t count = 0;
    for (std::size_t i = 0; i < burst.size(); ++i) {
        selection.filtered[i] = !setup_.filter.matches(burst[i]);
        if (!selection.filtered[i]) selected[count++] = burst[i];
    }
    filtered_ += burst.size() - count;
    pipeline_.submit(std::span(selected).first(count));
}

bool Worker::finish_burst(Wait wait) {
    const auto judgement = pipeline_.collect(wait);
    if (!judgement) return false;

    const Selection& selection = in_flight_.pop();
    BurstMask dropped;
    auto verdict = judgement->verdicts.begin();
    for (std::size_t i = 0; i < selection.burst.size(); ++i)
        if (!selection.filtered[i]) dropped[i] = *verdict++ != Verdict::forward;
    for (const Reply& reply : judgement->replies) port_.send(reply);
    if (!judgement->tagged.empty()) save_tagged(selection, judgement->tagged);
    port_.release(dropped);
    alerts_.push(setup_.index, judgement->alerts, setup_.capture, setup_.rules);
    return true;
}

// `tagged` counts among the frames that the pipeline saw.
void Worker::save_tagged(const Selection& selection, std::span<const std::uint32_t> tagged) {
    std::uint32_t seen = 0;
    for (std::size_t i = 0; i < selection.burst.size(); ++i)
        if (!selection.filtered[i] && std::ranges::binary_search(tagged, seen++))
            alerts_.push_tagged(setup_.index, selection.burst[i]);
}

Totals Worker::totals() const { return {.pipeline = pipeline_.counters(), .filtered = filtered_}; }

}  // namespace fyke

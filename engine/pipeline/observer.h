// A way to watch a pipeline give verdicts, for explaining what it did. It can change nothing.
#pragma once

#include <span>

#include "engine/pipeline/burst.h"

namespace fyke {

class Observer {
public:
    enum class Filter { suppression, event_filter };

    virtual ~Observer() = default;

    // Each frame in turn, with all its matches: also those that do not act, or that a `pass` rule
    // will excuse. One of a blocked flow was not inspected.
    virtual void inspected(const Burst& burst, const FrameResult& result,
                           std::span<const Inspection> inspections, std::span<const Match> matches,
                           bool is_blocked) = 0;

    // Then, for each of those matches that acts: whether a filter kept it from being an alert.
    virtual void acted(const Match& match, std::optional<Filter> withheld_by) = 0;
};

}  // namespace fyke

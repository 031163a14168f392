// How far a run of the evaluator got, and what each check saw on the way there.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "engine/detect/excerpt.h"
#include "engine/detect/input.h"

namespace fyke {

class Trace {
public:
    // The buffer and the cursor as a check found them.
    struct Stop {
        std::shared_ptr<const std::string> bytes;
        std::int64_t origin = 0;
        std::int64_t cursor = 0;
        Growth growth = Growth::complete;
    };

    // For the evaluator, which also enters the step after the last when the rule matches.
    void enter(std::size_t step, const View& view, std::int64_t cursor);

    // By step, on the way that led furthest. Unless the rule matched, the last one failed.
    const std::vector<Stop>& stops() const noexcept { return furthest_; }

    // What the content or regex at `step` matched, if it held; for a regex, its shortest match.
    std::optional<Excerpt::Mark> mark(const Rule& rule, std::size_t step) const;

    // The bytes around all those marks.
    std::vector<Excerpt> excerpts(const Rule& rule) const;

private:
    std::vector<Stop> path_;
    std::vector<const std::uint8_t*> sources_;  // Where each of those found its bytes.
    std::vector<Stop> furthest_;
};

// What the rule may have taken for the payload, for trying it again. The packet's own bytes come
// first, since the stream may hold an older match too.
std::vector<View> views_tried(const Program& program, Subject subject);

// The option that names the buffer which the check at `step` finds chosen.
std::string_view buffer_name(const Rule& rule, std::size_t step);

}  // namespace fyke

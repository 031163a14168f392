#include "engine/detect/pipeline.h"

#include <algorithm>
#include <array>

#include "engine/detect/intake.h"
#include "engine/detect/judge.h"
#include "engine/detect/keys.h"
#include "engine/detect/rule_set.h"

namespace fyke {
namespace {

constexpr std::size_t flows_ended_at_once = 64;

AppOptions app_options(const RuleSet& rules, const PipelineOptions& options) {
    return {.window = options.limits.window,
            .longest_head = options.limits.http_head,
            .most_decompressed = options.limits.decompressed,
            .previews = options.is_inline && rules.can_drop(),
            .wanted = rules.buffers()};
}

View view_of(const Section& section, Buffer buffer) noexcept {
    if (buffer == Buffer::data) return section.data;
    if (buffer == Buffer::client_body) return section.client_body;
    return section.fields == nullptr ? View{} : View::whole((*section.fields)[buffer]);
}

// A job has a buffer's fresh bytes, and enough before them for any key that ends among them.
void add_jobs(const Section& section, const ScanPlan& plan, Burst& burst) {
    for (const auto& [buffer, group] : plan.scans) {
        const View view = view_of(section, buffer);
        if (view.fresh == 0) continue;
        const Bytes bytes =
            view.bytes.last(std::min(view.bytes.size(), view.fresh + longest_key - 1));
        burst.jobs.push_back({.group = group,
                              .bytes = bytes,
                              .starts_buffer = view.end() == std::ssize(bytes),
                              .ends_buffer = !view.grows() && !section.is_preview,
                              .tag = static_cast<std::uint32_t>(burst.jobs.size())});
        burst.sources.push_back({static_cast<std::uint32_t>(burst.plans.size()),
                                 static_cast<std::uint32_t>(bytes.size() - view.fresh), buffer});
    }
    burst.plans.push_back(&plan);
}

}  // namespace

struct Pipeline::Parts {
    Parts(std::shared_ptr<const RuleSet> rule_set, const PipelineOptions& options)
        : rules(std::move(rule_set)),
          pool(options.limits.memory),
          intake(pool, options, app_options(*rules, options), counters),
          judge(*rules, options, pool, counters),
          scanner(rules->matcher().open()) {}

    Burst& newest() noexcept { return bursts[submitted % bursts.size()]; }

    void start_scan(Burst& burst) {
        for (const Inspection& inspection : burst.inspections) {
            while (burst.plans.size() < inspection.sections_end) {
                const Section& section = burst.sections[burst.plans.size()];
                const Lane& lane =
                    rules->lanes().find(inspection.packet.transport, section.direction,
                                        section.service, inspection.server_port());
                add_jobs(section, lane.plan_for(section), burst);
            }
        }
        burst.pool_mark = pool.mark();
        scanner->submit(burst.jobs);
        ++submitted;
    }

    std::shared_ptr<const RuleSet> rules;
    Counters counters;
    Pool pool;
    Intake intake;
    Judge judge;
    std::array<Burst, most_in_flight> bursts;
    std::unique_ptr<Scanner> scanner;  // Goes first, since a device may still be reading a burst.
    std::size_t submitted = 0;
    std::size_t collected = 0;
};

Pipeline::Pipeline(std::shared_ptr<const RuleSet> rules, const PipelineOptions& options)
    : parts_(std::make_unique<Parts>(std::move(rules), options)) {}

Pipeline::~Pipeline() = default;

void Pipeline::submit(std::span<const Frame> frames) {
    Burst& burst = parts_->newest();
    for (const Frame& frame : frames) parts_->intake.take(frame, burst);
    parts_->start_scan(burst);
}

bool Pipeline::submit_leftovers() {
    Burst& burst = parts_->newest();
    if (!parts_->intake.end_flows(flows_ended_at_once, burst)) return false;
    parts_->start_scan(burst);
    return true;
}

std::optional<Judgement> Pipeline::collect(Wait wait) {
    Burst& burst = parts_->bursts[parts_->collected % most_in_flight];
    if (in_flight() == 0 || !parts_->scanner->collect(burst.hits, wait)) return std::nullopt;
    if (!std::ranges::is_sorted(burst.hits, {}, &Hit::tag)) std::ranges::sort(burst.hits);
    const Judgement judgement = parts_->judge.judge(burst);
    burst.clear();
    parts_->pool.reclaim(burst.pool_mark);
    ++parts_->collected;
    return judgement;
}

std::size_t Pipeline::in_flight() const noexcept { return parts_->submitted - parts_->collected; }

const Counters& Pipeline::counters() const noexcept { return parts_->counters; }

}  // namespace fyke

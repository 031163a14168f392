#include "engine/detect/pipeline.h"

#include <algorithm>
#include <array>

#include "engine/detect/intake.h"
#include "engine/detect/jobs.h"
#include "engine/detect/judge.h"
#include "engine/detect/rule_set.h"

namespace fyke {
namespace {

constexpr std::size_t flows_ended_at_once = 64;
constexpr std::size_t places_visited_at_once = 4096;

AppOptions app_options(const RuleSet& rules, const PipelineOptions& options) {
    return {.window = options.limits.window,
            .longest_head = options.limits.http_head,
            .most_decompressed = options.limits.decompressed,
            .previews = options.is_inline && rules.can_drop(),
            .joins_heads = rules.joins_heads(),
            .wanted = rules.buffers()};
}

FlowSummary summarise(Flows::Entry& entry) {
    Flow& flow = entry.state();
    return {.client = flow.client,
            .server = flow.server,
            .vlan = flow.vlan,
            .transport = flow.transport,
            .service = flow.application.service(),
            .phase = entry.phase(),
            .is_v6 = flow.is_v6,
            .is_blocked = flow.is_held(),
            .streamed = {flow.tcp.stream(Direction::to_server).next(),
                         flow.tcp.stream(Direction::to_client).next()},
            .last_seen = entry.used()};
}

// The segment that was dropped then passes as a mere repeat.
void unblock(Flow& flow) {
    flow.is_blocked = flow.has_drops = false;
    if (flow.memory) flow.memory->dropped.release();
}

}  // namespace

struct Pipeline::Parts {
    Parts(std::shared_ptr<const RuleSet> rule_set, const PipelineOptions& options,
          std::shared_ptr<Thresholds> shared)
        : rules(std::move(rule_set)),
          options(options),
          thresholds(shared ? std::move(shared) : std::make_shared<Thresholds>(options.hash_seed)),
          pool(options.limits.memory),
          intake(pool, options, app_options(*rules, options), counters),
          judge(std::in_place, *rules, options, pool, counters, *thresholds, tags, spoilt),
          scanner(rules->matcher().open()) {}

    Burst& newest() noexcept { return bursts[submitted % bursts.size()]; }

    void start_scan(Burst& burst) {
        plan_scans(rules->lanes(), burst);
        burst.pool_mark = pool.mark();
        scanner->submit(burst.jobs);
        ++submitted;
    }

    std::shared_ptr<const RuleSet> rules;
    PipelineOptions options;
    std::shared_ptr<Thresholds> thresholds;
    Tags tags;
    bool is_monitoring = false;
    Counters counters;
    Pool pool;
    SpoiltDatagrams spoilt{pool, options, counters};
    Intake intake;
    std::optional<Judge> judge;  // Made anew for each rule set.
    std::array<Burst, most_in_flight> bursts;
    std::unique_ptr<Scanner> scanner;  // Goes first, since a device may still be reading a burst.
    std::size_t submitted = 0;
    std::size_t collected = 0;
};

Pipeline::Pipeline(std::shared_ptr<const RuleSet> rules, const PipelineOptions& options,
                   std::shared_ptr<Thresholds> thresholds)
    : parts_(std::make_unique<Parts>(std::move(rules), options, std::move(thresholds))) {}

Pipeline::~Pipeline() = default;

void Pipeline::submit(std::span<const Frame> frames) {
    Burst& burst = parts_->newest();
    parts_->intake.take(frames, burst);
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
    const Judgement judgement = parts_->judge->judge(burst, parts_->is_monitoring);
    burst.clear();
    parts_->pool.reclaim(burst.pool_mark);
    // With none in flight, the next burst takes the same place, which is warm in the cache.
    if (++parts_->collected == parts_->submitted) parts_->collected = parts_->submitted = 0;
    return judgement;
}

bool Pipeline::may_shed(const Frame& frame) const noexcept {
    return parts_->is_monitoring || parts_->intake.may_shed(frame);
}

std::size_t Pipeline::in_flight() const noexcept { return parts_->submitted - parts_->collected; }

const Counters& Pipeline::counters() const noexcept { return parts_->counters; }

std::size_t Pipeline::open_flows() const noexcept { return parts_->intake.flows().size(); }

std::size_t Pipeline::memory_in_use() const noexcept { return parts_->pool.in_use(); }

std::span<const RuleCost> Pipeline::rule_costs() const noexcept { return parts_->judge->costs(); }

void Pipeline::replace_rules(std::shared_ptr<const RuleSet> rules) {
    Parts& parts = *parts_;
    parts.scanner.reset();  // A device may serve one scanner at a time.
    parts.scanner = rules->matcher().open();
    parts.judge.emplace(*rules, parts.options, parts.pool, parts.counters, *parts.thresholds,
                        parts.tags, parts.spoilt);
    parts.intake.set_app_options(app_options(*rules, parts.options));
    parts.rules = std::move(rules);
}

void Pipeline::set_monitoring(bool is_monitoring) noexcept {
    parts_->is_monitoring = is_monitoring;
    parts_->intake.set_monitoring(is_monitoring);
}

std::optional<std::size_t> Pipeline::visit_flows(std::size_t from, const FlowVisitor& visit) {
    Flows& flows = parts_->intake.flows();
    const std::size_t to = std::min(from + places_visited_at_once, flows.places());
    for (std::size_t place = from; place < to; ++place)
        if (Flows::Entry* entry = flows.at(place);
            entry && visit(summarise(*entry)) == FlowOrder::unblock)
            unblock(entry->state());
    return to < flows.places() ? std::optional(to) : std::nullopt;
}

}  // namespace fyke

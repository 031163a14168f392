// What the parts of the preprocessor share: the burst that they add to, the rules that it is for,
// and the worker's memory and counters.
#pragma once

#include <optional>

#include "engine/compile/rule_set.h"
#include "engine/pipeline/burst.h"
#include "engine/pipeline/counters.h"
#include "engine/pipeline/files.h"
#include "engine/pipeline/options.h"

namespace fyke {

class BurstBuilder {
public:
    BurstBuilder(Pool& pool, Pool& record_pool, const PipelineOptions& options, Counters& counters)
        : pool(pool),
          record_pool(record_pool),
          options(options),
          counters(counters),
          tally(counters) {}

    void use_rules(const RuleSet& rules);
    const RuleSet& rules() const noexcept { return *rules_; }
    const RuleGroup& group_of(Flow& flow, Direction direction) const noexcept {
        if (flow.grouped_under != rules_serial_ || flow.grouped_as != flow.app.service())
            regroup(flow);
        return *flow.groups[direction];
    }

    void start_burst(Burst& burst) noexcept {
        burst_ = &burst;
        is_overloaded_ = false;
    }
    Burst& burst() const noexcept { return *burst_; }

    ParserContext parser_context(Flow& flow) noexcept {
        return {.pool = pool,
                .record_pool = record_pool,
                .options = parser_options_,
                .tally = tally,
                .charsets = charsets_,
                .updates = burst_->batch.updates,
                .last_transaction = flow.last_transaction,
                .saw_start = flow.tcp.saw_syn(),
                .is_two_sided = flow.tcp.is_two_sided(),
                .is_overloaded = is_overloaded_,
                .time = now,
                .transactions = &burst_->transactions};
    }

    // It gets all that is shown and found until it is completed, and lasts until the next is added.
    Inspection& add(const Packet& packet) { return burst_->inspections.emplace_back(packet); }
    void complete(Inspection& inspection) noexcept;

    // As a payload by itself. Null for a bare ACK; but an empty datagram may lack what a rule asks
    // for.
    Payload* show_alone(const Inspection& inspection, Bytes bytes);

    // A malformed or forged packet, of which only the anomaly counts.
    void refuse(const Packet& packet, Anomaly anomaly);
    void count_defect(Defect defect, std::size_t bytes) noexcept;

    // All the inspections since the last frame become one result.
    void start_frame(const Frame& frame) noexcept;
    FrameResult& end_frame(const Frame& frame, Verdict verdict);

    // Likewise, with no frame. While one is under way they go with that.
    void end_without_frame(Time time);

    const Findings& frame_findings() const noexcept { return frame_findings_; }

    Pool& pool;
    Pool& record_pool;
    const PipelineOptions& options;
    Counters& counters;
    Tally tally;
    Time now{};  // Never goes back.

private:
    void regroup(Flow& flow) const noexcept;

    const RuleSet* rules_ = nullptr;
    std::uint32_t rules_serial_ = 0;
    ParserOptions parser_options_;
    Charsets charsets_;
    std::optional<FileMagic> magic_;
    Burst* burst_ = nullptr;
    std::uint64_t frame_number_ = 0;
    bool is_overloaded_ = false;  // As the latest frame said.
    Findings frame_findings_;
};

}  // namespace fyke

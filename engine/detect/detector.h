// Finds the rules that match a packet: by its headers, in its payload, and in what was parsed from
// it.
#pragma once

#include "engine/detect/detection_context.h"

namespace fyke {

class Detector {
public:
    Detector(const RuleSet& rules, const DetectionOptions& options, Pool& pool,
             Thresholds& thresholds, Tally& tally)
        : context_(rules, options, pool, thresholds, tally) {}

    // The batch has its hits. A busy burst is timed only now and then.
    void start_burst(const ScanBatch& batch, bool is_busy) noexcept;

    // The packets of a frame add to its matches, and change flowbits.
    void start_frame(Time time) noexcept;
    void inspect(const PacketContext& packet);
    std::vector<Match>& matches() noexcept { return context_.matches.all(); }

    // Whether a rule that can block ran out of steps on this frame.
    bool has_unsettled_block() const noexcept { return context_.has_unsettled_block; }

    std::span<const RuleCost> costs() const noexcept { return context_.costs; }

private:
    void try_header_rules(const PacketContext& packet);
    void try_without_payload(const PacketContext& packet, std::span<const RuleId> rules);
    void try_payload_rules(const PacketContext& packet);

    DetectionContext context_;
    std::uint64_t busy_bursts_ = 0;
    std::vector<RuleId> header_rules_;
};

// Whether any rule that reads no payload may match the packet.
bool has_header_rules(const RuleSet& rules, const RuleGroup& group, const Packet& packet) noexcept;

}  // namespace fyke

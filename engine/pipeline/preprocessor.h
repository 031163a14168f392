// The first half of the pipeline: from a frame through decoding, flows, reassembly and parsers to
// the payloads and updates that rules will be tried on.
#pragma once

#include <span>
#include <vector>

#include "engine/packet/link.h"
#include "engine/pipeline/flow_tracker.h"
#include "engine/pipeline/insight.h"
#include "engine/pipeline/ip_reassembler.h"

namespace fyke {

class Preprocessor {
public:
    Preprocessor(Pool& pool, Pool& record_pool, const PipelineOptions& options, Counters& counters)
        : out_(pool, record_pool, options, counters), dropped_events_(options.dropped_events()) {}

    void use_rules(const RuleSet& rules) { out_.use_rules(rules); }

    void take(std::span<const Frame> frames, Burst& burst);

    // Ends up to `most` flows and datagrams, as at the end of a capture. False if there were none.
    bool end_flows(std::size_t most, Burst& burst);

    // Likewise, of the flows whose time is up by `now`.
    bool expire_flows(Time now, std::size_t most, Burst& burst);

    Flows& flows() noexcept { return tracker_.flows(); }
    bool may_shed(const Frame& frame) const noexcept;  // See Pipeline.
    FlowStanding standing_of(const Frame& frame) const noexcept;

private:
    enum class Decoding : std::uint8_t { not_ip, malformed, sound };

    // The outermost packet of a frame, and then each that is inside it.
    struct Arrival {
        Packet packet{};
        Decoding decoding = Decoding::not_ip;
        HashedKey key{};
        Flows::Entry* guess = nullptr;  // Only to prefetch by. A flow that ends outlasts its burst.
    };

    void prefetch_flows(std::size_t next);
    Decoding decode(const Result<Carried, Defect>& carried, const Frame& frame, Packet& packet);
    void take(const Frame& frame, Arrival& arrival);
    bool take_predicted(const Frame& frame, const Arrival& arrival);
    void take_uninspected(const Frame& frame, const Packet& packet, Flow& flow,
                          Direction direction);
    void take_next_segment(const Frame& frame, const Packet& packet, Flow& flow,
                           Direction direction);
    Verdict take_layers(const Frame& frame, Arrival& arrival, int depth);
    bool defragment(Packet& packet, const Frame& frame, int depth);
    bool passes_checksums(const Packet& packet);
    void take_packet(const Arrival& arrival, const Frame& frame, bool is_tunnel);
    void take_in_flow(Inspection& inspection, Flows::Entry& entry, const Frame& frame);
    Verdict verdict_on_anomalies() const noexcept;
    const Flow* peek_flow(const Packet& packet, bool is_tunnel, const Frame& frame) const noexcept;

    BurstBuilder out_;
    AnomalySet dropped_events_;
    IpReassembler fragments_{out_};
    TcpReassembler tcp_{out_};
    FlowTracker tracker_{out_, tcp_};
    std::vector<Arrival> arrivals_;
};

}  // namespace fyke

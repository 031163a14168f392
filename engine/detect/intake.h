// The first half of the pipeline: from a frame through decoding, flows and application parsers to
// the sections that rules will be tried on. It never looks at a rule.
#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "engine/detect/burst.h"
#include "engine/detect/counters.h"
#include "engine/detect/options.h"
#include "engine/flow/defragmenter.h"
#include "engine/packet/link.h"

namespace fyke {

class Intake {
public:
    Intake(Pool& pool, const PipelineOptions& options, const AppOptions& app_options,
           Counters& counters);

    void take(std::span<const Frame> frames, Burst& burst);

    // Ends up to `most` flows, as at the end of a capture. False if there were none.
    bool end_flows(std::size_t most, Burst& burst);

    void set_app_options(const AppOptions& options) noexcept { app_options_ = options; }
    void set_monitoring(bool is_monitoring) noexcept;
    Flows& flows() noexcept { return flows_; }
    bool may_shed(const Frame& frame) const noexcept;  // See Pipeline.

private:
    // An FTP data connection that has been announced: from a host, to a host and port.
    using Announcement = std::pair<Address, Endpoint>;
    struct AnnouncementHash {
        std::uint64_t seed = 0;

        std::size_t operator()(const Announcement& announcement) const noexcept {
            const auto& [from, to] = announcement;
            return hash_words(seed,
                              {from.high, from.low, to.address.high, to.address.low, to.port});
        }
    };

    enum class Decoding : std::uint8_t { not_ip, malformed, sound };

    // The outermost packet of a frame, and then each that is inside it.
    struct Arrival {
        Packet packet{};
        Decoding decoding = Decoding::not_ip;
        HashedKey key{};
    };

    // intake.cpp
    void prefetch_flows(std::size_t next);
    Decoding decode(const Result<Carried, Defect>& carried, std::size_t frame_size, Packet& packet);
    void take(const Frame& frame, Arrival& arrival);
    Verdict take_layers(const Frame& frame, Arrival& arrival, int depth = 0);
    bool passes_checksums(const Packet& packet);
    bool defragment(Packet& packet, const Frame& frame, int depth);
    void take_mixed(const Defragmenter::Whole& whole, Packet packet, const Frame& frame, int depth);
    void show_remnants();
    void take_packet(const Arrival& arrival, const Frame& frame, bool is_tunnel);
    void take_in_flow(Inspection& inspection, Flows::Entry& entry, const Frame& frame);
    void leave_uninspected(const Packet& packet, Event event);
    void add(const Inspection& inspection);
    void complete(Inspection& inspection) noexcept;
    Verdict verdict_on(EventSet events) const noexcept;
    void count_defect(Defect defect, std::size_t bytes);
    void show_alone(const Inspection& inspection, Bytes bytes, bool is_early = false);

    // intake_flows.cpp
    HashedKey key_of(const Packet& packet, const Frame& frame) const noexcept;
    std::uint8_t inlet_of(const Frame& frame) const noexcept;
    FlowPhase phase_of(const Flow& flow) const noexcept;
    Flows::Entry* find_flow(const Arrival& arrival, const Frame& frame);
    Flows::Entry* start_flow(const FlowKey& key, const Packet& packet, bool from_client);
    bool make_room();
    bool evict_forged_block();
    bool evict_unproven();
    bool evict(FlowPhase phase);
    bool end_oldest(FlowPhase phase);
    bool expire(Flows::Entry& entry);
    void end_flow(Flows::Entry& entry);
    void show_leftovers(Flow& flow);
    void announce(const Flow& flow, Direction direction);

    // intake_tcp.cpp
    void take_segment(Inspection& inspection, const Frame& frame);
    bool is_turned_away(const Inspection& inspection);
    void take_payload(Inspection& inspection, std::int64_t offset);
    TcpStream::Arrival receive(Flow& flow, Direction direction, std::int64_t offset, Bytes payload);
    void doubt(Flow& flow, Direction direction, std::int64_t offset,
               std::optional<std::uint8_t> substitute = {});
    void close(Flow& flow, Direction direction);
    void deliver(Flow& flow, Direction direction, Bytes bytes);
    void deliver_waiting(Flow& flow, Direction direction);
    void show_message(Flow& flow, Direction direction, std::size_t segment, std::int64_t next);

    Pool& pool_;
    PipelineOptions options_;
    AppOptions app_options_;
    TcpStream::Options stream_options_;
    EventSet dropping_;
    bool fails_open_ = true;
    bool drops_limit_evasion_ = false;
    Charsets charsets_;
    Counters& counters_;
    Defragmenter defragmenter_;
    Flows flows_;
    std::pmr::unordered_map<Announcement, Time, AnnouncementHash> announcements_;
    Time now_{};  // Never goes back.
    std::uint64_t frames_ = 0;
    std::vector<Arrival> arrivals_;

    // Of the frame at hand.
    Burst* burst_ = nullptr;
    std::optional<AppContext> context_;
    EventSet events_ = 0;
};

}  // namespace fyke

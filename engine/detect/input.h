// What detection is given: packets, their payloads, and the updates that parsers have made of
// those.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/compile/rule_groups.h"
#include "engine/detect/detection_state.h"
#include "engine/packet/frame.h"

namespace fyke {

// The counts include each packet by the time that rules are tried on it.
struct FlowCounters {
    Time start{};
    EachWay<std::uint64_t> packets{};
    EachWay<std::uint64_t> bytes{};
};

// One IP packet, with the facts about its flow that held when it came.
struct PacketContext {
    Packet packet{};
    Pooled<DetectionState>* state = nullptr;  // Its flow's, if it has a flow.
    const RuleGroup* group = nullptr;         // Of its direction and service.
    Direction direction = Direction::to_server;
    ServiceId service = no_service;
    bool established = false;
    bool is_real = true;        // If not, a flow or a datagram has ended, and no packet came.
    bool headers_only = false;  // Its payload is inspected as part of another packet.
    bool joined_stream = false;
    bool is_refused = false;       // It is malformed or forged, and only its anomalies count.
    bool is_at_rest = false;       // No message is under way after it.
    bool is_unrecognised = false;  // Its direction has turned out to be of no known service.
    bool is_overloaded = false;    // See Frame.
    Findings findings{};
    EachWay<std::int64_t> stream_sizes{};
    const FlowCounters* counters = nullptr;  // Its flow's.
    Time time{};

    // Its places in the batch.
    std::uint32_t first_payload = 0;
    std::uint32_t payloads_end = 0;
    std::uint32_t first_update = 0;
    std::uint32_t updates_end = 0;

    bool has(Anomaly anomaly) const noexcept { return (findings.events & bit(anomaly)) != 0; }

    const Endpoint& sender(Direction way) const noexcept {
        return way == direction ? packet.source : packet.destination;
    }
    const Endpoint& receiver(Direction way) const noexcept { return sender(opposite(way)); }

    const RuleGroup& find_group(const RuleGroups& groups, Direction way,
                                ServiceId known_as) const noexcept {
        return groups.find(packet.transport, way, known_as, sender(Direction::to_server).port,
                           receiver(Direction::to_server).port);
    }
};

// Bytes as raw rules see them: one packet's, or the end of a reassembled TCP stream.
struct Payload {
    Direction direction = Direction::to_server;
    ServiceId service = no_service;
    std::uint8_t reading = 0;  // As in TxUpdate, and so is
    bool is_replay = false;
    bool is_stream = false;  // Then the offsets of `data` are those of the stream.
    bool is_early = false;   // A segment ahead of its turn, which the stream will show again.

    bool starts = false;             // Nothing of the stream before it matters any more.
    bool continues_pdu = false;      // No offset counts from the start of its segment.
    std::uint32_t segment = 0;       // How many bytes at its end are the packet's own.
    std::int64_t start = 0;          // Of its first turn, or of the early segment, in the stream.
    std::int64_t command_start = 0;  // The turn before which Snort's rules see nothing.
    std::span<const std::int64_t> turns{};  // Where each later turn starts.
    View data{};

    std::int64_t turn_start() const noexcept { return turns.empty() ? start : turns.back(); }
};

// What a rule is tried on: one of the two, or neither if it reads no payload.
struct Subject {
    explicit operator bool() const noexcept { return payload != nullptr || update != nullptr; }

    const View& data() const noexcept { return payload != nullptr ? payload->data : update->data; }
    Direction direction() const noexcept {
        return payload != nullptr ? payload->direction : update->direction;
    }
    ServiceId service() const noexcept {
        return payload != nullptr ? payload->service : update->service;
    }
    std::uint8_t reading() const noexcept {
        return payload != nullptr ? payload->reading : update->reading;
    }
    bool is_replay() const noexcept {
        return payload != nullptr ? payload->is_replay : update->is_replay;
    }

    const Payload* payload = nullptr;
    const TxUpdate* update = nullptr;
};

// The jobs for one payload or update.
struct Scans {
    const ScanPlan* plan = nullptr;
    std::uint32_t first_job = 0;
    std::uint32_t jobs_end = 0;
    std::optional<std::uint32_t> shared_job{};  // A payload's, which has the same fresh bytes.
};

// All that a burst of packets has to be scanned. Its vectors are used again and again.
struct ScanBatch {
    std::span<const Payload> payloads_of(const PacketContext& context) const noexcept {
        return std::span(payloads).first(context.payloads_end).subspan(context.first_payload);
    }
    std::span<const TxUpdate> updates_of(const PacketContext& context) const noexcept {
        return std::span(updates).first(context.updates_end).subspan(context.first_update);
    }

    // These two need sort_hits().
    std::span<const Hit> hits_of(std::uint32_t job) const noexcept {
        return {hits.data() + first_hits[job], hits.data() + first_hits[job + 1]};
    }
    bool has_hits(const Scans& scans) const noexcept {
        return first_hits[scans.shared_job.value_or(scans.first_job)] != first_hits[scans.jobs_end];
    }

    void clear() noexcept {
        payloads.clear();
        updates.clear();
        payload_scans.clear();
        update_scans.clear();
        jobs.clear();
        buffers.clear();
        hits.clear();
    }

    std::vector<Payload> payloads;
    std::vector<TxUpdate> updates;
    std::vector<Scans> payload_scans;  // Beside those two.
    std::vector<Scans> update_scans;
    std::vector<Job> jobs;          // A job's tag is its index.
    std::vector<BufferId> buffers;  // Beside those: where the bytes come from.
    std::vector<Hit> hits;
    std::vector<std::uint32_t> first_hits;  // By job, and one more for the end.
};

}  // namespace fyke

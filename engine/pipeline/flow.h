// All that is kept about a flow.
#pragma once

#include <cstdint>

#include "engine/detect/input.h"
#include "engine/flow/flow_table.h"
#include "engine/flow/inlets.h"
#include "engine/flow/tcp_connection.h"
#include "engine/pipeline/flow_log.h"
#include "engine/pipeline/readings.h"
#include "engine/pipeline/record.h"

namespace fyke {

// The part of a stream that was dropped, and is dropped again when it is sent again.
struct DroppedRange {
    std::int64_t from = INT64_MAX;
    std::int64_t to = INT64_MIN;
    Verdict reason = Verdict::forward;
};

// What Suricata's `pass` rules mean for a flow.
enum class FlowPass : std::uint8_t {
    open,
    awaited,  // A drop has been put off, since the client's first message may yet pass.
    missed,   // That message is over.
    granted,  // No rule applies any more.
};

// Packets are preprocessed some bursts before their verdicts, so the two have state of their own.
struct Flow : FlowCounters {
    Flow(Pool& pool, const Endpoint& client, const Endpoint& server, Transport transport,
         ServiceId service)
        : client(client),
          transport(transport),
          server(server),
          tcp(pool),
          app(service),
          raw{RawStream(pool), RawStream(pool)} {}

    Direction direction_of(const Packet& packet) const noexcept {
        return packet.source == client ? Direction::to_server : Direction::to_client;
    }

    bool is_held() const noexcept { return is_blocked || !dropped.empty(); }

    // Preprocessing.
    [[no_unique_address]] Endpoint client;  // So that what follows may fill its padding.
    std::uint16_t vlan = 0;
    Transport transport;
    bool is_v6 = false;
    bool was_answered = false;
    [[no_unique_address]] Endpoint server;
    EachWay<bool> has_closed{};                // The parser has been told of the FIN.
    EachWay<bool> has_lost_head{};             // The parser has given up on one that was too long.
    Direction speaker = Direction::to_server;  // Whose turn it is.
    bool is_unconfirmed = false;  // It took an older one's place on the word of one side alone.
    bool is_abandoned = false;    // See FlowPhase.
    Inlets inlets;
    std::uint16_t in_flight = 0;  // Its packets that have yet to get a verdict.
    ServiceId grouped_as = no_service;
    FlowPass pass = FlowPass::open;
    bool is_blocked = false;          // Set by the verdict stage.
    std::uint32_t grouped_under = 0;  // The rule set that `groups` are of, by its serial number.
    TransactionId last_transaction = 0;
    EachWay<const RuleGroup*> groups{};

    // Verdicts.
    PoolVector<DroppedRange> dropped;  // By direction, if it has had a segment dropped.
    Pooled<DetectionState> detection;

    TcpConnection tcp;
    AppLayer app;
    EachWay<RawStream> raw;
    PoolVector<Readings> readings;       // By direction, if any byte has been doubtful.
    PoolVector<SequenceRange> replaced;  // Of earlier connections that may still be open.
    PoolVector<FlowLog> log;             // One, if the recorder has had anything to remember.
};

using Flows = FlowTable<Flow>;

static_assert(sizeof(Flows::Entry) <= 640, "the allocator's next size is 768 bytes");

}  // namespace fyke

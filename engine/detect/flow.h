// All that is kept about a flow.
#pragma once

#include <cstdint>
#include <list>
#include <memory>

#include "engine/app/application.h"
#include "engine/detect/alert.h"
#include "engine/detect/evaluator.h"
#include "engine/detect/flowbits.h"
#include "engine/detect/readings.h"
#include "engine/detect/roster.h"
#include "engine/flow/flow_table.h"
#include "engine/flow/inlets.h"
#include "engine/flow/tcp_connection.h"

namespace fyke {

// A try at a rule that takes its buffer to begin at `start`.
struct Evaluation {
    std::int64_t start = 0;
    Progress progress{};
};

// A rule whose key has turned up in a message that is still going on.
struct Candidate {
    bool is_alive() const noexcept { return progress.is_alive() || !earlier.empty(); }

    RuleId rule = 0;
    bool has_fired = false;
    bool has_untried_key = false;  // It was hit, and has not been evaluated since.
    std::uint16_t unclaimed = 0;   // Matches on the wire that a parsed section may yet show again.
    std::int64_t floor = 0;        // How long the buffer was when it last fired.
    std::int64_t expires = 0;  // Once the buffer is this long, its key has slid out of the window.
    std::int64_t start = 0;    // Of the turn that `progress` counts from.
    Progress progress{};
    PoolVector<Evaluation> earlier{};  // From earlier turns, or from the head before a body.
};

using Candidates = PoolVector<Candidate>;

// What judging remembers of one direction.
struct Watch {
    bool empty() const noexcept {
        return message.empty() && parsed.empty() && file.empty() && fired_early.empty();
    }

    Candidates message;
    Candidates parsed;
    Candidates file;
    // On segments that came ahead of their turn. The message will match again, and must not alert.
    PoolVector<RuleId> fired_early;
    bool is_excused = false;  // A `pass` rule has matched the parsed message at hand.
};

// The part of a stream that was dropped, and is dropped again when it is sent again.
struct Dropped {
    std::int64_t from = INT64_MAX;
    std::int64_t to = INT64_MIN;
    Verdict reason = Verdict::forward;
};

// What judging remembers of a flow. Most flows never need it.
struct FlowMemory {
    FlowMemory(Pool& pool, std::shared_ptr<const Roster> roster)
        : roster(std::move(roster)), other_readings(&pool) {}

    bool empty() const noexcept {
        return flowbits.empty() && watches.to_server.empty() && watches.to_client.empty() &&
               other_readings.empty() && regex_debt == 0;
    }

    struct OtherReading {
        std::uint8_t reading = 0;
        EachWay<Watch> watches{};
    };

    std::shared_ptr<const Roster> roster;  // What the rule ids in `watches` refer to.
    Flowbits flowbits;
    EachWay<Watch> watches{};
    std::pmr::list<OtherReading> other_readings;
    PoolVector<Dropped> dropped;  // By direction, if the flow has any.
    std::int64_t regex_debt = 0;  // Steps of PCRE2 that its bytes have yet to pay for.
};

// Packets are taken in some bursts before they are judged, so the two have state of their own.
struct Flow {
    Flow(Pool& pool, const Endpoint& client, const Endpoint& server, Transport transport,
         Service service)
        : client(client),
          server(server),
          transport(transport),
          tcp(pool),
          application(service),
          raw{RawStream(pool), RawStream(pool)} {}

    Direction direction_of(const Packet& packet) const noexcept {
        return packet.source == client ? Direction::to_server : Direction::to_client;
    }

    bool is_held() const noexcept { return is_blocked || has_drops; }

    void forget_messages() noexcept {
        application.forget();
        raw.to_server.restart();
        raw.to_client.restart();
        readings.release();
    }

    // Taking in.
    Endpoint client;
    Endpoint server;
    std::uint16_t vlan = 0;
    Transport transport;
    bool is_v6 = false;
    bool was_answered = false;
    EachWay<bool> has_closed{};                // The parser has been told of the FIN.
    Direction speaker = Direction::to_server;  // Whose turn it is.
    bool is_unconfirmed = false;  // It took an older one's place on the word of one side alone.
    bool is_abandoned = false;    // See FlowPhase.
    Inlets inlets;
    std::uint16_t unjudged = 0;  // Its packets in flight.

    // Judging.
    bool is_blocked = false;
    bool has_drops = false;
    Pooled<FlowMemory> memory;

    TcpConnection tcp;
    Application application;
    EachWay<RawStream> raw;
    PoolVector<Readings> readings;  // By direction, if any byte has been doubtful.
};

using Flows = FlowTable<Flow>;

static_assert(sizeof(Flows::Entry) <= 640, "the allocator's next size is 768 bytes");

}  // namespace fyke

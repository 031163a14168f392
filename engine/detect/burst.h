// A burst of frames on its way through the pipeline: what taking them in produced, for the scan and
// then for judging. Its vectors are used again and again.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/detect/alert.h"
#include "engine/detect/flow.h"
#include "engine/detect/lanes.h"
#include "engine/packet/frame.h"

namespace fyke {

// One IP packet, with the facts about its flow that held when it came. A frame has several if it
// holds a tunnel or completes a datagram; a flow that ends makes one with no packet behind it.
struct Inspection {
    Packet packet{};
    Flow* flow = nullptr;        // None for a fragment, or when the table is full.
    const Lane* lane = nullptr;  // Of its direction and service, once the scan is planned.
    Direction direction = Direction::to_server;
    Service service = Service::unknown;
    bool established = false;
    bool is_real = true;
    bool headers_only = false;  // Its payload is inspected as part of another packet.
    bool is_new_syn = false;    // It is no part of its flow, but asks for a new one.
    bool joined_stream = false;
    bool repeats_some = false;   // It overlaps bytes that came ahead of their turn.
    bool continues_pdu = false;  // So no offset counts from the start of its payload.
    bool ends_flow = false;
    bool leaves_parser_idle = false;  // No parsed message is under way after it.
    bool is_refused = false;          // It is malformed or forged, and only its events count.
    LimitSet exceeded = 0;
    EventSet events = 0;
    std::int64_t offset = 0;           // Of its payload in the stream.
    std::uint32_t expected_ahead = 0;  // From its sequence number to the next one due.
    EachWay<std::int64_t> stream_sizes{};
    std::uint32_t sections_end = 0;

    bool has(Event event) const noexcept { return (events & bit(event)) != 0; }

    const Endpoint& sender(Direction way) const noexcept {
        return way == direction ? packet.source : packet.destination;
    }
    const Endpoint& receiver(Direction way) const noexcept { return sender(opposite(way)); }

    const Lane& find_lane(const Lanes& lanes, Direction way, Service known_as) const noexcept {
        return lanes.find(packet.transport, way, known_as, sender(Direction::to_server).port,
                          receiver(Direction::to_server).port);
    }
};

// The inspections that share a verdict: those of one frame, or of one flow's end.
struct Case {
    Frame frame{};
    std::uint64_t number = 0;
    bool has_frame = true;
    Verdict verdict = Verdict::forward;  // As far as taking it in has settled that.
    bool hit_limit = false;
    std::uint32_t inspections_end = 0;
};

// Where a job's bytes come from. A job's tag is its index.
struct JobSource {
    std::uint32_t section = 0;
    std::uint32_t overlap = 0;  // How many of its bytes an earlier job had.
    Buffer buffer = Buffer::data;
};

struct Burst {
    std::vector<Case> cases;
    std::vector<Inspection> inspections;
    std::vector<Section> sections;
    std::vector<const ScanPlan*> plans;  // By section.
    std::vector<Job> jobs;
    std::vector<JobSource> sources;
    std::vector<Hit> hits;
    std::vector<Pooled<Flows::Entry>> ended_flows;
    std::uint64_t pool_mark = 0;

    // `inspection` is one of this burst's.
    std::span<const Section> sections_of(const Inspection& inspection) const noexcept {
        const std::size_t first =
            &inspection == inspections.data() ? 0 : std::prev(&inspection)->sections_end;
        return std::span(sections).subspan(first, inspection.sections_end - first);
    }

    void clear() noexcept {
        cases.clear();
        inspections.clear();
        sections.clear();
        plans.clear();
        jobs.clear();
        sources.clear();
        hits.clear();
        ended_flows.clear();
    }
};

}  // namespace fyke

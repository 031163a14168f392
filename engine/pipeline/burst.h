// A burst of frames on its way through the pipeline: what preprocessing made of them, for the scan
// and then for their verdicts. Its vectors are used again and again.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/detect/matches.h"
#include "engine/packet/frame.h"
#include "engine/pipeline/flow.h"

namespace fyke {

// A frame has several if it holds a tunnel or completes a datagram. A flow or a datagram that ends
// makes one with no packet behind it.
struct Inspection : PacketContext {
    explicit Inspection(const Packet& packet) noexcept : PacketContext{packet} {}

    void set_flow(Flow& its_flow) noexcept {
        flow = &its_flow;
        state = &its_flow.detection;
        service = its_flow.app.service();
    }

    Flow* flow = nullptr;                // None for a fragment, or when the table is full.
    std::int64_t offset = 0;             // Of its payload in the stream.
    std::uint32_t expected_ahead = 0;    // From its sequence number to the next one due.
    std::uint32_t transactions_end = 0;  // In the burst.
    bool is_new_syn = false;             // It is no part of its flow, but asks for a new one.
    bool ends_flow = false;
    bool is_unidentified = false;  // The client has yet to send enough to show the service.
    bool reopens_message = false;  // See Readings.
    bool may_hide_match = false;   // Of a blocking rule, in a reading that has not been tried.
};

// Every packet context that the pipeline has matched is one.
inline const Inspection& inspection_of(const Match& match) noexcept {
    return static_cast<const Inspection&>(*match.context);
}

// The inspections that share a verdict: those of one frame, or of one flow's end.
struct FrameResult {
    Frame frame{};
    std::uint64_t number = 0;
    bool has_frame = true;
    Verdict verdict = Verdict::forward;  // As far as preprocessing has settled that.
    bool hit_limit = false;
    std::uint32_t inspections_end = 0;

    // Of a segment that no rule can match, and that has no inspection.
    Direction direction = Direction::to_server;
    std::uint8_t tcp_flags = 0;
    std::uint32_t payload_size = 0;
    Flow* flow = nullptr;
};

struct EndedFlow {
    Flow* flow = nullptr;
    FlowEnd reason = FlowEnd::timeout;
    Time time{};
    Duration timeout{};  // Of the phase that it was in.
};

struct Burst {
    std::vector<FrameResult> frames;
    std::vector<Inspection> inspections;
    ScanBatch batch;
    std::vector<Pooled<Flows::Entry>> ended_flows;
    std::uint64_t pool_mark = 0;
    std::uint64_t record_pool_mark = 0;

    // These two are for the recorder, and stay empty without one.
    std::vector<Transaction> transactions;
    std::vector<EndedFlow> recorded_ends;

    std::span<const Transaction> transactions_of(const Inspection& inspection) const noexcept {
        return std::span(transactions)
            .first(inspection.transactions_end)
            .subspan(&inspection == inspections.data() ? 0 : (&inspection)[-1].transactions_end);
    }

    // A raw rule matches in no update, so it takes the first that its packet brought this way.
    const TxUpdate* update_seen(const Inspection& inspection, const TxUpdate* matched,
                                Direction direction) const noexcept {
        if (matched != nullptr && (matched->message || matched->file)) return matched;
        for (const TxUpdate& update : batch.updates_of(inspection))
            if (update.message && update.direction == direction) return &update;
        return nullptr;
    }

    void clear() noexcept {
        frames.clear();
        inspections.clear();
        batch.clear();
        ended_flows.clear();
        transactions.clear();
        recorded_ends.clear();
    }
};

}  // namespace fyke

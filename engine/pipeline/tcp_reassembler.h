// From TCP segments to the reassembled stream, and to the flow's parser.
#pragma once

#include "engine/pipeline/burst_builder.h"
#include "engine/pipeline/untried_readings.h"

namespace fyke {

class TcpReassembler {
public:
    explicit TcpReassembler(BurstBuilder& out)
        : out_(out), dropped_events_(out.options.dropped_events()) {}

    // `inlet` is as in Inlets. Returns a connection that the segment has agreed on, if any.
    ExpectedFlow take(Inspection& inspection, std::uint8_t inlet);

    // For a connection that is steady, and a packet with no flag but ACK and PSH: shorter ways to
    // the same result, if it has no payload or is predicted.
    static bool is_predicted(const Flow& flow, Direction direction, const Packet& packet) noexcept;
    void take_acknowledgment(Flow& flow, Direction direction, const Packet& packet) const noexcept;
    ExpectedFlow take_predicted(Inspection& inspection);

    // Shorter still, for a predicted one that shows rules nothing. It leaves the acknowledgment.
    bool is_ciphertext(const Flow& flow, Direction direction, const Packet& packet) const noexcept;
    void take_ciphertext(Flow& flow, Direction direction, const Packet& packet);

    // Has what the flow still holds inspected, with no packet behind it, and lets go of that.
    void finish(Flow& flow);

private:
    bool is_turned_away(const Inspection& inspection);
    void take_payload(Inspection& inspection, std::int64_t offset, ParserContext& context);
    TcpStream::Arrival receive(Flow& flow, Direction direction, std::int64_t offset, Bytes payload);
    void doubt(Flow& flow, Direction direction, DoubtfulByte doubtful, ParserContext& context);
    void guard_readings(Inspection& inspection, const ParserContext& context);
    void guard_lost_head(Flow& flow, Direction direction, std::size_t fresh);
    void deliver_segment(Inspection& inspection, Bytes bytes, ParserContext& context);
    void deliver_waiting(Flow& flow, Direction direction, ParserContext& context);
    void end_message(Flow& flow, Direction direction) const noexcept;
    std::size_t deliver(Flow& flow, Direction direction, Bytes bytes, ParserContext& context);
    Bytes skip_ciphertext(Flow& flow, Direction direction, Bytes bytes, ParserContext& context);
    void forget_ciphertext(RawStream& raw, std::size_t count) noexcept;
    void show(Flow& flow, Direction direction, ParserContext& context, std::size_t segment = 0,
              bool continues_pdu = false);
    std::size_t to_compare(const Flow& flow, Direction direction) const noexcept;

    BurstBuilder& out_;
    AnomalySet dropped_events_;
    UntriedReadings untried_;
};

}  // namespace fyke

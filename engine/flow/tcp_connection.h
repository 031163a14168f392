// The state of a TCP connection, as seen from the middle of the path (RFC 9293).
//
// The sensor cannot know what an end accepted, so it never forgets on one side's word: bytes that
// follow a FIN or a reset are still put in order, and only a time-out or a handshake that the
// server answers starts afresh.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/base/tally.h"
#include "engine/flow/direction.h"
#include "engine/flow/tcp_stream.h"
#include "engine/packet/packet.h"

namespace fyke {

// Sequence numbers, which may wrap.
struct SequenceRange {
    bool overlaps(std::uint32_t seq, std::size_t size) const noexcept {
        return seq - first < count || first - seq < size;
    }

    std::uint32_t first = 0;
    std::uint32_t count = 0;
};

class TcpConnection {
public:
    explicit TcpConnection(Pool& pool) : sides_{Side(pool), Side(pool)} {}

    // Whether `packet` asks for a new connection on these ports; and whether it begins one.
    bool is_new_syn(const Packet& packet, Direction direction) const noexcept;
    bool is_replaced_by(const Packet& packet, Direction direction, bool is_inline) const noexcept;

    // The number of the first byte of the connection that `packet` begins, in its direction.
    std::uint32_t new_start(const Packet& packet, Direction direction) const noexcept;

    // For a connection that is met after its SYN, since that was seen as part of an older one.
    void assume_syn() noexcept {
        sides_.to_server.starts_differ = true;
        handshake_ = after_syn(handshake_);
    }

    // Whether `packet` would leave it open where its sender's stream begins, and so what is in it.
    bool contradicts_handshake(const Packet& packet, Direction direction) const noexcept;

    // Whether `packet` would go on where its sender's FIN has ended the stream.
    bool writes_past_fin(const Packet& packet, Direction direction) const noexcept;

    // Whether it is a keep-alive with a byte of garbage, on the number of a FIN that has arrived.
    bool probes_after_fin(const Packet& packet, Direction direction) const noexcept;

    // Whether `packet` brings new bytes that its receiver discards (RFC 7323, section 5.3).
    bool has_old_timestamp(const Packet& packet, Direction direction) const noexcept;

    // Takes in the flags and numbers, and gives the offset of the payload in its stream. None if
    // the receiver would not take the payload.
    std::optional<std::int64_t> track(const Packet& packet, Direction direction,
                                      Tally& tally) noexcept;

    // Whether a bare acknowledgment can change nothing but what its receiver has to keep.
    bool is_steady() const noexcept {
        const auto is_quiet = [](const Side& side) {
            return side.spoke && side.fin == no_fin && !side.new_syn && !side.stream.has_waiting();
        };
        return established_ && !was_reset() && !awaits_acknowledgment() &&
               is_quiet(sides_.to_server) && is_quiet(sides_.to_client);
    }

    // Of a steady connection: whether `packet` goes on where its sender left off, and nothing about
    // it is in doubt. Then the second does for track(), but for the acknowledgment.
    bool brings_next_bytes(const Packet& packet, Direction direction) const noexcept;
    void track_next_bytes(const Packet& packet, Direction direction) noexcept;

    TcpStream& stream(Direction direction) noexcept { return sides_[direction].stream; }
    const TcpStream& stream(Direction direction) const noexcept { return sides_[direction].stream; }

    bool saw_syn() const noexcept { return handshake_ != Handshake::unseen; }
    bool is_established() const noexcept { return established_; }
    bool has_finished(Direction direction) const noexcept;  // With a FIN, and all before it.
    bool is_two_sided() const noexcept { return sides_.to_server.spoke && sides_.to_client.spoke; }
    bool was_reset() const noexcept { return reset_ != Reset::none; }

    // On the senders' word; and for certain, since each FIN has been acknowledged.
    bool is_closed() const noexcept {
        return was_reset() ||
               (has_finished(Direction::to_server) && has_finished(Direction::to_client));
    }
    bool is_over() const noexcept {
        return sides_.to_server.fin_arrived && sides_.to_client.fin_arrived;
    }

private:
    // How much of it has been seen. Without the client's SYN, the roles are a guess.
    enum class Handshake : std::uint8_t {
        unseen,
        stray_syn,  // The client's, but with an ACK flag.
        lone_answer,
        lone_answer_acknowledged,
        syn_sent,  // From here on the client's SYN has been seen.
        answered,
        acknowledged,
    };

    // `refusal` is the server's reset, in answer to the client.
    enum class Reset : std::uint8_t { none, abort, refusal };

    static constexpr std::int64_t no_fin = INT64_MIN;

    struct Side {
        explicit Side(Pool& pool) : stream(pool) {}

        TcpStream stream;
        std::int64_t fin = no_fin;
        std::optional<std::uint32_t> new_syn;  // Sent after the connection was under way.
        std::uint32_t timestamp = 0;           // Of its latest bytes in order.
        std::uint8_t lowest_ttl = 0;
        bool spoke = false;
        bool fin_arrived = false;
        bool starts_differ = false;  // Its SYNs had several numbers.
    };

    static Handshake after_syn(Handshake before) noexcept;
    bool knows_client() const noexcept { return handshake_ >= Handshake::syn_sent; }
    bool is_answered() const noexcept {
        return handshake_ >= Handshake::lone_answer && handshake_ != Handshake::syn_sent;
    }
    bool awaits_acknowledgment() const noexcept {
        return handshake_ == Handshake::lone_answer || handshake_ == Handshake::answered;
    }
    bool moves_start(const Packet& packet, Direction direction) const noexcept;
    bool follows_new_syn(const Packet& packet, Direction direction) const noexcept;
    bool starts_over_unanswered(const Packet& packet, Direction direction,
                                bool is_inline) const noexcept;
    bool takes_another_answer(const Packet& packet) const noexcept;
    bool is_surprising_answer(const Packet& syn_ack) const noexcept;
    void track_syn(const Packet& packet, Direction direction) noexcept;
    void track_reset(const Packet& packet, Direction direction, Tally& tally) noexcept;
    void track_acknowledgment(const Packet& packet, Direction direction, Tally& tally) noexcept;
    void track_end(const Packet& packet, Direction direction, std::int64_t offset,
                   Tally& tally) noexcept;

    EachWay<Side> sides_;
    Handshake handshake_ = Handshake::unseen;
    Reset reset_ = Reset::none;
    bool established_ = false;  // At any step of the handshake, since a sensor may miss some.
    bool saw_syn_data_ = false;
    bool seems_one_sided_ = false;
};

// For a flow first seen at `packet`: whether its sender is the client.
bool comes_from_client(const Packet& packet) noexcept;

}  // namespace fyke

#include "engine/flow/tcp_connection.h"

namespace fyke {

bool TcpConnection::is_new_syn(const Packet& packet, Direction direction) const noexcept {
    if (!packet.has(tcp_flag::syn) || packet.has(tcp_flag::ack | tcp_flag::rst)) return false;
    const TcpStream& stream = sides_[direction].stream;
    const bool is_under_way = established_ || !stream.is_untouched();
    return is_closed() || (is_under_way && stream.offset_of(packet.seq + 1) != 0) ||
           (direction == Direction::to_client && !knows_client_);
}

bool TcpConnection::is_replaced_by(const Packet& packet, Direction direction,
                                   bool trusts_resets) const noexcept {
    if (!packet.has(tcp_flag::syn)) return false;
    if (!packet.has(tcp_flag::ack))
        return is_closed() && !packet.has(tcp_flag::rst) && (trusts_resets || !reset_);
    // Of several new SYNs the last is remembered, but any may be the one that is answered.
    const Side& asker = sides_[opposite(direction)];
    return asker.new_syn &&
           (asker.new_syn == packet.ack - 1 || asker.stream.offset_of(packet.ack) != 0);
}

bool TcpConnection::writes_past_fin(const Packet& packet, Direction direction) const noexcept {
    const Side& side = sides_[direction];
    if (!has_finished(direction) || packet.has(tcp_flag::syn | tcp_flag::rst)) return false;
    const std::int64_t offset = side.stream.offset_of(packet.seq);
    return offset <= *side.fin && offset + std::ssize(packet.payload) > *side.fin;
}

bool TcpConnection::has_finished(Direction direction) const noexcept {
    const Side& side = sides_[direction];
    return side.fin && side.stream.next() >= *side.fin;
}

void TcpConnection::track_syn(const Packet& packet, Direction direction) noexcept {
    saw_syn_ = true;
    knows_client_ |= direction == Direction::to_server && !packet.has(tcp_flag::ack);
    if (established_ && sides_[direction].stream.is_synchronised()) return;
    if (stream(direction).is_untouched()) stream(direction).synchronise(packet.seq + 1);
    // Of several SYNs, the one that counts is the one that is answered.
    if (packet.has(tcp_flag::ack) && stream(opposite(direction)).is_untouched())
        stream(opposite(direction)).synchronise(packet.ack);
}

std::optional<std::int64_t> TcpConnection::track(const Packet& packet,
                                                 Direction direction) noexcept {
    Side& sender = sides_[direction];
    Side& receiver = sides_[opposite(direction)];
    if (is_new_syn(packet, direction)) {
        sender.new_syn = packet.seq;
        return std::nullopt;
    }
    if (packet.has(tcp_flag::rst)) {
        // RFC 5961, section 3: only the exact number resets. A FIN takes up one.
        const std::int64_t ahead = sender.stream.offset_of(packet.seq) - sender.stream.next();
        reset_ |= !sender.stream.is_synchronised() || ahead == 0 || (ahead == 1 && sender.fin);
        return std::nullopt;
    }
    const bool syn = packet.has(tcp_flag::syn);
    if (!syn && !packet.has(tcp_flag::ack)) return std::nullopt;

    sender.spoke = true;
    if (syn)
        track_syn(packet, direction);
    else
        established_ |= saw_syn_ || receiver.spoke || !packet.payload.empty();
    if (!sender.stream.is_synchronised()) sender.stream.synchronise(packet.seq);
    if (packet.has(tcp_flag::ack)) {
        if (!receiver.stream.is_synchronised()) receiver.stream.synchronise(packet.ack);
        receiver.stream.acknowledge(receiver.stream.offset_of(packet.ack));
    }

    const std::int64_t offset = sender.stream.offset_of(packet.seq + (syn ? 1 : 0));
    const std::int64_t end = offset + std::ssize(packet.payload);
    if (packet.has(tcp_flag::fin) && end >= sender.stream.next()) sender.fin = end;
    // Bytes in order after a reset or a FIN show that the ends ignored it.
    if (!packet.payload.empty() && offset == sender.stream.next()) {
        reset_ = false;
        if (sender.fin < end) sender.fin.reset();
    }
    return offset;
}

// In mid-stream, servers are the ones with the lower ports, unless the payload says otherwise.
bool comes_from_client(const Packet& packet) noexcept {
    if (packet.has(tcp_flag::syn)) return !packet.has(tcp_flag::ack);
    const std::string_view text = as_text(packet.payload);
    if (text.starts_with("HTTP/1.")) return false;
    if (text.starts_with("GET /") || text.starts_with("POST /")) return true;
    return packet.source.port >= packet.destination.port;
}

}  // namespace fyke

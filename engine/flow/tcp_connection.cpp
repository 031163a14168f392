#include "engine/flow/tcp_connection.h"

#include <utility>

#include "engine/packet/decode.h"

namespace fyke {
namespace {

constexpr std::int64_t widest_window = std::int64_t{1} << 30;  // RFC 7323, section 2.3.
constexpr std::int64_t first_window = 65535;                   // That of a SYN is not scaled.

}  // namespace

TcpConnection::Handshake TcpConnection::after_syn(Handshake before) noexcept {
    if (before == Handshake::lone_answer) return Handshake::answered;
    if (before == Handshake::lone_answer_acknowledged) return Handshake::acknowledged;
    return std::max(before, Handshake::syn_sent);
}

bool TcpConnection::is_new_syn(const Packet& packet, Direction direction) const noexcept {
    if (!packet.has(tcp_flag::syn) || packet.has(tcp_flag::ack | tcp_flag::rst)) return false;
    const Side& side = sides_[direction];
    // Were data taken from a second SYN, an answer to the first could pass for its acknowledgment.
    const bool is_under_way = established_ || !side.stream.is_untouched() ||
                              (side.stream.is_synchronised() &&
                               (!packet.payload.empty() || sides_[opposite(direction)].spoke));
    const bool has_ended = is_closed() || (has_finished(direction) && !is_two_sided());
    return has_ended || (is_under_way && side.stream.offset_of(packet.seq + 1) != 0) ||
           (direction == Direction::to_client && !knows_client());
}

bool TcpConnection::moves_start(const Packet& packet, Direction direction) const noexcept {
    const TcpStream& stream = sides_[direction].stream;
    return packet.has(tcp_flag::syn) && !packet.has(tcp_flag::rst) && stream.is_synchronised() &&
           stream.offset_of(packet.seq + 1) != 0;
}

// With SYN cookies a server honours each answer that it gave (RFC 4987, section 3.6). Data that
// acknowledges what this stream of the server's never had may open one of the other connections.
bool TcpConnection::takes_another_answer(const Packet& packet) const noexcept {
    if (!sides_.to_server.starts_differ || !is_answered() || packet.payload.empty() ||
        !packet.has(tcp_flag::ack) || packet.has(tcp_flag::syn | tcp_flag::rst))
        return false;
    const Side& server = sides_.to_client;
    const std::int64_t acknowledged = server.stream.offset_of(packet.ack);
    return acknowledged < 0 || acknowledged > server.stream.next() + (server.fin != no_fin ? 1 : 0);
}

// A side may try several numbers, and its peer's acknowledgment says which one counts. But that
// cannot be told from an acknowledgment of data, so until then a side gets one or the other.
bool TcpConnection::contradicts_handshake(const Packet& packet,
                                          Direction direction) const noexcept {
    const bool by_client = direction == Direction::to_server;
    if (by_client && takes_another_answer(packet)) return true;
    const bool is_open =
        by_client ? !is_answered() && reset_ != Reset::refusal : awaits_acknowledgment();
    if (!knows_client() || !is_open) return false;
    const Side& side = sides_[direction];
    // A server takes no other data than a SYN's before it has answered.
    const bool brings_data = !packet.payload.empty() && (!by_client || packet.has(tcp_flag::syn));
    if (!moves_start(packet, direction)) return brings_data && side.starts_differ;
    const bool has_brought_data = by_client ? saw_syn_data_ : !side.stream.is_untouched();
    const bool swaps_roles = packet.has(tcp_flag::ack) == by_client;
    return brings_data || has_brought_data || swaps_roles;
}

// What came between the SYN and its answer was of an old connection (RFC 9293, section 3.5.1), or
// was made up.
bool TcpConnection::is_surprising_answer(const Packet& syn_ack) const noexcept {
    if (!knows_client() || is_answered() || !(established_ || saw_syn_data_)) return false;
    const TcpStream& asked = sides_.to_server.stream;
    const std::int64_t acknowledged = asked.offset_of(syn_ack.ack);
    // RFC 7413.
    const bool takes_syn_data = saw_syn_data_ && acknowledged > 0 && acknowledged <= asked.next();
    if (takes_syn_data && sides_.to_client.stream.is_untouched()) return false;
    return (acknowledged != 0 && !takes_syn_data) || moves_start(syn_ack, Direction::to_client);
}

// The segments that follow a new SYN may come out of order.
bool TcpConnection::follows_new_syn(const Packet& packet, Direction direction) const noexcept {
    const Side& sender = sides_[direction];
    if (!sender.new_syn) return false;
    const std::uint32_t ahead = packet.seq - 1 - *sender.new_syn;
    const std::int64_t in_old = sender.stream.offset_of(packet.seq);
    return ahead == 0 ||
           (ahead < first_window && (in_old < -1 || in_old > sender.stream.next() + first_window));
}

std::uint32_t TcpConnection::new_start(const Packet& packet, Direction direction) const noexcept {
    if (packet.has(tcp_flag::syn)) return packet.seq + 1;
    return follows_new_syn(packet, direction) ? sides_[direction].new_syn.value_or(0) + 1
                                              : packet.seq;
}

// Where only one direction is seen, the sender's own part of a new handshake has to do. Inline, not
// if it starts among the numbers of a connection that has yet to finish.
bool TcpConnection::starts_over_unanswered(const Packet& packet, Direction direction,
                                           bool is_inline) const noexcept {
    constexpr std::int64_t syn_and_fin = 2;
    if (packet.has(tcp_flag::rst)) return false;
    const bool is_finished = has_finished(direction);
    const bool is_syn = packet.has(tcp_flag::syn);
    // RFC 7413: a client that has been here before sends data with its SYN.
    if (!packet.has(tcp_flag::ack)) return is_syn && is_finished && !packet.payload.empty();
    if (is_syn ? direction != Direction::to_client || !established_ ||
                     !(was_reset() || is_finished || moves_start(packet, direction))
               : !follows_new_syn(packet, direction))
        return false;
    const TcpStream& sent = sides_[direction].stream;
    const std::int64_t start = sent.offset_of(new_start(packet, direction));
    const std::int64_t near = sent.is_untouched() ? 1 << 23 : first_window;
    return !is_inline || is_finished || start <= (was_reset() ? 0 : -near) ||
           start > sent.next() + syn_and_fin;
}

bool TcpConnection::is_replaced_by(const Packet& packet, Direction direction,
                                   bool is_inline) const noexcept {
    const Side& other = sides_[opposite(direction)];
    if (!other.spoke && starts_over_unanswered(packet, direction, is_inline)) return true;
    if (!packet.has(tcp_flag::syn) || packet.has(tcp_flag::rst)) return false;
    if (!packet.has(tcp_flag::ack))
        return is_inline ? is_over() : is_closed() || (has_finished(direction) && !other.spoke);
    if (direction == Direction::to_client && is_surprising_answer(packet)) return true;
    // Of several new SYNs the last is remembered, but any may be the one that is answered.
    return other.new_syn &&
           (other.new_syn == packet.ack - 1 || other.stream.offset_of(packet.ack) != 0);
}

bool TcpConnection::has_old_timestamp(const Packet& packet, Direction direction) const noexcept {
    const Side& sender = sides_[direction];
    if (packet.payload.empty() || packet.has(tcp_flag::syn | tcp_flag::rst) ||
        sender.timestamp == 0 || sides_[opposite(direction)].timestamp == 0)
        return false;
    const std::uint32_t timestamp = tcp_timestamp(packet);
    return timestamp != 0 && static_cast<std::int32_t>(sender.timestamp - timestamp) > 1 &&
           sender.stream.offset_of(packet.seq) + std::ssize(packet.payload) > sender.stream.next();
}

bool TcpConnection::brings_next_bytes(const Packet& packet, Direction direction) const noexcept {
    const Side& sender = sides_[direction];
    return packet.seq == sender.stream.seq_at(sender.stream.next()) &&
           packet.ttl >= sender.lowest_ttl && !sides_.to_server.starts_differ &&
           !has_old_timestamp(packet, direction);
}

void TcpConnection::track_next_bytes(const Packet& packet, Direction direction) noexcept {
    sides_[direction].timestamp = tcp_timestamp(packet);
}

bool TcpConnection::writes_past_fin(const Packet& packet, Direction direction) const noexcept {
    const Side& side = sides_[direction];
    if (!has_finished(direction) || packet.has(tcp_flag::rst) || is_new_syn(packet, direction))
        return false;
    const std::int64_t offset =
        side.stream.offset_of(packet.seq + (packet.has(tcp_flag::syn) ? 1 : 0));
    return offset <= side.fin && offset + std::ssize(packet.payload) > side.fin;
}

bool TcpConnection::probes_after_fin(const Packet& packet, Direction direction) const noexcept {
    const Side& side = sides_[direction];
    return side.fin_arrived && packet.payload.size() == 1 &&
           side.stream.offset_of(packet.seq) == side.fin;
}

bool TcpConnection::has_finished(Direction direction) const noexcept {
    const Side& side = sides_[direction];
    return side.stream.next() == side.fin;
}

void TcpConnection::track_syn(const Packet& packet, Direction direction) noexcept {
    if (direction == Direction::to_server)
        handshake_ = packet.has(tcp_flag::ack) ? std::max(handshake_, Handshake::stray_syn)
                                               : after_syn(handshake_);
    saw_syn_data_ |= !packet.payload.empty();
    // Once the server has answered, nothing that the client says moves either stream.
    const bool is_settled = direction == Direction::to_server
                                ? established_ || is_answered()
                                : established_ && (is_answered() || !knows_client());
    if (direction == Direction::to_client && !is_answered())
        handshake_ = knows_client() ? Handshake::answered : Handshake::lone_answer;
    if (is_settled && sides_[direction].stream.is_synchronised()) return;
    if (stream(direction).is_untouched()) stream(direction).synchronise(packet.seq + 1);
    // Of several SYNs, the one that counts is the one that is answered.
    if (packet.has(tcp_flag::ack) && stream(opposite(direction)).is_untouched())
        stream(opposite(direction)).synchronise(packet.ack);
}

// RFC 5961, section 3: only the exact number resets. A FIN takes up one.
void TcpConnection::track_reset(const Packet& packet, Direction direction, Tally& tally) noexcept {
    const Side& sender = sides_[direction];
    const std::int64_t ahead = sender.stream.offset_of(packet.seq) - sender.stream.next();
    if (!sender.stream.is_synchronised() || ahead == 0 || (ahead == 1 && sender.fin != no_fin)) {
        const bool refuses = direction == Direction::to_client && packet.has(tcp_flag::ack);
        reset_ = std::max(reset_, refuses ? Reset::refusal : Reset::abort);
    } else if (!was_reset()) {
        tally.raise(Anomaly::tcp_stray_reset);
    }
}

void TcpConnection::track_acknowledgment(const Packet& packet, Direction direction,
                                         Tally& tally) noexcept {
    Side& receiver = sides_[opposite(direction)];
    const bool takes_answer = direction == Direction::to_server && awaits_acknowledgment();
    if (takes_answer)
        handshake_ = knows_client() ? Handshake::acknowledged : Handshake::lone_answer_acknowledged;
    const bool chooses_start =
        takes_answer && receiver.starts_differ && receiver.stream.is_untouched();
    if (!receiver.stream.is_synchronised() || chooses_start)
        receiver.stream.synchronise(packet.ack);
    const std::int64_t offset = receiver.stream.offset_of(packet.ack);
    receiver.stream.acknowledge(offset);
    receiver.fin_arrived |= has_finished(opposite(direction)) && offset == receiver.fin + 1;
    if (!receiver.spoke && !packet.has(tcp_flag::syn) && (saw_syn() || offset > 0) &&
        !std::exchange(seems_one_sided_, true))
        tally.raise(Anomaly::tcp_one_sided);
}

void TcpConnection::track_end(const Packet& packet, Direction direction, std::int64_t offset,
                              Tally& tally) noexcept {
    Side& sender = sides_[direction];
    const std::int64_t next = sender.stream.next();
    const std::int64_t end = offset + std::ssize(packet.payload);
    // Bytes in order after a reset or a FIN show that the ends ignored it.
    if (!packet.payload.empty() && offset == next) {
        reset_ = Reset::none;
        if (sender.fin < end) sender.fin = no_fin;
    }
    if (!packet.has(tcp_flag::fin) || sender.fin == end) return;
    if (has_finished(direction) || end < next || end - next > widest_window)
        tally.raise(Anomaly::tcp_stray_fin);
    else
        sender.fin = end;
}

std::optional<std::int64_t> TcpConnection::track(const Packet& packet, Direction direction,
                                                 Tally& tally) noexcept {
    Side& sender = sides_[direction];
    const bool syn = packet.has(tcp_flag::syn);
    const bool has_data = !packet.payload.empty();
    sender.starts_differ |=
        moves_start(packet, direction) && (direction == Direction::to_server || is_answered());
    if (is_new_syn(packet, direction)) {
        if (established_ && !is_closed()) tally.raise(Anomaly::tcp_port_reuse);
        if (has_data) tally.raise(Anomaly::tcp_stray_data);
        sender.new_syn = packet.seq;
        return std::nullopt;
    }
    if (packet.has(tcp_flag::rst)) {
        track_reset(packet, direction, tally);
        return std::nullopt;
    }
    if (!syn && !packet.has(tcp_flag::ack)) {
        if (has_data && is_two_sided()) tally.raise(Anomaly::tcp_stray_data);
        return std::nullopt;
    }

    if (syn && has_data) tally.raise(Anomaly::tcp_syn_data);
    if (has_data && packet.ttl < sender.lowest_ttl) tally.raise(Anomaly::low_ttl);
    if (has_data || !sender.spoke)
        sender.lowest_ttl = sender.spoke ? std::min(sender.lowest_ttl, packet.ttl) : packet.ttl;
    const bool is_first = !std::exchange(sender.spoke, true);
    if (syn)
        track_syn(packet, direction);
    else
        established_ |= saw_syn() || is_two_sided() || has_data;
    if (!sender.stream.is_synchronised()) sender.stream.synchronise(packet.seq);
    if (packet.has(tcp_flag::ack)) track_acknowledgment(packet, direction, tally);

    const std::int64_t offset = sender.stream.offset_of(packet.seq + (syn ? 1 : 0));
    if (is_first || (syn && !established_) || (has_data && offset == sender.stream.next()))
        sender.timestamp = tcp_timestamp(packet);
    track_end(packet, direction, offset, tally);
    return offset;
}

// In mid-stream, servers are the ones with the lower ports, unless the payload says otherwise.
bool comes_from_client(const Packet& packet) noexcept {
    if (packet.transport != Transport::tcp) return true;
    if (packet.has(tcp_flag::syn)) return !packet.has(tcp_flag::ack);
    const std::string_view text = as_text(packet.payload);
    if (text.starts_with("HTTP/1.")) return false;
    if (text.starts_with("GET /") || text.starts_with("POST /")) return true;
    return packet.source.port >= packet.destination.port;
}

}  // namespace fyke

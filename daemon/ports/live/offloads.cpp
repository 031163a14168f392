#include "daemon/ports/live/offloads.h"

#include <linux/if_ether.h>

#include <algorithm>
#include <boost/crc.hpp>
#include <ranges>

#include "engine/base/limit.h"
#include "engine/packet/checksum.h"
#include "engine/packet/peek.h"

namespace fyke {
namespace {

using Writable = std::span<std::uint8_t>;

constexpr std::size_t tcp_checksum_at = 16, udp_checksum_at = 6, sctp_checksum_at = 8;
constexpr std::size_t most_segmented_bytes = 1 << 20;

void put_be16(Writable bytes, std::size_t at, std::size_t value) {
    bytes[at] = static_cast<std::uint8_t>(value >> 8);
    bytes[at + 1] = static_cast<std::uint8_t>(value);
}

// UDP takes 0 for no checksum, and the others take either form of it (RFC 768).
void put_sum(Writable covered, std::size_t at, std::uint32_t start) {
    const auto checksum = static_cast<std::uint16_t>(~internet_sum(covered, start));
    put_be16(covered, at, checksum == 0 && at == udp_checksum_at ? UINT16_MAX : checksum);
}

void recompute_sum(Writable covered, std::size_t at, std::uint32_t start = 0) {
    put_be16(covered, at, 0);
    put_sum(covered, at, start);
}

// RFC 9260, appendix A. A packet socket cannot ask the kernel for this kind.
void put_crc32c(Writable covered) {
    const Writable field = covered.subspan(sctp_checksum_at, 4);
    std::ranges::fill(field, 0);
    boost::crc_optimal<32, 0x1EDC6F41, UINT32_MAX, UINT32_MAX, true, true> crc;
    crc.process_bytes(covered.data(), covered.size());
    for (std::size_t i = 0; i < field.size(); ++i)
        field[i] = static_cast<std::uint8_t>(crc.checksum() >> 8 * i);
}

std::size_t place_in(Bytes frame, Bytes part) {
    return static_cast<std::size_t>(part.data() - frame.data());
}

std::uint16_t pseudo_header_sum(const Packet& packet, std::size_t length) {
    return internet_sum(packet.is_v6 ? packet.header.subspan(8, 32) : packet.header.subspan(12, 8),
                        packet.protocol + static_cast<std::uint32_t>(length));
}

// Segmentation takes all of the frame, whatever the IP header says.
bool ends_frame(Bytes frame, const Packet& packet) {
    return place_in(frame, packet.payload) + packet.payload.size() == frame.size();
}

Transport segmented_transport(const Offload& offload) {
    switch (offload.gso_type & ~Offload::gso_ecn) {
        case Offload::gso_tcpv4:
        case Offload::gso_tcpv6: return Transport::tcp;
        case Offload::gso_udp: return Transport::udp;
        default: return Transport::ip;
    }
}

std::size_t checksum_place(const Packet& packet) {
    if (packet.transport == Transport::tcp) return tcp_checksum_at;
    return packet.transport == Transport::udp ? udp_checksum_at : SIZE_MAX;
}

// From the outermost packet to the one that is to be segmented. Empty if there is no such.
std::vector<Packet> layers_of(Bytes frame, const Offload& offload, const TunnelPorts& tunnels) {
    std::vector<Packet> layers;
    for (auto packet = peek_packet({.bytes = frame});
         packet && layers.size() <= fixed_limit::tunnels; packet = peek_inside(*packet, tunnels)) {
        layers.push_back(*packet);
        if ((offload.flags & Offload::needs_checksum) == 0 ||
            place_in(frame, packet->datagram) == offload.checksum_start)
            return layers;
    }
    return {};
}

void renumber_tcp(Writable header, const Packet& whole, std::size_t offset, bool is_last) {
    constexpr std::size_t seq_at = 4, flags_at = 13;
    const std::uint32_t seq = whole.seq + static_cast<std::uint32_t>(offset);
    put_be16(header, seq_at, seq >> 16);
    put_be16(header, seq_at + 2, seq);
    const int only_in_others =
        (offset > 0 ? tcp_flag::cwr : 0) | (is_last ? 0 : tcp_flag::fin | tcp_flag::psh);
    header[flags_at] = static_cast<std::uint8_t>(whole.flags & ~only_in_others);
}

// `packet` is a copy of the start of `whole`, and the packets inside it are already right.
void mend_headers(Writable packet, const Packet& whole, std::size_t index, bool is_innermost) {
    constexpr std::uint8_t gre_has_checksum = 0x80;
    const Writable datagram = packet.subspan(place_in(whole.header, whole.datagram));
    if (whole.is_v6) {
        put_be16(packet, 4, packet.size() - whole.header.size());
    } else {
        put_be16(packet, 2, packet.size());
        put_be16(packet, 4, whole.id + index);
        recompute_sum(packet.first(whole.header.size()), 10);
    }
    const std::uint16_t pseudo_header = pseudo_header_sum(whole, datagram.size());
    if (whole.transport == Transport::tcp) {
        recompute_sum(datagram, tcp_checksum_at, pseudo_header);
    } else if (whole.transport == Transport::udp) {
        put_be16(datagram, 4, datagram.size());
        if (is_innermost || be16(datagram, udp_checksum_at) != 0)
            recompute_sum(datagram, udp_checksum_at, pseudo_header);
    } else if (whole.protocol == ip_protocol::gre && (datagram[0] & gre_has_checksum) != 0) {
        recompute_sum(datagram, 4);
    }
}

// RFC 2516, section 4.
void mend_pppoe(Writable frame, std::size_t ip_at) {
    constexpr std::size_t type_before_ip = 10, length_before_ip = 4;
    if (be16(frame, ip_at - type_before_ip) == ETH_P_PPP_SES && ip_at > ETH_HLEN + 4)
        put_be16(frame, ip_at - length_before_ip, frame.size() - ip_at + 2);
}

}  // namespace

bool can_pass_on(Bytes frame, Offload& offload) {
    constexpr std::size_t tagged_header_size = ETH_HLEN + 4;
    const auto packet = peek_packet({.bytes = frame});
    if (!packet || (offload.flags & Offload::needs_checksum) == 0 || packet->is_fragment() ||
        offload.checksum_start != place_in(frame, packet->datagram) ||
        offload.checksum_offset != checksum_place(*packet))
        return false;
    if (offload.gso_type == 0) return true;

    offload.header_size = static_cast<std::uint16_t>(place_in(frame, packet->payload));
    return may_stay_merged(*packet) && segmented_transport(offload) == Transport::tcp &&
           place_in(frame, packet->header) <= tagged_header_size && ends_frame(frame, *packet);
}

// Each UDP datagram is a message to itself, and each segment would repeat these flags.
bool may_stay_merged(const Packet& packet) {
    return packet.transport == Transport::tcp &&
           !packet.has(tcp_flag::syn | tcp_flag::rst | tcp_flag::urg);
}

// The field of an unfinished checksum holds the sum of the pseudo-header.
bool finish_outermost_checksum(Writable bytes) {
    const auto packet = peek_packet({.bytes = bytes, .link = LinkType::raw_ip});
    if (!packet || (packet->transport != Transport::tcp && packet->transport != Transport::udp) ||
        !ends_frame(bytes, *packet))
        return false;
    const std::size_t at = checksum_place(*packet);
    if (be16(packet->datagram, at) != pseudo_header_sum(*packet, packet->datagram.size()))
        return false;
    put_sum(bytes.subspan(place_in(bytes, packet->datagram)), at, 0);
    return true;
}

bool finish_checksum(Writable frame, const Offload& offload) {
    const bool is_sctp = offload.checksum_offset == sctp_checksum_at;
    if (std::size_t{offload.checksum_start} + offload.checksum_offset + (is_sctp ? 4 : 2) >
        frame.size())
        return false;
    if (is_sctp)
        put_crc32c(frame.subspan(offload.checksum_start));
    else
        put_sum(frame.subspan(offload.checksum_start), offload.checksum_offset, 0);
    return true;
}

bool segment(Bytes frame, const Offload& offload, const TunnelPorts& tunnels,
             std::deque<std::vector<std::uint8_t>>& segments) {
    const std::vector<Packet> layers = layers_of(frame, offload, tunnels);
    if (layers.empty() || offload.segment_size == 0) return false;
    const Packet& whole = layers.back();
    const std::size_t header_size = place_in(frame, whole.payload);
    const std::size_t count =
        (whole.payload.size() + offload.segment_size - 1) / offload.segment_size;
    if (whole.transport == Transport::ip || whole.transport != segmented_transport(offload) ||
        !ends_frame(frame, whole) || count == 0 || count * header_size > most_segmented_bytes)
        return false;

    for (std::size_t index = 0; index < count; ++index) {
        const std::size_t offset = index * offload.segment_size;
        const Bytes payload = whole.payload.subspan(
            offset, std::min<std::size_t>(offload.segment_size, whole.payload.size() - offset));
        auto& bytes = segments.emplace_back(header_size + payload.size());
        copy_bytes(payload, copy_bytes(frame.first(header_size), bytes.data()));
        const auto copy_of = [&](Bytes part) {
            return Writable(bytes).subspan(place_in(frame, part));
        };
        if (whole.transport == Transport::tcp)
            renumber_tcp(copy_of(whole.datagram), whole, offset, index + 1 == count);
        for (const Packet& layer : std::views::reverse(layers))
            mend_headers(copy_of(layer.header), layer, index, &layer == &whole);
        mend_pppoe(bytes, place_in(frame, layers.front().header));
    }
    return true;
}

}  // namespace fyke

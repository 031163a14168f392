#include "engine/detect/header_tests.h"

#include <algorithm>

#include "engine/packet/checksum.h"
#include "engine/packet/decode.h"
#include "engine/rule/address_list.h"

namespace fyke {
namespace {

// RFC 4443, section 3.2.
std::int64_t too_big_mtu(const Packet& packet) noexcept {
    const bool is_too_big = packet.protocol == ip_protocol::icmpv6 && packet.datagram.size() >= 8 &&
                            packet.datagram[0] == 2;
    return is_too_big ? std::int64_t{be32(packet.datagram, 4)} : -1;
}

// As in Suricata, by the seconds that the two times fall in.
std::int64_t flow_age(const PacketContext& context) noexcept {
    using std::chrono::floor, std::chrono::seconds;
    if (context.counters == nullptr) return -1;
    return (floor<seconds>(context.time) - floor<seconds>(context.counters->start)).count();
}

// Negative if the packet has no such field.
std::int64_t value_of(PacketField field, const PacketContext& context) noexcept {
    const Packet& packet = context.packet;
    const bool is_tcp = packet.transport == Transport::tcp;
    const bool is_icmp = packet.transport == Transport::icmp;
    const auto is_echo = [&] {
        if (!is_icmp) return false;
        const std::uint8_t type = packet.datagram[0];
        return packet.protocol == ip_protocol::icmp ? type == 0 || type == 8
                                                    : type == 128 || type == 129;
    };
    switch (field) {
        case PacketField::payload_size: return std::ssize(packet.payload);
        case PacketField::ttl: return packet.ttl;
        case PacketField::tos: return packet.tos;
        case PacketField::id: return packet.id;
        case PacketField::protocol: return packet.protocol;
        case PacketField::fragment_offset: return packet.fragment_offset;
        case PacketField::seq: return is_tcp ? std::int64_t{packet.seq} : -1;
        case PacketField::ack: return is_tcp ? std::int64_t{packet.ack} : -1;
        case PacketField::window: return is_tcp ? packet.window : -1;
        case PacketField::icmp_type: return is_icmp ? packet.datagram[0] : -1;
        case PacketField::icmp_code: return is_icmp ? packet.datagram[1] : -1;
        case PacketField::icmp_id: return is_echo() ? be16(packet.datagram, 4) : -1;
        case PacketField::ip_version: return packet.is_v6 ? 6 : 4;
        case PacketField::tcp_mss: return is_tcp ? tcp_mss(packet) : -1;
        case PacketField::icmpv6_mtu: return is_icmp ? too_big_mtu(packet) : -1;
        case PacketField::ip_checksum:
            return context.is_real ? int{internet_sum(packet.header) == 0xFFFF} : -1;
        case PacketField::transport_checksum:
            return context.is_real ? int{transport_checksum_holds(packet)} : -1;
        case PacketField::defect: return packet.defect ? static_cast<int>(*packet.defect) : -1;
        case PacketField::flow_age: return flow_age(context);
        case PacketField::icmp_seq: break;
    }
    return is_echo() ? be16(packet.datagram, 6) : -1;
}

bool holds(const FieldInRange& test, const PacketContext& context) noexcept {
    const std::int64_t value = value_of(test.field, context);
    return value >= 0 && test.range.contains(value);
}

bool holds(const BitsTest& test, const PacketContext& context) noexcept {
    const Packet& packet = context.packet;
    if (test.of == BitsTest::Of::fragment_bits) return bits_hold(test, packet.fragment_bits);
    return packet.transport == Transport::tcp && bits_hold(test, packet.flags);
}

bool holds(const IpOption& test, const PacketContext& context) noexcept {
    return has_ip_option(context.packet, test.type);
}

bool holds(const SameAddress& /*test*/, const PacketContext& context) noexcept {
    return context.packet.source.address == context.packet.destination.address;
}

bool holds(const HasEvent& test, const PacketContext& context) noexcept {
    return (context.findings.events & test.any_of) != 0;
}

bool holds(const AddressTest& test, const PacketContext& context) noexcept {
    return is_listed(test, context.packet);
}

// A port may have told the service of a connection that has yet to carry anything.
bool holds(const ServiceTest& test, const PacketContext& context) noexcept {
    const Transport transport = context.packet.transport;
    if (context.counters == nullptr) return false;
    const bool is_known = transport == Transport::tcp
                              ? context.stream_sizes[context.direction] > 1 &&
                                    (context.service != no_service || context.is_unrecognised)
                              : transport == Transport::udp;
    return is_known ? test.services[context.service] : test.pending;
}

// RFC 9260, section 3.1.
bool holds(const SctpPorts& test, const PacketContext& context) noexcept {
    const Bytes header = context.packet.datagram;
    if (header.size() < 4 || context.packet.fragment_offset != 0)
        return test.source.is_all() && test.destination.is_all();
    const auto goes = [&](std::size_t from, std::size_t to) {
        return test.source.contains(be16(header, from)) &&
               test.destination.contains(be16(header, to));
    };
    return goes(0, 2) || (test.both_ways && goes(2, 0));
}

bool holds(const StreamSize& test, const PacketContext& context) noexcept {
    const bool is_of_tcp = test.unit == StreamSize::Unit::sequence_numbers;
    if (context.counters == nullptr || (is_of_tcp && context.packet.transport != Transport::tcp))
        return false;
    const auto& counts = test.unit == StreamSize::Unit::packets ? context.counters->packets
                                                                : context.counters->bytes;
    const auto holds_for = [&](Direction way) {
        return test.range.contains(is_of_tcp ? context.stream_sizes[way]
                                             : static_cast<std::int64_t>(counts[way]));
    };
    const bool client = holds_for(Direction::to_server);
    const bool server = holds_for(Direction::to_client);
    switch (test.of) {
        case StreamSize::Of::either: return client || server;
        case StreamSize::Of::client: return client;
        case StreamSize::Of::server: return server;
        case StreamSize::Of::both: break;
    }
    return client && server;
}

}  // namespace

bool applies(const Program& program, const PacketContext& context, Direction direction,
             ServiceId service, bool on_the_wire) noexcept {
    const Rule& rule = program.rule;
    const Packet& packet = context.packet;
    if (!program.directions[direction] || !serves(program, packet.transport, service)) return false;
    // Data on a SYN is delivered once the handshake is done, so it counts as both.
    if (rule.established == !context.established && !(*rule.established && context.joined_stream))
        return false;
    if (rule.defragmented && *rule.defragmented != packet.is_reassembled) return false;
    if (rule.in_stream == true && (packet.transport != Transport::tcp ||
                                   (!program.reads_payload() && packet.payload.empty())))
        return false;
    const bool with_ports = !program.takes_any_port &&
                            heeds_ports(rule, service, on_the_wire && program.reads_payload());
    if (with_ports && packet.transport < Transport::tcp) return false;
    const auto holds = [&](const Side& side, const Endpoint& endpoint) {
        return (!with_ports || side.ports.contains(endpoint.port)) &&
               (program.takes_any_address || side.addresses.contains(as_number(endpoint.address)));
    };
    const auto goes = [&](Direction way) {
        return holds(rule.destination, context.receiver(way)) &&
               holds(rule.source, context.sender(way));
    };
    return goes(direction) || (rule.both_ways && goes(opposite(direction)));
}

bool packet_tests_hold(const Rule& rule, const PacketContext& context) noexcept {
    return std::ranges::all_of(rule.packet_tests, [&](const PacketTest& test) {
        return std::visit([&](const auto& kind) { return holds(kind, context); }, test);
    });
}

}  // namespace fyke

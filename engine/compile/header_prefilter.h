// Rules that no scan leads to are up for every packet of their group. A header prefilter stops most
// of those packets in a few instructions, without a look at the rule. It lets through all that can
// match.
#pragma once

#include <bitset>
#include <cstdint>

#include "engine/compile/program.h"
#include "engine/packet/packet.h"

namespace fyke {

// A packet's kind is its TCP flags, its ICMP type, or else its protocol.
using PacketKinds = std::bitset<256>;

// What a prefilter goes by.
struct HeaderSummary {
    // For bytes that go the way of `packet`, or else against it.
    HeaderSummary(const Packet& packet, bool goes_along) noexcept
        : sender_port(port_bit((goes_along ? packet.source : packet.destination).port)),
          receiver_port(port_bit((goes_along ? packet.destination : packet.source).port)),
          kind(packet.transport == Transport::tcp    ? packet.flags
               : packet.transport == Transport::icmp ? packet.datagram[0]
                                                     : packet.protocol) {}

    static std::uint64_t port_bit(std::size_t port) noexcept {
        return std::uint64_t{1} << port % 64;
    }

    std::uint64_t sender_port;
    std::uint64_t receiver_port;
    std::uint8_t kind;
};

struct HeaderPrefilter {
    bool passes(const HeaderSummary& header) const noexcept {
        return (receiver_ports & header.receiver_port) != 0 &&
               (sender_ports & header.sender_port) != 0 && kinds[header.kind];
    }

    RuleId rule = 0;
    std::uint64_t sender_ports = ~std::uint64_t{0};
    std::uint64_t receiver_ports = ~std::uint64_t{0};
    PacketKinds kinds = ~PacketKinds();
};

// For packets and their payloads if `on_the_wire`, and otherwise for the updates of transactions.
HeaderPrefilter make_header_prefilter(RuleId id, const Program& program, Transport transport,
                                      ServiceId service, bool on_the_wire);

// Whether the rule can apply to such a flow at all.
inline bool serves(const Program& program, Transport transport, ServiceId service) noexcept {
    const Rule& rule = program.rule;
    const bool fits = rule.transport == Transport::ip || rule.transport == transport;
    if (rule.is_suricatas && rule.names_services)
        return rule.services[service] && (fits || !rule.transport);
    if (rule.transport && protocol_of(service).is_suricatas)
        return fits && (program.is_raw() || rule.services[service]);
    // As in Snort, the right service makes up for the wrong transport.
    if (service != no_service && rule.names_services) return rule.services[service];
    return fits && (service != no_service || program.is_raw());
}

// A raw rule for a service that has bodies sees those on any port, and the rest only on its own.
inline bool heeds_ports(const Rule& rule, ServiceId service, bool on_the_wire) noexcept {
    return service == no_service || !rule.names_services || !rule.transport || rule.is_suricatas ||
           protocol_of(service).is_suricatas || (on_the_wire && protocol_of(service).shows_bodies);
}

// Whether the rule's `ip_proto` tests leave any packet of this transport.
bool takes_protocol(const Rule& rule, Transport transport);

bool bits_hold(const BitsTest& test, int bits) noexcept;

}  // namespace fyke

// Rules that no scan leads to are up for every packet of their lane. A sieve stops most of those
// packets in a few instructions, without a look at the rule. It lets through all that can match.
#pragma once

#include <bitset>
#include <cstdint>

#include "engine/detect/program.h"
#include "engine/packet/packet.h"

namespace fyke {

// A packet's kind is its TCP flags, its ICMP type, or else its protocol.
using PacketKinds = std::bitset<256>;

// What a sieve goes by.
struct Grain {
    // For bytes that go the way of `packet`, or else against it.
    Grain(const Packet& packet, bool goes_along) noexcept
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

struct Sieve {
    bool passes(const Grain& grain) const noexcept {
        return (receiver_ports & grain.receiver_port) != 0 &&
               (sender_ports & grain.sender_port) != 0 && kinds[grain.kind];
    }
    bool passes(const Section& section) const noexcept {
        return !field || (section.fields != nullptr && !(*section.fields)[*field].empty());
    }

    RuleId rule = 0;
    std::optional<Buffer> field{};  // That a head must have.
    std::uint64_t sender_ports = ~std::uint64_t{0};
    std::uint64_t receiver_ports = ~std::uint64_t{0};
    PacketKinds kinds = ~PacketKinds();
};

// For the sections of one stage, where `message` stands for `packet` too; or, with a rule that
// reads no payload, for packets.
Sieve make_sieve(RuleId id, const Program& program, Transport transport, Service service,
                 Stage stage);

}  // namespace fyke

#include "engine/compile/header_prefilter.h"

#include <algorithm>

namespace fyke {
namespace {

std::uint64_t port_bits(const PortSet& ports) noexcept {
    std::uint64_t bits = 0;
    for (const auto& [first, last] : ports.ranges())
        for (std::size_t port = first; port <= last && ~bits != 0; ++port)
            bits |= HeaderSummary::port_bit(port);
    return bits;
}

bool takes_kind(const PacketTest& test, Transport transport, int kind) noexcept {
    if (const auto* bits = std::get_if<BitsTest>(&test);
        bits != nullptr && bits->of == BitsTest::Of::tcp_flags)
        return transport == Transport::tcp && bits_hold(*bits, kind);
    const auto* range = std::get_if<FieldInRange>(&test);
    if (range != nullptr && range->field == PacketField::icmp_type)
        return transport == Transport::icmp && range->range.contains(kind);
    if (range != nullptr && range->field == PacketField::protocol && transport == Transport::ip)
        return range->range.contains(kind);
    return true;
}

PacketKinds kinds_taken(const Rule& rule, Transport transport) noexcept {
    PacketKinds kinds = ~PacketKinds();
    for (const PacketTest& test : rule.packet_tests)
        for (std::size_t kind = 0; kind < kinds.size(); ++kind)
            if (!takes_kind(test, transport, static_cast<int>(kind))) kinds.reset(kind);
    return kinds;
}

}  // namespace

HeaderPrefilter make_header_prefilter(RuleId id, const Program& program, Transport transport,
                                      ServiceId service, bool on_the_wire) {
    const Rule& rule = program.rule;
    const bool reads_payload = program.reads_payload();
    HeaderPrefilter prefilter{.rule = id};
    if (heeds_ports(rule, service, reads_payload && on_the_wire)) {
        prefilter.sender_ports = port_bits(rule.source.ports);
        prefilter.receiver_ports = port_bits(rule.destination.ports);
        if (rule.both_ways)
            prefilter.sender_ports = prefilter.receiver_ports =
                prefilter.sender_ports | prefilter.receiver_ports;
    }
    // A match in a stream may begin in a packet of any kind.
    const bool is_of_one_packet =
        !reads_payload || transport != Transport::tcp || program.segment_only;
    if (on_the_wire && is_of_one_packet) prefilter.kinds = kinds_taken(rule, transport);
    return prefilter;
}

bool takes_protocol(const Rule& rule, Transport transport) {
    return std::ranges::all_of(rule.packet_tests, [&](const PacketTest& test) {
        const auto* field = std::get_if<FieldInRange>(&test);
        if (field == nullptr || field->field != PacketField::protocol) return true;
        if (transport == Transport::tcp) return field->range.contains(ip_protocol::tcp);
        return transport != Transport::udp || field->range.contains(ip_protocol::udp);
    });
}

bool bits_hold(const BitsTest& test, int bits) noexcept {
    bits &= ~test.ignored;
    switch (test.mode) {
        case BitsTest::Mode::exactly: return bits == test.bits;
        case BitsTest::Mode::all: return (bits & test.bits) == test.bits;
        case BitsTest::Mode::any: return (bits & test.bits) != 0;
        case BitsTest::Mode::none: break;
    }
    return (bits & test.bits) == 0;
}

}  // namespace fyke

#include "engine/detect/sieve.h"

#include "engine/detect/header_tests.h"

namespace fyke {
namespace {

std::uint64_t port_bits(const PortSet& ports) noexcept {
    std::uint64_t bits = 0;
    for (const auto& [first, last] : ports.ranges())
        for (std::size_t port = first; port <= last && ~bits != 0; ++port)
            bits |= Grain::port_bit(port);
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

std::optional<Buffer> field_needed(const Program& program) noexcept {
    if (program.on_body || program.on_trailer) return std::nullopt;
    for (const Check& check : program.rule.checks)
        if (const auto* test = std::get_if<FieldIsOneOf>(&check);
            test != nullptr && !is_request_field(test->buffer))
            return test->buffer;
    return std::nullopt;
}

}  // namespace

Sieve make_sieve(RuleId id, const Program& program, Transport transport, Service service,
                 Stage stage) {
    const Rule& rule = program.rule;
    const bool reads_payload = !program.steps.empty();
    Sieve sieve{.rule = id};
    if (heeds_ports(rule, service, reads_payload && stage == Stage::message)) {
        sieve.sender_ports = port_bits(rule.source.ports);
        sieve.receiver_ports = port_bits(rule.destination.ports);
        if (rule.both_ways)
            sieve.sender_ports = sieve.receiver_ports = sieve.sender_ports | sieve.receiver_ports;
    }
    // A match in a stream may begin in a packet of any kind.
    const bool is_of_one_packet =
        !reads_payload || transport != Transport::tcp || program.segment_only;
    if (stage == Stage::message && is_of_one_packet) sieve.kinds = kinds_taken(rule, transport);
    if (stage == Stage::head) sieve.field = field_needed(program);
    return sieve;
}

}  // namespace fyke

#include "daemon/log/community_id.h"

#include <openssl/evp.h>

#include <utility>

#include "engine/protocol/file/digests.h"

namespace fyke {

std::optional<CommunityId> community_id(FlowTuple flow) {
    auto& [source, destination, is_v6, protocol, has_ports, icmp] = flow;
    const bool is_icmp = protocol == ip_protocol::icmp || protocol == ip_protocol::icmpv6;
    const bool needs_ports = protocol == ip_protocol::tcp || protocol == ip_protocol::udp ||
                             protocol == ip_protocol::sctp;
    if ((is_icmp && !icmp) || (needs_ports && !has_ports)) return std::nullopt;
    const auto answer =
        is_icmp ? icmp_counterpart(protocol == ip_protocol::icmpv6, icmp->type) : std::nullopt;
    if (is_icmp) {
        source.port = icmp->type;
        destination.port = answer.value_or(icmp->code);
    }
    if ((!is_icmp || answer) && destination < source) std::swap(source, destination);

    std::array<std::uint8_t, 40> bytes{};
    std::size_t size = 2;  // The seed.
    const auto append = [&](std::uint64_t number, int count) {
        while (count-- > 0) bytes[size++] = static_cast<std::uint8_t>(number >> 8 * count);
    };
    for (const Address& address : {source.address, destination.address}) {
        append(address.high, is_v6 ? 8 : 0);
        append(address.low, is_v6 ? 8 : 4);
    }
    append(std::uint64_t{protocol} << 8, 2);
    if (is_icmp || needs_ports) append(std::uint64_t{source.port} << 16 | destination.port, 4);
    FileHasher hasher(bit(FileNeed::sha1));
    hasher.add(Bytes(bytes).first(size));
    std::array<std::uint8_t, sizeof(CommunityId) + 1> text{'1', ':'};
    EVP_EncodeBlock(&text[2], hasher.digest(FileNeed::sha1).data(), digest_size(FileNeed::sha1));
    CommunityId id;
    std::copy_n(text.begin(), id.size(), id.begin());
    return id;
}

std::string community_id(const LoggedAlert& alert) {
    const auto protocol = protocol_of(alert);
    const auto source = parse_address(alert["src_addr"]);
    const auto destination = parse_address(alert["dst_addr"]);
    if (!protocol || !source || !destination) return {};
    const auto port = [&](AlertField field) {
        return static_cast<std::uint16_t>(alert.number(field).value_or(0));
    };
    FlowTuple flow{{*source, port("src_port")},
                   {*destination, port("dst_port")},
                   alert["src_addr"].find(':') != std::string_view::npos,
                   static_cast<std::uint8_t>(*protocol),
                   alert.number("src_port") && alert.number("dst_port")};
    if (alert.number("icmp_type"))
        flow.icmp = {static_cast<std::uint8_t>(port("icmp_type")),
                     static_cast<std::uint8_t>(port("icmp_code"))};
    const auto id = community_id(flow);
    return id ? std::string(id->begin(), id->end()) : std::string();
}

}  // namespace fyke

#include "daemon/log/community_id.h"

#include <sha1.h>

#include <utility>

#include "daemon/log/binary.h"
#include "daemon/log/escapes.h"

namespace fyke {
namespace {

constexpr std::uint64_t sctp = 132;

// The ICMP type that answers this one, or that this one answers.
std::optional<std::uint64_t> counterpart(std::uint64_t protocol, std::uint64_t type) {
    using Pair = std::pair<std::uint64_t, std::uint64_t>;
    static constexpr Pair of_v4[] = {{8, 0}, {13, 14}, {15, 16}, {10, 9}, {17, 18}};
    static constexpr Pair of_v6[] = {{128, 129}, {133, 134}, {135, 136},
                                     {130, 131}, {139, 140}, {144, 145}};
    using Pairs = std::span<const Pair>;
    for (const auto& [ask, answer] : protocol == ip_protocol::icmp ? Pairs(of_v4) : Pairs(of_v6))
        if (type == ask || type == answer) return ask + answer - type;
    return std::nullopt;
}

}  // namespace

std::string community_id(const LoggedAlert& alert) {
    const auto protocol = protocol_of(alert);
    std::pair source{address_bytes(alert["src_addr"]), alert.number("src_port")};
    std::pair destination{address_bytes(alert["dst_addr"]), alert.number("dst_port")};
    if (!protocol || source.first.empty() || destination.first.empty()) return {};

    const bool is_icmp = protocol == ip_protocol::icmp || protocol == ip_protocol::icmpv6;
    bool is_one_way = false;
    if (is_icmp) {
        source.second = alert.number("icmp_type");
        const auto other = source.second ? counterpart(*protocol, *source.second) : std::nullopt;
        destination.second = other ? other : alert.number("icmp_code");
        is_one_way = !other;
    }
    const bool has_ports =
        is_icmp || protocol == ip_protocol::tcp || protocol == ip_protocol::udp || protocol == sctp;
    if (has_ports && !(source.second && destination.second)) return {};
    if (!is_one_way && destination < source) std::swap(source, destination);

    std::string flow = big_endian<2>(0) + source.first + destination.first;
    flow += big_endian<1>(*protocol) + '\0';
    if (has_ports) flow += big_endian<2>(*source.second) + big_endian<2>(*destination.second);
    SHA1_CTX context;
    std::array<std::uint8_t, SHA1_DIGEST_LENGTH> digest;
    SHA1Init(&context);
    SHA1Update(&context, as_bytes(flow).data(), flow.size());
    SHA1Final(digest.data(), &context);
    return "1:" + to_base64(as_text(digest));
}

}  // namespace fyke

// The ways in which a packet can be malformed.
#pragma once

#include <cstddef>
#include <cstdint>

namespace fyke {

enum class Defect : std::uint8_t {
    link_header_truncated,
    ip_version_wrong,
    ip_header_truncated,
    ip_length_below_header,
    ip_payload_truncated,
    ipv6_extension_truncated,
    fragment_too_long,
    fragment_misaligned,
    tcp_header_truncated,
    tcp_offset_below_header,
    udp_header_truncated,
    udp_length_below_header,
    udp_payload_truncated,
    icmp_header_truncated,
};
inline constexpr std::size_t defect_count = 14;

}  // namespace fyke

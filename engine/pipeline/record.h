// What the pipeline says of packets: a verdict for each, and records.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "engine/base/time.h"
#include "engine/flow/direction.h"
#include "engine/packet/packet.h"
#include "engine/protocol/field.h"
#include "engine/rule/signature.h"

namespace fyke {

// To forward, or the reason for dropping.
enum class Verdict : std::uint8_t {
    forward,
    rule,
    blocked_flow,
    limit,
    conflicting_overlap,  // A segment or fragment that differs from bytes already forwarded.
    bad_checksum,
    ambiguous,  // For any other event that drops.
};

inline constexpr std::size_t verdict_count = 7;

// What became of an alert's packet, in Snort's words.
enum class Outcome : std::uint8_t { allow, drop, block, would_drop, would_block };

// A frame that a `reject` rule has made, to be sent out of one of the two ports.
struct Reply {
    std::uint32_t frame = 0;  // Its cause, by its place in the burst.
    bool goes_back = false;   // Out of the port that the cause came in by.
    std::vector<std::uint8_t> bytes{};
};

struct Evidence;

// A flow as its records tell of it. A packet that has none stands for one by itself.
struct FlowTotals {
    std::uint64_t id = 0;  // The same on any engine and worker. It fits a JSON number.
    Time start{};
    EachWay<std::uint64_t> packets{};
    EachWay<std::uint64_t> bytes{};
};

struct IcmpKind {
    std::uint8_t type = 0;
    std::uint8_t code = 0;
};

// The ICMP type that answers this one, or that this one answers.
constexpr std::optional<std::uint8_t> icmp_counterpart(bool is_v6, std::uint8_t type) noexcept {
    using Pair = std::pair<std::uint8_t, std::uint8_t>;
    constexpr Pair of_v4[] = {{8, 0}, {13, 14}, {15, 16}, {10, 9}, {17, 18}};
    constexpr Pair of_v6[] = {{128, 129}, {133, 134}, {135, 136},
                              {130, 131}, {139, 140}, {144, 145}};
    for (const auto& [ask, answer] : is_v6 ? std::span<const Pair>(of_v6) : of_v4)
        if (type == ask || type == answer) return type == ask ? answer : ask;
    return std::nullopt;
}

// The usual ones, as IANA names them.
inline constexpr NamedValue ip_protocol_names[] = {
    {"HOPOPT", 0},      {"ICMP", 1},   {"IGMP", 2},        {"IP-in-IP", 4},   {"TCP", 6},
    {"UDP", 17},        {"IPv6", 41},  {"IPv6-Route", 43}, {"IPv6-Frag", 44}, {"RSVP", 46},
    {"GRE", 47},        {"ESP", 50},   {"AH", 51},         {"IPv6-ICMP", 58}, {"IPv6-NoNxt", 59},
    {"IPv6-Opts", 60},  {"EIGRP", 88}, {"OSPF", 89},       {"ETHERIP", 97},   {"PIM", 103},
    {"IPComp", 108},    {"VRRP", 112}, {"L2TP", 115},      {"SCTP", 132},     {"UDPLite", 136},
    {"MPLS-in-IP", 137}};

// All that leaves the pipeline for a log. One with a signature is an alert.
struct Record {
    std::string_view type = "alert";       // EVE's `event_type`. It is static.
    const Signature* signature = nullptr;  // Lives as long as the rule set.
    Time time{};
    FlowTotals flow{};
    std::uint64_t packet_number = 0;  // See Frame::number.
    Outcome outcome = Outcome::allow;
    Transport transport = Transport::ip;
    std::uint8_t protocol = 0;
    std::optional<IcmpKind> icmp{};  // An alert has that in its evidence.
    Endpoint source{};               // Ports count for TCP, UDP and SCTP alone.
    Endpoint destination{};
    std::uint16_t vlan = 0;
    bool to_server = true;
    bool is_v6 = false;
    bool was_dropped = false;                    // Its frame, for any reason.
    std::shared_ptr<const Evidence> evidence{};  // If the pipeline's options ask for it.
    Bytes body{};  // From a RecordWriter. It lasts as long as the BurstResult.
};

// The results of one burst.
struct BurstResult {
    std::span<const Verdict> verdicts{};  // One for each frame.
    std::span<const Record> records{};
    std::span<const Reply> replies{};
    std::span<const std::uint32_t> tagged{};  // The frames that a `tag` option asks to save.
};

}  // namespace fyke

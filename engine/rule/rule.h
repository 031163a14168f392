// A rule as plain data, the same whichever syntax it was written in.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "engine/base/anomaly.h"
#include "engine/flow/direction.h"
#include "engine/packet/packet.h"
#include "engine/protocol/protocols.h"
#include "engine/rule/check.h"
#include "engine/rule/signature.h"

namespace fyke {

enum class PacketField : std::uint8_t {
    payload_size,
    ttl,
    tos,
    id,
    protocol,
    fragment_offset,
    seq,
    ack,
    window,
    icmp_type,
    icmp_code,
    icmp_id,
    icmp_seq,
    ip_version,
    tcp_mss,
    icmpv6_mtu,
    ip_checksum,  // These two are 1 if it is right, and 0 if not.
    transport_checksum,
    defect,
    flow_age,
};

struct FieldInRange {
    PacketField field{};
    Range range{};
};

struct BitsTest {
    enum class Of : std::uint8_t { tcp_flags, fragment_bits };
    enum class Mode : std::uint8_t { exactly, all, any, none };

    Of of = Of::tcp_flags;
    Mode mode = Mode::exactly;
    std::uint8_t bits = 0;
    std::uint8_t ignored = 0;
};

struct IpOption {
    int type = -1;  // Any.
};

struct SameAddress {};

struct StreamSize {
    enum class Of : std::uint8_t { either, client, server, both };

    enum class Unit : std::uint8_t { sequence_numbers, packets, frame_bytes };

    Of of = Of::either;
    Range range{};
    Unit unit = Unit::sequence_numbers;
};

// What the flow has been recognised as. While that is still open, only `pending` holds.
struct ServiceTest {
    ServiceSet services{};  // With `no_service` for a flow that is of no known one.
    bool pending = false;
};

// SCTP is not decoded, so a rule's header cannot test its ports.
struct SctpPorts {
    PortSet source{};
    PortSet destination{};
    bool both_ways = false;
};

struct HasEvent {
    AnomalySet any_of = 0;
};

// These see the packet that completes a match, and their order does not matter.
using PacketTest = std::variant<FieldInRange, BitsTest, IpOption, SameAddress, StreamSize,
                                ServiceTest, SctpPorts, HasEvent, AddressTest>;

struct FlowbitUse {
    enum class Operation : std::uint8_t { set, unset, toggle, is_set, is_not_set };

    Operation operation = Operation::set;
    std::vector<std::string> names{};  // None for every bit of the group, or of the rule set.
    std::string group{};               // Snort 2's. The named bits join it.
    bool any = false;                  // A test of any of the bits, not of all.

    bool is_test() const noexcept { return operation >= Operation::is_set; }
};

// What matches are counted by. `either` is only for a suppression.
enum class Track : std::uint8_t { source, destination, rule, pair, flow, either };

struct Rate {
    Track track = Track::source;
    std::uint32_t count = 0;
    std::chrono::seconds period{};
};

// Thins out a rule's alerts. Its action is still taken; in Suricata's dialect, only once the count
// is reached.
struct EventFilter {
    enum class Kind : std::uint8_t { limit, threshold, both, backoff };

    Kind kind = Kind::limit;
    Rate rate{};
    std::uint32_t multiplier = 1;  // Of a backoff.
};

// Gives a rule another action once it has matched more than `count` times in `seconds`.
struct RateFilter {
    Track track = Track::source;
    std::uint32_t count = 1;
    std::chrono::seconds seconds{1};  // With 0, the count is a total.
    Action new_action = Action::alert;
    std::chrono::seconds timeout{1};          // With 0, the rule's own action never returns.
    AddressSet apply_to = AddressSet::all();  // Of the tracked address.
};

struct Suppression {
    Track track = Track::source;
    AddressSet addresses = AddressSet::all();
};

// Marks the packets that follow an alert for saving, until any of the amounts that are set is
// spent.
struct Tag {
    enum class Scope : std::uint8_t { session, source_host, destination_host };

    Scope scope = Scope::session;
    std::uint32_t packets = 0;
    std::uint32_t bytes = 0;
    std::uint32_t seconds = 0;
};

struct Side {
    AddressSet addresses = AddressSet::all();
    PortSet ports = PortSet::all();
};

// Whom `reject` tells.
enum class Resets : std::uint8_t { both, sender, receiver };

// What is read at each hit comes first, so that it shares a cache line.
struct Rule {
    bool enabled = true;
    bool acts = true;  // With flowbits:noalert it only changes flowbits.
    bool is_suricatas = false;

    std::optional<Transport> transport{};  // None in a header that names a service.
    bool both_ways = false;

    // If the rule names services, a flow of a known service must have one of them, on any port.
    // One of no known service goes by its ports, unless the rule needs a parser.
    bool names_services = false;
    ServiceSet services{};

    std::optional<Direction> direction{};
    std::optional<bool> established{};
    std::optional<bool> in_stream{};     // flow:only_stream or no_stream.
    std::optional<bool> defragmented{};  // flow:only_frag or no_frag.

    // Snort 3's `pkt_data` is, beside an HTTP body, that body alone. Snort 2 sees the head too.
    bool payload_is_body = false;

    FileNeeds file_needs = 0;  // None unless it reads a field of a file.

    std::vector<Check> checks{};
    std::vector<PacketTest> packet_tests{};
    Side source{};
    Side destination{};
    std::vector<FlowbitUse> flowbits{};
    std::vector<StateUse> variables{};

    Signature signature{};
    std::optional<Rate> detection_filter{};
    std::optional<EventFilter> event_filter{};
    std::vector<RateFilter> rate_filters{};
    std::vector<Suppression> suppressions{};
    std::optional<Tag> tag{};

    // Only in Suricata's dialect.
    Resets resets = Resets::both;
    bool logs_pass = false;          // It has the option `alert`.
    bool bypasses = false;           // No rule applies to the rest of the flow.
    bool negates_addresses = false;  // Known only of a rule that reads no payload.
    FileStoring storing{};
};

inline bool blocks(const Rule& rule) noexcept {
    return rule.signature.action != Action::alert && rule.signature.action != Action::pass;
}

}  // namespace fyke

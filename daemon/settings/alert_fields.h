// The fields that a logged alert can have: Snort 3's under its names, then fyke's own, and then one
// for each field that a protocol declares with an EVE key.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "engine/base/result.h"
#include "engine/pipeline/options.h"

namespace fyke {

struct FieldSpec;

enum class FieldKind : std::uint8_t {
    text,
    number,
    list,      // Of items that a semicolon parts, since no rule option can hold one.
    excerpts,  // See pack_excerpts().
};

struct AlertFieldRow {
    std::string_view name;
    FieldKind kind = FieldKind::text;
    EvidenceLevel needs = EvidenceLevel::none;
    bool repeats = false;  // It has any number of values of its kind.
};

inline constexpr auto fixed_field_rows = [] {
    using enum FieldKind;
    constexpr EvidenceLevel packet = EvidenceLevel::packet;
    return std::to_array<AlertFieldRow>({
        {"timestamp"},
        {"seconds", number},
        {"pkt_num", number},
        {"action"},
        {"rule"},
        {"gid", number},
        {"sid", number},
        {"rev", number},
        {"msg"},
        {"class"},
        {"priority", number},
        {"proto"},
        {"dir"},
        {"vlan", number},
        {"src_ap"},
        {"src_addr"},
        {"src_port", number},
        {"dst_ap"},
        {"dst_addr"},
        {"dst_port", number},
        {"target"},
        {"service", text, packet},
        {"pkt_gen", text, packet},
        {"pkt_len", number, packet},
        {"eth_src", text, packet},
        {"eth_dst", text, packet},
        {"eth_type", text, packet},
        {"eth_len", number, packet},
        {"ip_id", number, packet},
        {"ip_len", number, packet},
        {"tos", number, packet},
        {"ttl", number, packet},
        {"tcp_flags", text, packet},
        {"tcp_seq", number, packet},
        {"tcp_ack", number, packet},
        {"tcp_win", number, packet},
        {"tcp_len", number, packet},
        {"udp_len", number, packet},
        {"icmp_type", number, packet},
        {"icmp_code", number, packet},
        {"icmp_id", number, packet},
        {"icmp_seq", number, packet},
        {"b64_data", text, packet},
        {"app_id"},  // Only Snort has values for these two,
        {"iface"},
        {"client_bytes", number},
        {"client_pkts", number},
        {"server_bytes", number},
        {"server_pkts", number},
        {"flowstart_time", number},
        {"geneve_vni", number},  // and for these three.
        {"mpls", number},
        {"sgt", number},
        // fyke's own.
        {"capture"},
        {"sensor"},
        {"id"},
        {"verdict"},
        {"ruleset"},
        {"metadata", list},
        {"references", list},
        {"ip_proto", number, packet},
        {"community_id", text, packet},
        {"xff", text, packet},
        {"http_method", text, packet},
        {"http_host", text, packet},
        {"http_uri", text, packet},
        {"http_version", text, packet},
        {"http_user_agent", text, packet},
        {"http_referer", text, packet},
        {"http_status", number, packet},
        {"headers", list, packet},
        {"link_type", number, packet},
        {"b64_packet", text, packet},
        {"matches", excerpts, EvidenceLevel::matches},
        {"flow_id", number},
        {"flow_start", number},  // In microseconds since 1970.
    });
}();

// The fixed rows, and then the protocols', which have names such as `dns.rcode`.
std::span<const AlertFieldRow> alert_field_rows();

// In code a field is written as its name, and one that the table lacks does not compile.
struct AlertField {
    consteval AlertField(const char* name) {
        while (fixed_field_rows[index].name != name) ++index;
    }
    constexpr explicit AlertField(std::size_t row) : index(row) {}

    std::string_view name() const { return alert_field_rows()[index].name; }
    FieldKind kind() const { return alert_field_rows()[index].kind; }
    bool repeats() const { return alert_field_rows()[index].repeats; }
    bool operator==(const AlertField&) const = default;

    std::size_t index = 0;
};

using AlertFields = std::vector<AlertField>;
using AlertFieldSet = std::bitset<512>;

AlertFields all_alert_fields();
AlertFieldSet as_field_set(const AlertFields& fields);

// The error offers the nearest name.
Result<AlertField> find_alert_field(std::string_view name);

// Where an EVE record has a field: at `object`.`group`.`key`, of which the first two may be empty.
// A group whose fields repeat is an array of objects, each with one value of every field.
struct EvePlace {
    std::string_view object;
    std::string_view key;
    AlertField field;
    std::string_view group{};
    const FieldSpec* source = nullptr;  // If a protocol declares it.

    bool is_fixed() const { return field.index < fixed_field_rows.size(); }
};

std::span<const EvePlace> eve_places();

}  // namespace fyke

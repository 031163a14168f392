#include "daemon/settings/alert_fields.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "engine/base/text.h"
#include "engine/protocol/protocols.h"

namespace fyke {
namespace {

using Text = std::string_view;

// A protocol's field that is here keeps the name that it has among the fixed rows.
constexpr EvePlace fixed_places[] = {
    {"", "pcap_cnt", "pkt_num"},
    {"", "src_ip", "src_addr"},
    {"", "src_port", "src_port"},
    {"", "dest_ip", "dst_addr"},
    {"", "dest_port", "dst_port"},
    {"", "proto", "proto"},
    {"", "icmp_type", "icmp_type"},
    {"", "icmp_code", "icmp_code"},
    {"", "community_id", "community_id"},
    {"", "host", "sensor"},
    {"", "pcap_filename", "capture"},
    {"", "payload", "b64_data"},
    {"", "packet", "b64_packet"},
    {"alert", "gid", "gid"},
    {"alert", "signature_id", "sid"},
    {"alert", "rev", "rev"},
    {"alert", "signature", "msg"},
    {"alert", "severity", "priority"},
    {"alert", "references", "references"},
    {"alert", "xff", "xff"},
    {"fyke", "action", "action"},
    {"fyke", "verdict", "verdict"},
    {"fyke", "ip_proto", "ip_proto"},
    {"fyke", "ruleset", "ruleset"},
    {"fyke", "matches", "matches"},
    {"http", "hostname", "http_host"},
    {"http", "url", "http_uri"},
    {"http", "http_user_agent", "http_user_agent"},
    {"http", "http_refer", "http_referer"},
    {"http", "http_method", "http_method"},
    {"http", "protocol", "http_version"},
    {"http", "status", "http_status"},
    {"http", "xff", "xff"},
    {"packet_info", "linktype", "link_type"},
    {"flow", "pkts_toserver", "client_pkts"},
    {"flow", "pkts_toclient", "server_pkts"},
    {"flow", "bytes_toserver", "client_bytes"},
    {"flow", "bytes_toclient", "server_bytes"},
    {"flow", "start", "flow_start"},
};

// A field whose numbers have names is always text, so that a key's values have one type.
FieldKind kind_of(const FieldSpec& field) {
    return field.type == FieldType::number && !field.has_named_numbers() ? FieldKind::number
                                                                         : FieldKind::text;
}

struct FieldTable {
    FieldTable() {
        for (const Protocol* protocol : protocols())
            for (const FieldSpec& field : protocol->fields)
                if (!field.eve_key.empty() && &protocol_with(field) == protocol)
                    add(protocol->eve_object(), field);
    }

    void add(Text object, const FieldSpec& field) {
        for (EvePlace& place : places) {
            if (!place.is_fixed() || place.object != object || place.key != field.eve_key) continue;
            place.source = &field;
            return;
        }
        const std::size_t dot = field.eve_key.find('.');
        places.push_back({object, field.eve_key.substr(dot + 1), AlertField(rows.size()),
                          field.eve_group(), &field});
        rows.push_back({names.emplace_back(fmt::format("{}.{}", object, field.eve_key)),
                        kind_of(field), EvidenceLevel::packet,
                        field.repeats || field.type == FieldType::flags});
    }

    std::deque<std::string> names;
    std::vector<AlertFieldRow> rows{fixed_field_rows.begin(), fixed_field_rows.end()};
    std::vector<EvePlace> places{std::begin(fixed_places), std::end(fixed_places)};
};

const FieldTable& field_table() {
    static const FieldTable table;
    return table;
}

}  // namespace

std::span<const AlertFieldRow> alert_field_rows() { return field_table().rows; }

std::span<const EvePlace> eve_places() { return field_table().places; }

AlertFields all_alert_fields() {
    AlertFields fields;
    for (std::size_t row = 0; row < alert_field_rows().size(); ++row) fields.emplace_back(row);
    return fields;
}

AlertFieldSet as_field_set(const AlertFields& fields) {
    AlertFieldSet set;
    for (const AlertField field : fields) set.set(field.index);
    return set;
}

Result<AlertField> find_alert_field(Text name) {
    std::vector<Text> names;
    for (const AlertFieldRow& row : alert_field_rows()) {
        if (row.name == name) return AlertField(names.size());
        names.push_back(row.name);
    }
    const auto meant = closest(name, names);
    return fail(fmt::format("no field is named '{}'; {}", name,
                            meant ? fmt::format("did you mean {}?", *meant)
                                  : "there are sid, msg, src_addr and others in docs/logs.md"));
}

}  // namespace fyke

#include "daemon/inspect/view/record_field.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/packet/address.h"

namespace fyke {
namespace {

// EVE's keys that are in no object, apart from those that have a place among an alert's fields.
constexpr auto other_eve_keys = std::to_array<std::string_view>(
    {"app_proto", "app_proto_expected", "app_proto_orig", "app_proto_tc", "app_proto_ts",
     "direction", "event_type", "in_iface", "ip_v", "parent_id", "payload_printable", "pkt_src",
     "spi", "tx_id"});

std::optional<AlertField> field_at(std::string_view path) {
    for (const EvePlace& place : eve_places()) {
        std::vector<std::string_view> steps{place.object, place.group, place.key};
        std::erase(steps, "");
        if (fmt::to_string(fmt::join(steps, ".")) == path) return place.field;
    }
    return std::nullopt;
}

void remove_repeats(std::vector<EveScalar>& values) {
    std::ranges::sort(values, {}, &EveScalar::text);
    const auto repeats = std::ranges::unique(values, {}, &EveScalar::text);
    values.erase(repeats.begin(), repeats.end());
}

}  // namespace

std::string usual_address(std::string_view text) {
    const auto address = text.find(':') == npos ? std::nullopt : parse_address(text);
    return address ? to_string(*address) : std::string(text);
}

Result<RecordField> RecordField::named(std::string_view name) {
    const auto field = find_alert_field(name);
    const bool is_path = name.find('.') != npos;
    if (field) return is_path ? RecordField(name, *field) : RecordField(*field);
    const auto placed = field_at(name);
    if (placed || is_path || std::ranges::count(other_eve_keys, name) > 0)
        return RecordField(name, placed);
    return fail(field.error());
}

AlertFields RecordField::sources() const { return field_ ? AlertFields{*field_} : AlertFields{}; }

std::string RecordField::in_usual_form(std::string_view value) const {
    const bool is_address = field_ == AlertField("src_addr") || field_ == AlertField("dst_addr") ||
                            name_.ends_with(".rdata") || name_.ends_with("_ip");
    return is_address ? usual_address(value) : std::string(value);
}

std::vector<EveScalar> RecordField::values(const LogRecord& record, TimeStyle style) const {
    std::vector<EveScalar> found;
    if (is_path_ && name_ == "event_type") {
        found.push_back({std::string(record.type)});
    } else if (is_path_ && record.eve) {
        found = record.eve.values(name_);
    } else if (field_) {
        const bool is_number = field_->kind() == FieldKind::number;
        for (std::string& item : record.items(*field_, style)) {
            const bool is_string = !is_number || !parse_unsigned(item);
            found.push_back({std::move(item), is_string});
        }
    }
    for (EveScalar& value : found)
        if (value.text.find(':') != npos) value.text = in_usual_form(value.text);
    if (found.size() > 1) remove_repeats(found);
    return found;
}

}  // namespace fyke

#include "daemon/inspect/read/json_reader.h"

#include <fmt/core.h>
#include <simdjson.h>

#include <algorithm>
#include <unordered_map>

#include "daemon/system/json.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

using Text = std::string_view;
using JsonValue = simdjson::simdjson_result<simdjson::dom::element>;

static_assert(JsonReader::padding >= simdjson::SIMDJSON_PADDING);

// A missing member, or one of another type, is an empty one.
template <typename Value>
Value or_empty(const auto& json) {
    Value value{};
    return json.get(value) == simdjson::SUCCESS ? value : Value{};
}

template <typename Container, typename Visit>
void for_each_in(const auto& json, Visit visit) {
    if (Container all; json.get(all) == simdjson::SUCCESS)
        for (auto each : all) visit(each);
}

std::string packed_excerpt(simdjson::dom::element excerpt) {
    std::string text =
        fmt::format("{} {} {}", or_empty<Text>(excerpt["buffer"]),
                    or_empty<std::uint64_t>(excerpt["offset"]), or_empty<Text>(excerpt["b64"]));
    for_each_in<simdjson::dom::array>(excerpt["marks"], [&](simdjson::dom::element mark) {
        text += fmt::format(" {}-{}", or_empty<std::uint64_t>(mark.at(0)),
                            or_empty<std::uint64_t>(mark.at(1)));
    });
    return text;
}

// Empty unless it is a string or a number.
std::string scalar_text(const auto& json) {
    if (Text text; json.get(text) == simdjson::SUCCESS) return std::string(text);
    if (std::uint64_t number = 0; json.get(number) == simdjson::SUCCESS)
        return std::to_string(number);
    if (double number = 0; json.get(number) == simdjson::SUCCESS)  // As data frames write them.
        return fmt::format("{}", number);
    return {};
}

void read_value(simdjson::dom::element json, AlertField field, LoggedAlert& alert) {
    if (json.is_array()) {
        for_each_in<simdjson::dom::array>(json, [&](simdjson::dom::element item) {
            alert.add_item(field, item.is_object() ? packed_excerpt(item) : scalar_text(item));
        });
    } else if (field.repeats()) {
        if (!json.is_null()) alert.add_item(field, scalar_text(json));
    } else if (Text text; json.get(text) == simdjson::SUCCESS) {
        alert.set(field, text);
    } else if (std::uint64_t number = 0; json.get(number) == simdjson::SUCCESS) {
        alert.set(field, number);
    } else {
        alert.set(field, scalar_text(json));
    }
}

// An object that lacks the key has an empty value, so that later ones stay in their rows.
void read_column(simdjson::dom::array rows, const EvePlace& place, LoggedAlert& alert) {
    std::size_t lacking = 0;
    for (const simdjson::dom::element row : rows) {
        const JsonValue value = row[place.key];
        if (value.error() != simdjson::SUCCESS) {
            ++lacking;
            continue;
        }
        for (; lacking > 0; --lacking) alert.add_item(place.field, "");
        alert.add_item(place.field, scalar_text(value));
    }
}

void read_place(simdjson::dom::element record, const EvePlace& place, LoggedAlert& alert) {
    simdjson::dom::element json = record;
    for (const Text step : {place.object, place.group})
        if (!step.empty() && json[step].get(json) != simdjson::SUCCESS) return;
    if (simdjson::dom::array rows; place.field.repeats() && json.get(rows) == simdjson::SUCCESS)
        read_column(rows, place, alert);
    else if (json[place.key].get(json) == simdjson::SUCCESS)
        read_value(json, place.field, alert);
}

// What an alert says of its rule, and what a record of a drop implies.
void read_eve_rule(simdjson::dom::element record, Text type, const AlertFieldSet& wanted,
                   LoggedAlert& alert) {
    if (type == "drop") alert.set("action", "drop");
    if (type != "alert") return;
    const JsonValue of_rule = record["alert"];
    const Text category = or_empty<Text>(of_rule["category"]);
    alert.set("action", or_empty<Text>(of_rule["action"]) == "blocked" ? "block" : "allow");
    alert.set("class", category.empty() ? "none" : category);
    if (!wanted[AlertField("metadata").index]) return;
    for_each_in<simdjson::dom::object>(
        of_rule["metadata"], [&](simdjson::dom::key_value_pair pair) {
            for_each_in<simdjson::dom::array>(pair.value, [&](auto value) {
                const Text text = or_empty<Text>(value);
                alert.add_item("metadata", trim(fmt::format("{} {}", pair.key, text)));
            });
        });
}

// From EVE's name for it.
Text service_called(Text app_proto) {
    const auto known = std::ranges::find(protocols(), app_proto, &Protocol::eve_service);
    return known != protocols().end() ? (*known)->name : app_proto;
}

void read_eve_flow(simdjson::dom::element record, const AlertFieldSet& wanted, LoggedAlert& alert) {
    const auto wants = [&](AlertField field) { return wanted[field.index]; };
    if (const Text direction = wants("dir") ? or_empty<Text>(record["direction"]) : "";
        !direction.empty())
        alert.set("dir", direction == "to_server" ? "C2S" : "S2C");
    if (wants("service")) {
        const Text service = or_empty<Text>(record["app_proto"]);
        alert.set("service", service_called(service));
    }
    if (simdjson::dom::element id;
        wants("flow_id") && record["flow_id"].get(id) == simdjson::SUCCESS)
        read_value(id, "flow_id", alert);
    if (wants("vlan")) alert.set("vlan", or_empty<std::uint64_t>(record["vlan"].at(0)));
}

// Some fields, with those that they follow from, and where EVE has them.
struct WantedFields {
    explicit WantedFields(const AlertFieldSet& given)
        : set(with_sources(given | as_field_set({"timestamp"}))) {
        for (const EvePlace& place : eve_places())
            if (set[place.field.index]) places.push_back(&place);
    }

    AlertFieldSet set;
    std::vector<const EvePlace*> places;
};

}  // namespace

struct JsonReader::Parts {
    // What the last line had in one position. The next will mostly have the same.
    struct Member {
        std::string key;
        std::optional<AlertField> field{};  // If it is wanted.
        bool names_rule = false;
        bool is_event_type = false;
    };

    explicit Parts(const ReadOptions& given)
        : options(given), all(given.wanted), tested(given.tested.value_or(given.wanted)) {
        for (const AlertField field : all_alert_fields())
            if (all.set[field.index]) fields_by_name.emplace(field.name(), field);
    }

    Member member_named(Text key) const {
        const auto found = fields_by_name.find(key);
        return {std::string(key),
                found == fields_by_name.end() ? std::nullopt : std::optional(found->second),
                key == "sid" || key == "rule" || key == "msg", key == "event_type"};
    }

    // False if it names no rule, or turns out to be EVE before it does.
    bool read_flat(simdjson::dom::object record, LoggedAlert& alert) {
        bool names_rule = false;
        auto member = members.begin();
        for (auto pair = record.begin(), end = record.end(); pair != end; ++pair, ++member) {
            if (member == members.end()) member = members.emplace(member);
            if (member->key != pair.key()) [[unlikely]]
                *member = member_named(pair.key());
            if (member->is_event_type && !names_rule) return false;
            names_rule |= member->names_rule;
            if (member->field) read_value(pair.value(), *member->field, alert);
        }
        return names_rule;
    }

    void read_eve(const WantedFields& wanted, TimeReader& times, LoggedAlert& alert) const {
        read_eve_rule(root, type, wanted.set, alert);
        read_eve_flow(root, wanted.set, alert);
        for (const EvePlace* place : wanted.places) read_place(root, *place, alert);
        if (type == "alert" && or_empty<std::uint64_t>(root["dns"]["version"]) == 2)
            read_dns_version_2(wanted, alert);
        if (!alert.has("flow_start")) return;
        const auto start = times.iso(alert["flow_start"]);
        alert.set("flow_start", start ? std::to_string(whole_microseconds(*start)) : "");
        if (start) alert.set("flowstart_time", std::to_string(whole_seconds(*start)));
    }

    void read_dns_version_2(const WantedFields& wanted, LoggedAlert& alert) const {
        for (const EvePlace* place : wanted.places) {
            if (place->object != "dns" || alert.has(place->field)) continue;
            for (const EveScalar& value : ParsedEve(line, root).values(place->field.name()))
                if (place->field.repeats())
                    alert.add_item(place->field, value.text);
                else
                    alert.set(place->field, value.text);
        }
    }

    ReadOptions options;
    WantedFields all, tested;
    bool has_rest = all.set != tested.set;
    std::unordered_map<Text, AlertField> fields_by_name;  // Those that are wanted.
    simdjson::dom::parser parser;
    std::vector<Member> members;

    // Of the last line.
    AlertFormat format = AlertFormat::json;
    simdjson::dom::element root;
    Text line;
    Text type;
};

JsonReader::JsonReader(const ReadOptions& options) : parts_(std::make_unique<Parts>(options)) {}

JsonReader::~JsonReader() = default;

AlertFormat JsonReader::last_format() const { return parts_->format; }

Text JsonReader::last_type() const { return parts_->type; }

ParsedEve JsonReader::last_eve() const { return {parts_->line, parts_->root}; }

bool JsonReader::read_rest(TimeReader& times, LoggedAlert& alert) const {
    if (!parts_->has_rest) return false;
    const auto time = alert.time;
    alert.clear();
    alert.time = time;
    parts_->read_eve(parts_->all, times, alert);
    return true;
}

LogPiece JsonReader::parse(Text line, TimeReader& times, LoggedAlert& alert) {
    using Kind = LogPiece::Kind;
    const auto piece = [&](Kind kind, Text cause = {}) {
        return LogPiece{kind, line.size(), cause};
    };
    // Only to find damage need every line be parsed.
    const ReadOptions& options = parts_->options;
    if (options.is_silent && !options.types.may_be_in(line)) return piece(Kind::other);
    JsonValue parsed = parts_->parser.parse(line.data(), line.size(), false);
    if (parsed.error() == simdjson::UTF8_ERROR) {
        // Snort copies a message's bytes as they are, and old rule files are in Latin-1.
        const std::string mended = as_utf8(line);
        parsed = parts_->parser.parse(mended);
    }
    simdjson::dom::object record;
    if (parsed.get(record) != simdjson::SUCCESS)
        return piece(Kind::damaged, "this is not valid JSON");

    parts_->format = AlertFormat::json;
    if (parts_->read_flat(record, alert)) return piece(Kind::alert);
    const Text event = or_empty<Text>(record["event_type"]);
    if (event.empty()) return piece(Kind::damaged, "this JSON names no rule");
    parts_->format = AlertFormat::eve;
    if (event != "alert" && options.notice_record) options.notice_record(event, line);
    if (!options.types.has(event)) return piece(Kind::other);
    parts_->root = parsed.value_unsafe();
    parts_->line = line;
    parts_->type = event;
    alert.clear();
    parts_->read_eve(parts_->tested, times, alert);
    alert.time = times.iso(or_empty<Text>(record["timestamp"]));
    return alert.time ? piece(Kind::alert) : piece(Kind::damaged, "this time cannot be read");
}

}  // namespace fyke

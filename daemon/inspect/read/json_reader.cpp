// The readers' one file that includes simdjson, which is slow to compile.
#include "daemon/inspect/read/json_reader.h"

#include <fmt/core.h>
#include <simdjson.h>

#include <algorithm>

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

void read_eve_context(simdjson::dom::element record, LoggedAlert& alert) {
    const JsonValue of_rule = record["alert"];
    const Text category = or_empty<Text>(of_rule["category"]);
    const Text direction = or_empty<Text>(record["direction"]);
    const Text service = or_empty<Text>(record["app_proto"]);
    alert.set("action", or_empty<Text>(of_rule["action"]) == "blocked" ? "block" : "allow");
    alert.set("class", category.empty() ? "none" : category);
    alert.set("dir", direction.empty() ? "" : direction == "to_server" ? "C2S" : "S2C");
    alert.set("service", service == "tls" ? "ssl" : service);
    alert.set("flow_id", scalar_text(record["flow_id"]));
    alert.set("vlan", or_empty<std::uint64_t>(record["vlan"].at(0)));
    for_each_in<simdjson::dom::object>(
        of_rule["metadata"], [&](simdjson::dom::key_value_pair pair) {
            for_each_in<simdjson::dom::array>(pair.value, [&](auto value) {
                const Text text = or_empty<Text>(value);
                alert.add_item("metadata", trim(fmt::format("{} {}", pair.key, text)));
            });
        });
}

}  // namespace

struct JsonReader::Parts {
    // What the last line had in one position. The next will mostly have the same.
    struct Member {
        std::string key;
        std::optional<AlertField> field{};  // If it is wanted.
        bool names_rule = false;
    };

    Member member_named(Text key) const {
        Member member{std::string(key), {}, key == "sid" || key == "rule" || key == "msg"};
        for (std::size_t row = 0; row < alert_field_rows().size(); ++row)
            if (wanted[row] && AlertField(row).name() == key) member.field = AlertField(row);
        return member;
    }

    // False if it names no rule.
    bool read_flat(simdjson::dom::object record, LoggedAlert& alert) {
        bool names_rule = false;
        auto member = members.begin();
        for (auto pair = record.begin(), end = record.end(); pair != end; ++pair, ++member) {
            if (member == members.end()) member = members.emplace(member);
            if (member->key != pair.key()) [[unlikely]]
                *member = member_named(pair.key());
            names_rule |= member->names_rule;
            if (member->field) read_value(pair.value(), *member->field, alert);
        }
        return names_rule;
    }

    void read_eve(simdjson::dom::element record, TimeReader& times, LoggedAlert& alert) const {
        read_eve_context(record, alert);
        for (const EvePlace& place : eve_places())
            if (wanted[place.field.index]) read_place(record, place, alert);
        if (!alert.has("flow_start")) return;
        const auto start = times.iso(alert["flow_start"]);
        alert.set("flow_start", start ? std::to_string(whole_microseconds(*start)) : "");
        if (start) alert.set("flowstart_time", std::to_string(whole_seconds(*start)));
    }

    AlertFieldSet wanted;
    simdjson::dom::parser parser;
    std::vector<Member> members;
    AlertFormat format = AlertFormat::json;
};

JsonReader::JsonReader(const AlertFieldSet& wanted) : parts_(std::make_unique<Parts>()) {
    parts_->wanted = with_sources(wanted | as_field_set({"timestamp"}));
}

JsonReader::~JsonReader() = default;

AlertFormat JsonReader::last_format() const { return parts_->format; }

LogPiece JsonReader::parse(Text line, TimeReader& times, LoggedAlert& alert) {
    using Kind = LogPiece::Kind;
    const auto piece = [&](Kind kind, Text cause = {}) {
        return LogPiece{kind, line.size(), cause};
    };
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
    if (event != "alert") return piece(Kind::other);
    alert.clear();
    parts_->read_eve(parsed.value_unsafe(), times, alert);
    alert.time = times.iso(or_empty<Text>(record["timestamp"]));
    return alert.time ? piece(Kind::alert) : piece(Kind::damaged, "this time cannot be read");
}

}  // namespace fyke

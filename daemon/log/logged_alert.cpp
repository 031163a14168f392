#include "daemon/log/logged_alert.h"

#include <fmt/compile.h>

#include <array>
#include <charconv>

#include "daemon/log/community_id.h"
#include "daemon/log/escapes.h"
#include "daemon/log/times.h"
#include "engine/base/text.h"
#include "engine/protocol/http/percent_decoder.h"

namespace fyke {
namespace {

using Text = std::string_view;

std::string joined(Text address, Text port) {
    std::string text(address);
    return port.empty() ? text : std::move((text += ':') += port);
}

// From Snort's words, such as cant_drop and force_block.
Text verdict_of(Text action) {
    if (action.starts_with("would_") || action.starts_with("cant_")) return "would_block";
    const bool blocks =
        action.ends_with("drop") || action.ends_with("block") || action.ends_with("reset");
    return blocks ? "blocked" : action.empty() ? "" : "allowed";
}

// The values of a field that repeats come from packets, so they may be empty, hold semicolons, or
// start or end with blanks.
constexpr Text empty_item = R"("")";

std::string escaped_item(Text item) {
    std::string text(item.empty() ? empty_item : "");
    for (const char& byte : item) {
        const bool is_at_end = &byte == &item.front() || &byte == &item.back();
        if (byte == ';' || byte == '%' || byte == '"' || (is_at_end && trim({&byte, 1}).empty()))
            text += fmt::format("%{:02X}", static_cast<int>(byte));
        else
            text += byte;
    }
    return text;
}

std::string unescaped_item(Text text) {
    if (text == empty_item) return {};
    std::string item(text);
    auto* bytes = reinterpret_cast<std::uint8_t*>(item.data());
    item.resize(
        static_cast<std::size_t>(percent_decode(as_bytes(text), bytes, Decodings::one) - bytes));
    return item;
}

}  // namespace

std::optional<std::uint64_t> LoggedAlert::number(AlertField field) const {
    const Text digits = (*this)[field];
    std::uint64_t number = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), number);
    return error == std::errc() && end == digits.end() ? std::optional(number) : std::nullopt;
}

void LoggedAlert::keep(AlertField field, Text text) {
    present_[field.index] = !text.empty();
    if (text.empty()) return;
    if (values_.empty()) values_.resize(alert_field_rows().size());
    if (!placed_[field.index]) places_[field.index] = used_++;
    placed_[field.index] = true;
    values_[places_[field.index]] = text;
}

void LoggedAlert::set(AlertField field, Text text) {
    const auto keep_end = [&](AlertField address, AlertField port) {
        const std::size_t colon = text.rfind(':');
        keep(address, text.substr(0, colon));
        // Snort gives port 0 to protocols that have none.
        const bool has_ports = (*this)["proto"] == "TCP" || (*this)["proto"] == "UDP";
        if (colon != Text::npos && (has_ports || text.substr(colon) != ":0"))
            keep(port, text.substr(colon + 1));
    };
    if (field == "src_ap") return keep_end("src_addr", "src_port");
    if (field == "dst_ap") return keep_end("dst_addr", "dst_port");
    if (field != "rule") return keep(field, text);
    const std::size_t first = text.find(':');
    const std::size_t last = text.rfind(':');
    if (first == last) return;
    keep("gid", text.substr(0, first));
    keep("sid", text.substr(first + 1, last - first - 1));
    keep("rev", text.substr(last + 1));
}

void LoggedAlert::set(AlertField field, std::uint64_t number) {
    std::array<char, 20> digits;
    keep(field, {digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr});
}

void LoggedAlert::add_item(AlertField list, Text item) {
    const std::string text = list.repeats() ? escaped_item(item) : std::string(item);
    if (!has(list)) return keep(list, text);
    (values_[places_[list.index]] += ';') += text;
}

std::vector<std::string> LoggedAlert::items(AlertField field, TimeStyle style) const {
    const std::string text = value(field, style);
    if (text.empty()) return {};
    if (!field.repeats() && field.kind() != FieldKind::list) return {text};
    std::vector<std::string> all;
    for (const Text item : split(text, ";"))
        all.push_back(field.repeats() ? unescaped_item(item) : std::string(item));
    return all;
}

std::string LoggedAlert::value(AlertField field, TimeStyle style) const {
    const LoggedAlert& alert = *this;
    const auto end = [&](AlertField address, AlertField port) {
        return has(address) ? joined(alert[address], has(port) ? alert[port] : "0") : "";
    };
    if (field == "timestamp") return time ? snort_time(*time, style) : "";
    if (field == "seconds") return time ? std::to_string(whole_seconds(*time)) : "";
    if (has(field)) return std::string(alert[field]);
    if (field == "src_ap") return end("src_addr", "src_port");
    if (field == "dst_ap") return end("dst_addr", "dst_port");
    if (field == "verdict") return std::string(verdict_of(alert["action"]));
    if (field == "community_id") return community_id(alert);
    if (field != "rule" || !has("sid")) return {};
    std::array<char, 64> text;
    return {text.data(),
            fmt::format_to(text.data(), FMT_COMPILE("{}:{}:{}"), number("gid").value_or(1),
                           number("sid").value_or(0), number("rev").value_or(0))};
}

AlertFieldSet with_sources(AlertFieldSet fields) {
    const auto tie = [&](const AlertFields& group) {
        if ((fields & as_field_set(group)).any()) fields |= as_field_set(group);
    };
    if (fields[AlertField("community_id").index])
        fields |= as_field_set({"src_ap", "dst_ap", "ip_proto", "icmp_type", "icmp_code"});
    if ((fields & as_field_set({"src_port", "dst_port", "src_ap", "dst_ap"})).any())
        fields |= as_field_set({"proto"});
    tie({"timestamp", "seconds"});
    tie({"flowstart_time", "flow_start"});
    tie({"action", "verdict"});
    tie({"rule", "gid", "sid", "rev"});
    tie({"src_ap", "src_addr", "src_port"});
    tie({"dst_ap", "dst_addr", "dst_port"});
    return fields;
}

std::string source_of(const LoggedAlert& alert) {
    return joined(alert["src_addr"], alert["src_port"]);
}

std::string destination_of(const LoggedAlert& alert) {
    return joined(alert["dst_addr"], alert["dst_port"]);
}

std::optional<std::uint64_t> protocol_of(const LoggedAlert& alert) {
    const Text name = alert["proto"];
    if (name == "TCP") return ip_protocol::tcp;
    if (name == "UDP") return ip_protocol::udp;
    if (name == "ICMP" && !alert.has("ip_proto"))
        return alert["src_addr"].find(':') == Text::npos ? ip_protocol::icmp : ip_protocol::icmpv6;
    return alert.number("ip_proto");
}

std::string pack_excerpts(std::span<const Excerpt> excerpts) {
    std::string text;
    for (const auto& [buffer, origin, bytes, marks] : excerpts) {
        text +=
            fmt::format("{}{} {} {}", text.empty() ? "" : ";", buffer, origin, to_base64(bytes));
        for (const auto& [from, to] : marks) text += fmt::format(" {}-{}", from, to);
    }
    return text;
}

std::vector<Excerpt> unpack_excerpts(Text text) {
    constexpr std::uint64_t furthest = std::uint64_t{1} << 52;
    const auto offset = [&](Text digits) {
        return static_cast<std::int64_t>(std::min(parse_unsigned(digits).value_or(0), furthest));
    };
    std::vector<Excerpt> excerpts;
    for (const Text item : split(text, ";")) {
        const auto words = split(item, " -");
        if (words.size() < 3) continue;
        excerpts.push_back({std::string(words[0]), offset(words[1]), from_base64(words[2])});
        for (std::size_t i = 3; i + 1 < words.size(); i += 2)
            excerpts.back().marks.push_back({offset(words[i]), offset(words[i + 1])});
    }
    return excerpts;
}

}  // namespace fyke

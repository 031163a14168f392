#include "daemon/alerts/format.h"

#include <fmt/core.h>

#include <ctime>
#include <iterator>

#include "engine/base/text.h"

namespace fyke {
namespace {

std::string_view name(Outcome outcome) {
    switch (outcome) {
        case Outcome::drop: return "drop";
        case Outcome::block: return "block";
        case Outcome::would_drop: return "would_drop";
        case Outcome::would_block: return "would_block";
        case Outcome::allow: break;
    }
    return "allow";
}

std::string_view name(Transport transport) {
    switch (transport) {
        case Transport::icmp: return "ICMP";
        case Transport::tcp: return "TCP";
        case Transport::udp: return "UDP";
        case Transport::ip: break;
    }
    return "IP";
}

bool has_ports(const Alert& alert) {
    return alert.transport == Transport::tcp || alert.transport == Transport::udp;
}

std::string_view message(const Signature& signature) {
    if (signature.message.empty()) return "no msg in rule";
    return signature.message;
}

std::time_t whole_seconds(Time time) {
    return std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count();
}

// [YY/]MM/DD-hh:mm:ss.uuuuuu
std::string timestamp(Time time, TimeStyle style) {
    using namespace std::chrono;
    const std::time_t whole = whole_seconds(time);
    std::tm parts{};
    (style.utc ? gmtime_r : localtime_r)(&whole, &parts);
    return fmt::format("{}{:02}/{:02}-{:02}:{:02}:{:02}.{:06}",
                       style.year ? fmt::format("{:02}/", parts.tm_year % 100) : "",
                       parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec,
                       floor<microseconds>(time - floor<seconds>(time)).count());
}

void append_fast(std::string& out, const Alert& alert, TimeStyle style) {
    const Signature& rule = *alert.signature;
    const auto to = std::back_inserter(out);
    const auto endpoint = [&](const Endpoint& end) {
        return to_string(end.address, alert.is_v6) +
               (has_ports(alert) ? fmt::format(":{}", end.port) : "");
    };
    out += timestamp(alert.time, style);
    if (alert.outcome != Outcome::allow) fmt::format_to(to, " [{}]", name(alert.outcome));
    fmt::format_to(to, " [**] [{}:{}:{}] \"{}\" [**] ", rule.gid, rule.sid, rule.rev,
                   printable(message(rule)));
    if (!rule.classification.empty())
        fmt::format_to(to, "[Classification: {}] ", printable(rule.classification));
    fmt::format_to(to, "[Priority: {}] {{{}}} {} -> {}\n", rule.priority, name(alert.transport),
                   endpoint(alert.source), endpoint(alert.destination));
}

void append_json(std::string& out, const AlertRecord& record, TimeStyle style) {
    const Alert& alert = record.alert;
    const Signature& rule = *alert.signature;
    const auto to = std::back_inserter(out);
    const auto endpoint = [&](std::string_view side, const Endpoint& end) {
        fmt::format_to(to, R"(,"{}_addr":"{}")", side, to_string(end.address, alert.is_v6));
        if (has_ports(alert)) fmt::format_to(to, R"(,"{}_port":{})", side, end.port);
    };
    fmt::format_to(to, R"({{"timestamp":"{}","seconds":{},"pkt_num":{},"action":"{}")",
                   timestamp(alert.time, style), whole_seconds(alert.time), alert.packet_number,
                   name(alert.outcome));
    fmt::format_to(to, R"(,"gid":{},"sid":{},"rev":{},"msg":{},"class":{},"priority":{})", rule.gid,
                   rule.sid, rule.rev, json_string(message(rule)),
                   json_string(rule.classification.empty() ? "none" : rule.classification),
                   rule.priority);
    fmt::format_to(to, R"(,"proto":"{}","dir":"{}","vlan":{})", name(alert.transport),
                   alert.to_server ? "C2S" : "S2C", alert.vlan);
    endpoint("src", alert.source);
    endpoint("dst", alert.destination);
    if (!record.capture.empty())
        fmt::format_to(to, R"(,"capture":{})", json_string(record.capture));
    out += "}\n";
}

char32_t code_point(Bytes sequence) {
    if (sequence.size() == 1) return sequence[0];
    char32_t point = sequence[0] & (0x7FU >> sequence.size());
    for (const std::uint8_t byte : sequence.subspan(1)) point = point << 6 | (byte & 0x3FU);
    return point;
}

// Controls, and the two separators that some readers take for the end of a line.
bool is_unsafe(char32_t point) {
    return point < 0x20 || (point >= 0x7F && point < 0xA0) || point == 0x2028 || point == 0x2029;
}

}  // namespace

void append_alert(std::string& out, AlertFormat format, const AlertRecord& record,
                  TimeStyle style) {
    switch (format) {
        case AlertFormat::fast: return append_fast(out, record.alert, style);
        case AlertFormat::json: return append_json(out, record, style);
    }
}

std::string_view log_file_name(AlertFormat format) {
    return format == AlertFormat::fast ? "alert_fast.txt" : "alert_json.txt";
}

// RFC 8259, section 7.
std::string json_string(std::string_view text) {
    std::string quoted = "\"";
    while (!text.empty()) {
        const std::size_t length = utf8_length(text);
        const std::string_view sequence = text.substr(0, length == 0 ? 1 : length);
        const char32_t point = code_point(as_bytes(sequence));
        if (length == 0 || is_unsafe(point)) {
            quoted += fmt::format("\\u{:04x}", std::uint32_t{point});
        } else {
            if (point == '"' || point == '\\') quoted += '\\';
            quoted += sequence;
        }
        text.remove_prefix(sequence.size());
    }
    return quoted + '"';
}

}  // namespace fyke

#include "daemon/inspect/view/record_text.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/inspect/view/record_field.h"
#include "daemon/log/times.h"
#include "daemon/system/json.h"
#include "engine/base/text.h"
#include "engine/packet/address.h"

namespace fyke {
namespace {

using Text = std::string_view;

// A summary is those of its type's parts that have values, in this order.
struct SummaryPart {
    Text type;
    Text before;
    Text path;
    Text after{};
};

constexpr SummaryPart summary_parts[] = {
    {"anomaly", "", "anomaly.event"},
    {"anomaly", ", in ", "anomaly.app_proto"},
    {"dhcp", "", "dhcp.dhcp_type"},
    {"dhcp", " for ", "dhcp.client_mac"},
    {"dhcp", ", named ", "dhcp.hostname"},
    {"dhcp", ", address ", "dhcp.assigned_ip"},
    {"drop", "", "drop.reason"},
    {"drop", ", ", "drop.len", " bytes"},
    {"drop", ", ", "alert.signature"},
    {"fileinfo", "", "fileinfo.filename"},
    {"fileinfo", ", ", "fileinfo.size", " bytes"},
    {"fileinfo", ", ", "fileinfo.magic"},
    {"ftp", "", "ftp.command"},
    {"ftp", " ", "ftp.command_data"},
    {"ftp", " -> ", "ftp.completion_code"},
    {"ftp", " ", "ftp.reply"},
    {"http", "", "http.http_method", " "},
    {"http", "", "http.hostname"},
    {"http", ":", "http.http_port"},
    {"http", "", "http.url"},
    {"http", " -> ", "http.status"},
    {"http", ", ", "http.http_content_type"},
    {"http", ", ", "http.length", " bytes"},
    {"http", ", agent ", "http.http_user_agent"},
    {"krb5", "", "krb5.msg_type"},
    {"krb5", ", client ", "krb5.cname"},
    {"krb5", ", service ", "krb5.sname"},
    {"krb5", ", realm ", "krb5.realm"},
    {"krb5", ", ", "krb5.error_code"},
    {"quic", "", "quic.sni"},
    {"quic", ", version ", "quic.version"},
    {"quic", ", JA4 ", "quic.ja4"},
    {"smb", "", "smb.command"},
    {"smb", " ", "smb.share"},
    {"smb", " ", "smb.named_pipe"},
    {"smb", " ", "smb.filename"},
    {"smb", ", user ", "smb.ntlmssp.user"},
    {"smb", " -> ", "smb.status"},
    {"smtp", "from ", "smtp.mail_from"},
    {"smtp", " to ", "smtp.rcpt_to"},
    {"smtp", ", HELO ", "smtp.helo"},
    {"smtp", ", subject ", "email.subject"},
    {"smtp", ", attached ", "email.attachment"},
    {"ssh", "client ", "ssh.client.software_version"},
    {"ssh", ", server ", "ssh.server.software_version"},
    {"tls", "", "tls.sni"},
    {"tls", ", ", "tls.version"},
    {"tls", ", subject ", "tls.subject"},
    {"tls", ", JA3 ", "tls.ja3.hash"},
    {"tls", ", JA4 ", "tls.ja4"},
};

void add_part(std::string& summary, Text before, Text value, Text after = {}) {
    if (value.empty()) return;
    if (summary.empty()) before.remove_prefix(find_other(before, ", "));
    summary.append(before).append(value).append(after);
}

std::string listed(const std::vector<EveScalar>& values) {
    std::string list;
    for (const EveScalar& value : values) add_part(list, ", ", value.text);
    return list;
}

// As a request to a proxy does.
bool has_host_in_url(const ParsedEve& eve) {
    const std::string url = eve["http.url"];
    return Text(url).substr(find_any(url, ":/"), 3) == "://" ||
           (eve["http.http_method"] == "CONNECT" && !url.empty() && !url.starts_with('/'));
}

std::string summary_by_parts(const LogRecord& record) {
    const bool has_host = record.type == "http" && has_host_in_url(record.eve);
    std::string summary;
    for (const auto& [type, before, path, after] : summary_parts) {
        const bool is_host = path == "http.hostname" || path == "http.http_port";
        if (type == record.type && !(is_host && has_host))
            add_part(summary, before, listed(record.eve.values(path)), after);
    }
    return summary;
}

// The first values of the object that is named after the type.
std::string summary_of_any(const LogRecord& record) {
    constexpr std::size_t most_values = 8;
    const std::string prefix = std::string(record.type) + '.';
    std::string summary;
    std::size_t count = 0;
    for (const auto& [path, value] : record.eve.all_values())
        if (path.starts_with(prefix) && !value.empty() && count++ < most_values)
            add_part(summary, ", " + path.substr(prefix.size()) + ' ', value);
    return summary;
}

// A log has a response's answers one by one, or grouped by their type, or both.
std::vector<EveScalar> dns_answers(const ParsedEve& eve) {
    std::vector<EveScalar> answers = eve.values("dns.answers.rdata");
    if (!answers.empty()) return answers;
    for (const Text path : {"dns.grouped.CNAME", "dns.grouped.A", "dns.grouped.AAAA"})
        std::ranges::move(eve.values(path), std::back_inserter(answers));
    return answers;
}

std::string dns_summary(const ParsedEve& eve) {
    std::string summary = eve["dns.rrtype"];
    add_part(summary, " ", listed(eve.values("dns.rrname")));
    if (const std::string type = eve["dns.type"]; type == "request" || type == "query")
        return summary + '?';
    std::vector<EveScalar> answers = dns_answers(eve);
    for (EveScalar& answer : answers) answer.text = usual_address(answer.text);
    add_part(summary, " -> ", answers.empty() ? eve["dns.rcode"] : listed(answers));
    return summary;
}

std::string file_summary(const LogRecord& record) {
    std::string summary = summary_by_parts(record);
    if (const std::string state = record.eve["fileinfo.state"]; state != "CLOSED")
        add_part(summary, ", ", lower_case(state));
    for (const std::string hash : {"sha256", "sha1", "md5"})
        if (const std::string digest = record.eve["fileinfo." + hash]; !digest.empty()) {
            add_part(summary, ", " + hash + ' ', digest);
            break;
        }
    return summary;
}

std::string flow_summary(const ParsedEve& eve) {
    const auto count = [&](const std::string& key, Text noun) {
        return counted(parse_unsigned(eve["flow." + key]).value_or(0), noun);
    };
    std::string summary = eve["app_proto"] == "failed" ? "" : eve["app_proto"];
    add_part(summary, ", ", eve["flow.state"]);
    add_part(summary, ", lasted ", eve["flow.age"], " s");
    for (const std::string side : {"server", "client"})
        add_part(summary, ", ",
                 fmt::format("{} in {} to the {}", count("bytes_to" + side, "byte"),
                             count("pkts_to" + side, "packet"), side));
    add_part(summary, ", action ", eve["flow.action"]);
    return summary;
}

std::string alert_summary(const LoggedAlert& alert) {
    std::string summary;
    add_part(summary, "[", alert.value("rule", {}), "]");
    add_part(summary, " ", alert["msg"]);
    add_part(summary, ", priority ", alert["priority"]);
    if (const std::string verdict = alert.value("verdict", {}); verdict != "allowed")
        add_part(summary, ", ", verdict);
    return summary;
}

std::string end_text(Text address, Text port) {
    std::string host = usual_address(address);
    if (port.empty()) return host;
    return host.find(':') == npos ? fmt::format("{}:{}", host, port)
                                  : fmt::format("[{}]:{}", host, port);
}

}  // namespace

std::string record_summary(const LogRecord& record) {
    const std::string summary = record.is_alert()           ? alert_summary(record)
                                : record.type == "dns"      ? dns_summary(record.eve)
                                : record.type == "fileinfo" ? file_summary(record)
                                : record.type == "flow"     ? flow_summary(record.eve)
                                                            : summary_by_parts(record);
    return summary.empty() ? summary_of_any(record) : summary;
}

std::vector<std::string> answered_addresses(const LogRecord& record) {
    std::vector<std::string> addresses;
    for (const EveScalar& answer : dns_answers(record.eve))
        if (const auto address = parse_address(answer.text))
            addresses.push_back(to_string(*address));
    return addresses;
}

std::string ends_text(const LoggedAlert& record) {
    if (!record.has("src_addr")) return {};
    return fmt::format("{} {} -> {}", record["proto"],
                       end_text(record["src_addr"], record["src_port"]),
                       end_text(record["dst_addr"], record["dst_port"]));
}

std::string exact_time(Time time, bool utc) {
    return fmt::format("{}.{:06}", plain_time(time, utc), microseconds_of(time));
}

TextStyle style_of_record(const LogRecord& record) {
    if (record.is_alert()) return style_of_priority(record.number("priority").value_or(0));
    return record.type == "drop" ? TextStyle::red : TextStyle::plain;
}

AlertFields record_line_fields() {
    return {"timestamp", "proto", "src_ap",  "dst_ap",  "flow_id",
            "rule",      "msg",   "verdict", "priority"};
}

// What came from packets is last, so that it cannot pass for another column.
std::string record_line(const LogRecord& record, bool utc, const Terminal& terminal) {
    std::string place;
    add_part(place, "flow ", record["flow_id"], "  ");
    add_part(place, "", ends_text(record), "  ");
    return fmt::format(
        "{}  {}  {}{}\n",
        terminal.paint(TextStyle::faint, record.time ? exact_time(*record.time, utc) : "-"),
        terminal.paint(TextStyle::blue, fmt::format("{:<8}", record.type)),
        terminal.paint(TextStyle::faint, place),
        terminal.paint(style_of_record(record), record_summary(record)));
}

std::string record_detail(const LogRecord& record, const Terminal& terminal) {
    const auto values = record.eve.all_values();
    std::size_t widest = 0;
    for (const auto& [path, value] : values) widest = std::max(widest, path.size());
    std::string text = terminal.paint(TextStyle::strong,
                                      fmt::format("{}: {}", record.type, record_summary(record))) +
                       '\n';
    for (const auto& [path, value] : values)
        text += fmt::format("  {}{}\n", terminal.paint(TextStyle::faint, fitted(path, widest + 2)),
                            printable(value));
    return text;
}

// In valid JSON, what is not ASCII is within a string, and a C0 control is a blank between tokens.
std::string record_json(const ParsedEve& eve) {
    const auto is_plain = [](char byte) { return byte >= ' ' && byte <= '~'; };
    std::string line;
    for (Text rest = eve.line(); !rest.empty();) {
        const Text plain(rest.begin(), std::ranges::find_if_not(rest, is_plain));
        line += plain;
        rest.remove_prefix(plain.size());
        const Text other(rest.begin(), std::ranges::find_if(rest, is_plain));
        rest.remove_prefix(other.size());
        if (trim(other).empty()) continue;
        const std::string quoted = json_string(other);
        line.append(quoted, 1, quoted.size() - 2);
    }
    return line + '\n';
}

}  // namespace fyke

#include "daemon/log/formats/lines.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/bytes.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

using Text = std::string_view;

constexpr Text stars = "[**]";
constexpr Text arrow = " -> ";
constexpr Text xref = "[Xref => ";

// Every alert goes through these, and a format string would take several times as long.
std::string join(std::initializer_list<Text> pieces) {
    std::size_t size = 0;
    for (const Text piece : pieces) size += piece.size();
    std::string text(size, ' ');
    char* end = text.data();
    for (const Text piece : pieces) end += piece.copy(end, piece.size());
    return text;
}

std::string rule_words(const LoggedAlert& alert) {
    return join(
        {"[", alert.has("sid") ? alert.value("rule", {}) : "0:0:0", "] \"", alert["msg"], "\""});
}

std::string class_tag(const LoggedAlert& alert) {
    if (!alert.has("class") || alert["class"] == "none") return {};
    return join({"[Classification: ", alert["class"], "] "});
}

std::string priority_tag(const LoggedAlert& alert) {
    return join({"[Priority: ", std::to_string(alert.number("priority").value_or(0)), "] "});
}

std::string ends_words(const LoggedAlert& alert) {
    const auto colon = [&](AlertField port) { return alert.has(port) ? Text(":") : Text(); };
    return join({alert["src_addr"], colon("src_port"), alert["src_port"], arrow, alert["dst_addr"],
                 colon("dst_port"), alert["dst_port"]});
}

// Removes "[NAME: VALUE]" from the end of `text`, and gives the value.
Text take_last_tag(Text& text, Text opening) {
    text = trim(text);
    const std::size_t at = text.ends_with(']') ? text.rfind(opening) : Text::npos;
    if (at == Text::npos || text.ends_with(stars)) return {};
    const Text value = text.substr(at + opening.size(), text.size() - at - opening.size() - 1);
    text = trim(text.substr(0, at));
    return value;
}

// From the right, since a message may hold anything.
void take_tags(Text& text, LoggedAlert& alert) {
    alert.set("app_id", take_last_tag(text, "[AppID: "));
    alert.set("priority", take_last_tag(text, "[Priority: "));
    const Text classification = take_last_tag(text, "[Classification: ");
    alert.set("class", classification.empty() ? "none" : classification);
}

// [GID:SID:REV] "MESSAGE", perhaps with stars after it.
bool parse_rule_words(Text text, LoggedAlert& alert) {
    const std::size_t close = text.find(']');
    if (!text.starts_with('[') || close == Text::npos) return false;
    alert.set("rule", text.substr(1, close - 1));
    if (text.ends_with(stars) && close + stars.size() < text.size())
        text.remove_suffix(stars.size());
    Text message = trim(text.substr(close + 1));
    if (const std::size_t end = message.find("> \""); message.starts_with('<') && end != Text::npos)
        message.remove_prefix(end + 2);  // Snort's interface.
    if (message.size() > 1 && message.starts_with('"') && message.ends_with('"'))
        message = message.substr(1, message.size() - 2);
    alert.set("msg", message);
    return alert.number("gid") && alert.number("sid") && alert.number("rev");
}

// Snort's -O writes x for the digits.
bool is_logged_address(Text text) {
    return text.empty() || text.starts_with('x') || parse_address(text);
}

// An IPv6 address and its port are told apart only by the protocol. Suricata puts a number after
// the address whatever that is.
bool parse_end(Text text, AlertField address, AlertField port, LoggedAlert& alert) {
    const std::size_t colon = text.rfind(':');
    const bool has_ports = alert["proto"] == "TCP" || alert["proto"] == "UDP";
    const bool has_number = colon != Text::npos && parse_unsigned(text.substr(colon + 1)) &&
                            (has_ports || !parse_address(text)) &&
                            is_logged_address(text.substr(0, colon));
    alert.set(address, has_number ? text.substr(0, colon) : text);
    if (has_number && has_ports) alert.set(port, text.substr(colon + 1));
    return has_number || is_logged_address(text);
}

bool parse_ends(Text text, LoggedAlert& alert) {
    const std::size_t at = text.find(" ->");
    if (at == Text::npos) return false;
    const Text destination = trim(text.substr(at + 3));
    if (!parse_end(trim(text.substr(0, at)), "src_addr", "src_port", alert)) return false;
    const bool is_cut = (alert.has("src_addr") && destination.empty()) ||
                        (alert.has("src_port") && destination.find(':') == Text::npos);
    return !is_cut && parse_end(destination, "dst_addr", "dst_port", alert);
}

// In `shape`, 0 stands for any digit.
bool ends_in_shape(Text text, Text shape) {
    return text.size() >= shape.size() &&
           std::ranges::equal(as_bytes(text).last(shape.size()), as_bytes(shape),
                              [](std::uint8_t byte, std::uint8_t wanted) {
                                  return wanted == '0' ? is_digit(byte) : byte == wanted;
                              });
}

// What `fast` and syslog share: from the rule to the end of the line.
bool parse_from_rule(Text text, LoggedAlert& alert) {
    const std::size_t open = text.rfind('{');
    const std::size_t close = text.find('}', open);
    if (close == Text::npos) return false;
    alert.set("proto", text.substr(open + 1, close - open - 1));
    const Text ends = text.substr(close + 1);
    text = text.substr(0, open);
    take_tags(text, alert);
    return parse_rule_words(text, alert) && parse_ends(ends, alert);
}

// Without its ending. None if that has not come.
std::optional<Text> take_line(Text& text) {
    const std::size_t end = text.find('\n');
    if (end == Text::npos) return std::nullopt;
    const Text line = text.substr(0, end);
    text.remove_prefix(end + 1);
    return line.ends_with('\r') ? line.substr(0, end - 1) : line;
}

void parse_xrefs(Text line, LoggedAlert& alert) {
    while (line.starts_with(xref)) {
        const std::size_t next = std::min(line.find(xref, 1), line.size());
        const Text link = line.substr(xref.size(), next - xref.size());
        alert.add_item("references", link.substr(0, link.rfind(']')));
        line.remove_prefix(next);
    }
}

// The first line of `headers` opens with the protocol. A fragment has no ports.
Text protocol_in(Text headers) {
    const Text name = headers.substr(0, headers.find_first_of(" ;"));
    if (name == "IPV6-ICMP") return "ICMP";
    const bool is_known = name == "TCP" || name == "UDP" || name == "ICMP";
    return is_known && headers.find("Frag Offset") == Text::npos ? name : "IP";
}

}  // namespace

std::string fast_line(const LoggedAlert& alert, TimeStyle style) {
    const bool is_allowed = !alert.has("action") || alert["action"] == "allow";
    std::string line =
        printable(join({snort_time(alert.time.value_or(Time{}), style),
                        is_allowed ? "" : join({" [", alert["action"], "]"}), " [**] ",
                        rule_words(alert), " [**] ", class_tag(alert), priority_tag(alert), "{",
                        alert["proto"], "} ", ends_words(alert)}));
    // A message must not pass for the record after a torn one.
    for (std::size_t at = 0; (at = joined_fast_record(line)) != Text::npos;)
        line.replace(line.find(stars, at), 1, "\\x5b");
    return line;
}

// RFC 3164, section 4.1.
std::string syslog_line(const LoggedAlert& alert, Text host, bool utc) {
    return printable(fmt::format("{} {}{}fyke: {} {}{}{{{}}} {}",
                                 syslog_time(alert.time.value_or(Time{}), utc), host,
                                 host.empty() ? "" : " ", rule_words(alert), class_tag(alert),
                                 alert.number("priority") > 0 ? priority_tag(alert) : "",
                                 alert["proto"], ends_words(alert)));
}

std::string full_record(const LoggedAlert& alert, TimeStyle style) {
    std::string text;
    const auto add_line = [&](const std::string& line) { text += printable(line) + '\n'; };
    add_line(fmt::format("[**] {} [**]", rule_words(alert)));
    add_line(class_tag(alert) + priority_tag(alert));
    add_line(
        fmt::format("{} {}", snort_time(alert.time.value_or(Time{}), style), ends_words(alert)));
    // Blanks at the end of a line are Snort's too, so split() will not do.
    for (Text rest = alert[alert.has("headers") ? AlertField("headers") : "proto"];
         !rest.empty();) {
        const Text line = rest.substr(0, rest.find(';'));
        rest.remove_prefix(std::min(line.size() + 1, rest.size()));
        if (!trim(line).empty() && !line.starts_with('[')) add_line(std::string(line));
    }
    std::string links;
    for (const Text link : split(alert["references"], ";"))
        links += fmt::format("{}{}]", xref, link);
    add_line(links);
    return text;
}

bool parse_fast(Text line, LoggedAlert& alert) {
    const std::size_t at = line.find(stars);
    if (at == Text::npos) return false;
    const Text action = trim(line.substr(0, at), " []");
    alert.set("action", action.empty() ? "allow" : lower_case(action));
    return parse_from_rule(trim(line.substr(at + stars.size())), alert);
}

bool parse_syslog(Text line, LoggedAlert& alert) {
    const std::size_t colon = line.find(": [");
    if (colon == Text::npos || line.find(arrow) == Text::npos) return false;
    const auto words = split(line.substr(0, colon), " ");
    if (words.size() == 2) alert.set("sensor", words[0]);
    if (words.size() > 2 || !parse_from_rule(line.substr(colon + 2), alert)) return false;
    if (!alert.has("priority")) alert.set("priority", "0");
    return true;
}

bool opens_as_syslog_alert(Text line) {
    const std::size_t colon = line.find(": [");
    if (colon == Text::npos || !ends_in_shape(line.substr(colon, 4), "[0")) return false;
    const auto words = split(line.substr(0, colon), " ");
    if (words.empty() || words.size() > 2) return false;
    const Text program = words.back().substr(0, words.back().find('['));
    return program == "fyke" || program == "snort" || program == "suricata";
}

std::size_t joined_fast_record(Text line) {
    constexpr std::size_t longest_action = 16;
    for (std::size_t at = 0; (at = line.find(full_opening, at)) != Text::npos; ++at) {
        Text before = line.substr(0, at);
        if (before.ends_with("] ") && at - before.rfind('[') <= longest_action)
            before = before.substr(0, before.rfind('['));
        before = before.substr(0, before.find_last_not_of(' ') + 1);
        if (before.empty() || !is_digit(as_bytes(before).back())) continue;
        for (const Text time :
             {"00/00/0000-00:00:00.000000", "00/00/00-00:00:00.000000", "00/00-00:00:00.000000"}) {
            if (!ends_in_shape(before, time)) continue;
            if (before.size() > time.size()) return before.size() - time.size();
            break;
        }
    }
    return Text::npos;
}

// A blank line or one of references ends a record. Snort ends that of a reassembled packet at its
// time, with no addresses.
LogPiece take_full(Text text, TimeReader& times, LoggedAlert& alert) {
    Text rest = text;
    const auto piece = [&](bool is_sound) {
        return LogPiece{is_sound ? LogPiece::Kind::alert : LogPiece::Kind::damaged,
                        text.size() - rest.size(), "this is not a whole record of the full format"};
    };
    auto line = take_line(rest);
    if (!line) return {};
    if (!parse_rule_words(trim(line->substr(stars.size())), alert)) return piece(false);
    Text ends;
    while (true) {
        if (rest.starts_with(full_opening)) return piece(false);
        if (!(line = take_line(rest))) return {};
        if (line->empty() || line->starts_with(xref)) break;
        if (alert.time) {
            alert.add_item("headers", *line);
        } else if (line->starts_with("[AppID: ")) {
            alert.set("app_id", take_last_tag(*line, "[AppID: "));
        } else if (line->starts_with('[')) {
            take_tags(*line, alert);
        } else {
            const Text stamp = line->substr(0, line->find(' '));
            alert.time = times.snort(stamp);
            ends = line->substr(stamp.size());
            if (!alert.time || trim(ends).empty()) return piece(alert.time.has_value());
        }
    }
    parse_xrefs(*line, alert);
    alert.set("proto", protocol_in(alert["headers"]));
    return piece(alert.time && parse_ends(ends, alert));
}

}  // namespace fyke

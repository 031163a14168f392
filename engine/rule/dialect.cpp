#include "engine/rule/dialect.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/text.h"

namespace fyke {
namespace {

bool among(std::string_view word, std::initializer_list<std::string_view> words) noexcept {
    return std::ranges::find(words, word) != words.end();
}

std::string_view regex_flags(const OptionText& option) noexcept {
    const std::size_t slash = option.value.rfind('/');
    const std::string_view flags = slash == npos ? "" : trim(option.value.substr(slash + 1), "\"");
    return std::ranges::all_of(as_bytes(flags), is_letter) ? flags : "";
}

bool is_unlike_snort3(const OptionText& option) {
    if (option.name == "pcre") return regex_flags(option).find_first_of("UIPHDMCKSYB") != npos;
    if (option.name == "metadata") return option.value.find("service ") != std::string_view::npos;
    return among(option.name, {"nocase", "offset", "depth", "distance", "within", "fast_pattern",
                               "rawbytes", "uricontent", "urilen", "threshold"});
}

bool is_snort3_option(const OptionText& option) {
    if (option.name == "content") return !option.value.ends_with('"');
    if (option.name.starts_with("http_") && find_keyword(option.name) != nullptr &&
        !is_suricatas_keyword(option.name))
        return !option.value.empty() ||
               !among(std::string_view(option.name).substr(5),
                      {"uri", "raw_uri", "header", "raw_header", "cookie", "raw_cookie", "method",
                       "client_body", "stat_code", "stat_msg"});
    return among(option.name, {"service", "bufferlen", "regex", "raw_data", "rem", "enable"});
}

bool names_a_service(const Statement& rule) {
    return rule.words.size() >= 2 &&
           !among(lower_case(rule.words[1]), {"tcp", "udp", "icmp", "ip"});
}

// A buffer's keyword with no content before it can only look ahead, and with none after, back.
std::optional<Dialect> dialect_by_order(const Statement& rule) {
    bool has_content = false;
    bool awaits_reader = false;
    for (const OptionText& option : rule.options) {
        const bool is_http = option.name.starts_with("http_");
        if (is_http && !has_content) return Dialect::snort3;
        if (awaits_reader && (is_http || among(option.name, {"file_data", "pkt_data"})))
            return Dialect::snort2;
        if (is_http || among(option.name, {"file_data", "pkt_data"})) has_content = false;
        has_content |= option.name == "content";
        awaits_reader |= is_http;
        if (among(option.name, {"content", "pcre", "isdataat", "base64_decode"}) ||
            option.name.starts_with("byte_"))
            awaits_reader = false;
    }
    return awaits_reader ? std::optional(Dialect::snort2) : std::nullopt;
}

bool is_suricata_option(const OptionText& option) {
    const std::string& name = option.name;
    if (name == "pcre") return regex_flags(option).find_first_of("VWZQ") != npos;
    const bool is_dotted = name.find('.') != npos && name.find_first_of(" \"/") == npos;
    return is_dotted || (is_suricatas_keyword(name) && !is_lacking_keyword(name));
}

bool has_suricatas_signs(const Statement& rule) {
    const bool has_its_header =
        rule.words.size() >= 2 &&
        (among(rule.verb, {"rejectsrc", "rejectdst", "rejectboth"}) ||
         among(rule.words[1], {"pkthdr", "tcp-pkt", "tcp-stream", "http1", "ipv4", "ipv6", "ip4",
                               "ip6", "icmpv4", "icmpv6", "sctp"}));
    return has_its_header || std::ranges::any_of(rule.options, is_suricata_option);
}

// Suricata would accept these labels, but only Snort's rule sets have them.
bool has_snorts_metadata(const Statement& rule) {
    return std::ranges::any_of(rule.options, [](const OptionText& option) {
        return option.name == "metadata" &&
               std::ranges::any_of(split(option.value, ","), [](std::string_view label) {
                   return label.starts_with("service ") || label.starts_with("ruleset ");
               });
    });
}

}  // namespace

bool is_only_snort3(const Statement& rule) {
    if (std::ranges::any_of(rule.options, is_snort3_option)) return true;
    if (std::ranges::any_of(rule.options, is_unlike_snort3)) return false;
    return rule.words.size() == 2 ||
           (dialect_by_order(rule) == Dialect::snort3 && !has_suricatas_signs(rule));
}

std::optional<Dialect> dialect_of(const Statement& rule) {
    if (is_only_snort3(rule)) return Dialect::snort3;
    if (has_suricatas_signs(rule)) return Dialect::suricata;
    const auto by_options = std::ranges::any_of(rule.options, is_unlike_snort3)
                                ? Dialect::snort2
                                : dialect_by_order(rule);
    if (!names_a_service(rule)) return by_options;
    // Suricata has Snort 3's service headers with Snort 2's trailing modifiers.
    return by_options == Dialect::snort2 ? Dialect::suricata : Dialect::snort3;
}

void DialectSigns::count(const Statement& rule) {
    const auto dialect = dialect_of(rule);
    ++rules_;
    if (dialect == Dialect::suricata) ++only_suricata_;
    if (dialect == Dialect::snort2) ++snort2_;
    if (dialect == Dialect::snort3) ++snort3_;
    if (dialect == Dialect::snort3 ? is_only_snort3(rule)
                                   : dialect == Dialect::snort2 && has_snorts_metadata(rule))
        ++only_snort_;
}

void DialectSigns::add(const DialectSigns& others) noexcept {
    rules_ += others.rules_;
    snort2_ += others.snort2_;
    snort3_ += others.snort3_;
    only_snort_ += others.only_snort_;
    only_suricata_ += others.only_suricata_;
}

bool DialectSigns::are_suricatas(std::optional<Dialect> given) const noexcept {
    constexpr int rules_per_stray = 20;
    const auto decide = [&](int own, int others) {
        const bool is_lone = own == 1 && rules_ > 1 && (snort2_ > 0 || given);
        return own > others && own * rules_per_stray >= rules_ && !is_lone;
    };
    return given == Dialect::suricata ? !decide(only_snort_, only_suricata_)
                                      : decide(only_suricata_, only_snort_);
}

std::optional<Fault> foreign_rule(const Statement& rule) {
    if (rule.verb == "file_id")
        return Fault{rule.words[0], "this rule only tells Snort the type of a file"};
    if (rule.words.size() == 1)
        return Fault{rule.words[0], "this is the stub of a rule that is built into Snort"};
    for (const auto& [name, value, written] : rule.options) {
        if (name == "soid" || name == "so" || (name == "gid" && value == "3"))
            return Fault{written,
                         "this is the stub of a shared-object rule, whose code only Snort can run"};
        if (name == "metadata" && value.find("rule-type ") != value.npos)
            return Fault{written, "this is the stub of a rule that is built into Snort"};
    }
    return std::nullopt;
}

}  // namespace fyke

#include "engine/rule/dialect.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/text.h"

namespace fyke {
namespace {

bool among(std::string_view word, std::initializer_list<std::string_view> words) noexcept {
    return std::ranges::find(words, word) != words.end();
}

bool is_only_snort2(const OptionText& option) {
    if (option.name == "pcre") {
        const std::string_view flags = option.value.substr(option.value.rfind('/') + 1);
        return flags.size() < option.value.size() &&
               flags.find_first_of("UIPHDMCKSYB") != flags.npos;
    }
    if (option.name == "metadata") return option.value.find("service ") != std::string_view::npos;
    return among(option.name, {"nocase", "offset", "depth", "distance", "within", "fast_pattern",
                               "rawbytes", "uricontent", "urilen", "threshold"});
}

bool is_only_snort3(const OptionText& option) {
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

bool is_only_suricata(const OptionText& option) {
    const std::string& name = option.name;
    const bool is_dotted = name.find('.') != npos && name.find_first_of(" \"/") == npos;
    return is_dotted || is_suricatas_keyword(name);
}

bool has_suricatas_header(const Statement& rule) {
    return rule.words.size() >= 2 &&
           among(rule.words[1], {"pkthdr", "tcp-pkt", "tcp-stream", "http1", "ipv4", "ipv6"});
}

// Whether the check continues from where an earlier one left the cursor, in whatever buffer.
bool follows_the_cursor(const Check& check) {
    return std::visit(
        []<typename Kind>(const Kind& option) {
            if constexpr (std::is_same_v<Kind, Content> || std::is_same_v<Kind, RegexTest>)
                return false;
            else if constexpr (requires { option.number; })
                return option.number.relative;
            else if constexpr (requires { option.relative; })
                return option.relative;
            else
                return true;
        },
        check);
}

}  // namespace

bool has_snort3_options(const Statement& rule) {
    return rule.words.size() == 2 || std::ranges::any_of(rule.options, is_only_snort3);
}

std::optional<Dialect> dialect_of(const Statement& rule) {
    if (has_snort3_options(rule)) return Dialect::snort3;
    if (has_suricatas_header(rule) || std::ranges::any_of(rule.options, is_only_suricata))
        return Dialect::suricata;
    const auto by_options = std::ranges::any_of(rule.options, is_only_snort2)
                                ? Dialect::snort2
                                : dialect_by_order(rule);
    if (!names_a_service(rule)) return by_options;
    // Suricata has Snort 3's service headers with Snort 2's trailing modifiers.
    return by_options == Dialect::snort2 ? Dialect::suricata : Dialect::snort3;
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

void lower_own_buffers(Draft& draft) {
    std::vector<Check> lowered;
    Select sticky;
    Select current;
    for (std::size_t i = 0; i < draft.rule.checks.size(); ++i) {
        Check& check = draft.rule.checks[i];
        auto& own = draft.own_buffers[i];
        if (own && draft.dialect == Dialect::snort2 && own->field().knows_dialects)
            own = BufferSpec(own->field(), std::string(snort2_argument));
        if (const auto* select = std::get_if<Select>(&check)) {
            sticky = current = *select;
            draft.rule.payload_is_body |=
                draft.dialect == Dialect::snort3 && select->buffer.is(payload_field);
        } else if (own || !follows_the_cursor(check)) {
            const Select wanted = own ? Select{*own} : sticky;
            if (wanted != current) lowered.emplace_back(current = wanted);
        }
        lowered.push_back(std::move(check));
    }
    draft.rule.checks = std::move(lowered);
}

}  // namespace fyke

// Suricata's keywords for TLS and SSH whose syntax does not follow from one field.
#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/protocol/tls/date_text.h"
#include "engine/rule/protocol_keywords.h"

namespace fyke {
namespace handshake {
namespace {

using Versions = RangeSet<std::uint32_t>;

Select field(std::string_view name, std::string argument = {}) {
    return {BufferSpec(field_named(name), std::move(argument))};
}

// For a field that gives 1 or 0.
NumberTest answer_is(bool is_yes, Select question) {
    return {std::move(question), is_yes ? as_set({1, 1}) : as_set({0, 0})};
}

// TLS 1.3 includes its drafts, and Facebook's versions of those.
Versions tls_version(std::size_t minor) {
    const auto code = static_cast<std::uint32_t>(0x0301 + minor);
    return minor < 3 ? Versions({{code, code}})
                     : Versions({{code, code}, {0x7F00, 0x7FFF}, {0xFB00, 0xFBFF}});
}

void parse_tls_version(Arguments& arguments, Draft& draft) {
    const std::string_view word = trim(arguments.next("a version"), "\" ");
    Versions allowed;
    if (word.starts_with("0x")) {
        const std::int64_t code = arguments.number(word, {.max = UINT16_MAX});
        allowed = as_set({code, code});
    } else {
        allowed = tls_version(arguments.choice(word, {"1.0", "1.1", "1.2", "1.3"}));
    }
    draft.add(NumberTest{field("tls.version"), allowed});
}

void parse_ssl_version(Arguments& arguments, Draft& draft) {
    Versions named, negated;
    do {
        std::string_view word = trim(arguments.next("a version"), "\" ");
        Versions& versions = Arguments::negation(word) ? negated : named;
        const std::size_t index =
            arguments.choice(word, {"sslv2", "sslv3", "tls1.0", "tls1.1", "tls1.2", "tls1.3"});
        const std::int64_t ssl_code = index == 0 ? 0x0002 : 0x0300;
        versions = versions | (index < 2 ? as_set({ssl_code, ssl_code}) : tls_version(index - 2));
    } while (!arguments.empty());
    draft.add(NumberTest{field("tls.version"), named.empty() ? ~negated : ~(~named | negated)});
}

std::string_view text_argument(Arguments& arguments, std::string_view text) {
    text = trim(text);
    if (text.starts_with('"')) text = arguments.inside_quotes(text);
    if (text.empty()) arguments.refuse(arguments.keyword(), "the text to look for is missing");
    return text;
}

void parse_part(Arguments& arguments, Draft& draft) {
    std::string_view text = arguments.whole();
    const bool is_negated = Arguments::negation(text);
    const std::string part(text_argument(arguments, text));
    draft.add(answer_is(!is_negated, field(lower_case(arguments.keyword()), part)));
}

// A whole hash serves as a fast pattern, which lists of thousands need.
void parse_fingerprint(Arguments& arguments, Draft& draft) {
    constexpr std::size_t whole_size = 20 * 3 - 1;
    std::string_view text = arguments.whole();
    const bool is_negated = Arguments::negation(text);
    const std::string hash = lower_case(text_argument(arguments, text));
    if (hash.size() > whole_size || hash.find_first_not_of("0123456789abcdef:") != npos)
        arguments.refuse(text,
                         "a fingerprint is 20 bytes in hexadecimal, with colons between them");
    if (hash.size() == whole_size)
        draft.add(WordTest{field("tls.cert_fingerprint"), {hash}, is_negated});
    else
        draft.add(answer_is(!is_negated, field("tls.fingerprint", hash)));
}

// Seconds since 1970, or the first parts of 2024-05-01T00:00:00, in UTC.
std::string parse_date(Arguments& arguments, std::string_view text) {
    using namespace std::chrono;
    constexpr std::uint64_t end_of_9999 = 253'402'300'799;
    text = trim(text);
    if (const auto count = parse_unsigned(text); count && text.size() != 4)
        return tls::date_text(
            sys_seconds(seconds(static_cast<std::int64_t>(std::min(*count, end_of_9999)))));
    constexpr std::array<std::uint64_t, 6> most{9999, 12, 31, 23, 59, 59};
    std::array<int, 6> parts{0, 1, 1, 0, 0, 0};
    const auto words = split(text, "-T :");
    bool is_valid = !words.empty() && words.size() <= parts.size() && words[0].size() == 4;
    for (std::size_t i = 0; is_valid && i < words.size(); ++i) {
        const std::uint64_t part = parse_unsigned(words[i]).value_or(UINT64_MAX);
        is_valid = part <= most[i];
        if (is_valid) parts[i] = static_cast<int>(part);
    }
    const year_month_day day = year(parts[0]) / parts[1] / parts[2];
    if (!is_valid || !day.ok()) {
        arguments.refuse(text, "this is not a date",
                         "write it like 2024-05-01 or 2024-05-01T12:00:00");
        return {};
    }
    return tls::date_text(sys_days(day) + hours(parts[3]) + minutes(parts[4]) + seconds(parts[5]));
}

// As in Suricata, `<`, `>` and `<>` include their ends.
void parse_dates(Arguments& arguments, Draft& draft) {
    const std::string_view text = arguments.next("a date");
    std::string first = "0", last = "A";  // Before and after all dates.
    if (const std::size_t middle = text.find("<>"); middle != npos) {
        first = parse_date(arguments, text.substr(0, middle));
        last = parse_date(arguments, text.substr(middle + 2));
        if (last < first) arguments.refuse(text, "this range is empty");
    } else if (text.starts_with('<')) {
        last = parse_date(arguments, text.substr(1));
    } else if (text.starts_with('>')) {
        first = parse_date(arguments, text.substr(1));
    } else {
        first = last = parse_date(arguments, text);
    }
    draft.add(answer_is(true, field(lower_case(arguments.keyword()), first + "/" + last)));
}

void parse_protocol_version(Arguments& arguments, Draft& draft) {
    const std::string_view version = text_argument(arguments, arguments.next("a version"));
    if (version == "2_compat")
        return draft.add(answer_is(true, field("ssh.protoversion:2_compat")));
    if (version.find_first_not_of("0123456789.-") != npos)
        arguments.refuse(version, "the version is a number such as 2.0, or 2_compat");
    draft.add(WordTest{field("ssh.proto"), {std::string(version)}});
}

void parse_software_version(Arguments& arguments, Draft& draft) {
    const std::string_view name = text_argument(arguments, arguments.next("a name"));
    draft.add(WordTest{field("ssh.software"), {std::string(name)}});
}

constexpr bool suricatas = true;

constexpr auto tls_rows = std::to_array<Keyword>({
    {"tls.version",
     "The version that the client prefers or the server has chosen: `1.0` to `1.3`, or a code such "
     "as `0x7f12`.",
     "tls.version:1.2;", parse_tls_version},
    {"ssl_version",
     "In Suricata's rules, the same version, as a list of `sslv2`, `sslv3` and `tls1.0` to "
     "`tls1.3`. `!` rules one out.",
     "ssl_version:sslv2, sslv3;", parse_ssl_version, suricatas},
    {"tls.subject", "The subject has this text in it, or with `!` does not.",
     "tls.subject:\"CN=example.com\";", parse_part},
    {"tls.issuerdn", "The same for the issuer.", "tls.issuerdn:!\"O=Example\";", parse_part},
    {"tls.fingerprint", "The same for the SHA-1 hash.", "tls.fingerprint:\"f3:40:21:48\";",
     parse_fingerprint},
    {"tls_cert_notbefore",
     "The start of the server's certificate is at a date in UTC, or `<`, `>` or `<>` with the ends "
     "included.",
     "tls_cert_notbefore:2020-01-01<>2020-06-30;", parse_dates, suricatas},
    {"tls_cert_notafter", "The same for its end.", "tls_cert_notafter:>2035;", parse_dates,
     suricatas},
    {"tls_cert_expired", "Its end is before the packet's time.", "tls_cert_expired;",
     [](Arguments& /*arguments*/, Draft& draft) {
         draft.add(answer_is(true, field("tls_cert_expired")));
     },
     suricatas},
    {"tls_cert_valid", "It has not expired. Nothing else is checked.", "tls_cert_valid;",
     [](Arguments& /*arguments*/, Draft& draft) {
         draft.add(answer_is(false, field("tls_cert_expired")));
     },
     suricatas},
});

constexpr auto ssh_rows = std::to_array<Keyword>({
    {"ssh.protoversion", "The version is exactly this. `2_compat` is 2 or 1.99.",
     "ssh.protoversion:2_compat;", parse_protocol_version},
    {"ssh.softwareversion", "The software is exactly this.",
     "ssh.softwareversion:\"OpenSSH_9.2p1\";", parse_software_version},
});

}  // namespace
}  // namespace handshake

std::span<const Keyword> tls_keywords() { return handshake::tls_rows; }
std::span<const Keyword> ssh_keywords() { return handshake::ssh_rows; }

}  // namespace fyke

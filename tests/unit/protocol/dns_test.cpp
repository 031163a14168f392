#include <gtest/gtest.h>

#include "engine/base/text.h"
#include "engine/pipeline/evidence.h"
#include "tests/support/exchanges.h"
#include "tests/support/keyword_examples.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using Strings = std::vector<std::string>;

constexpr std::uint16_t a = 1, cname = 5, mx = 15, txt = 16, aaaa = 28, srv = 33;
constexpr std::uint16_t request = 0x0100, response = 0x8180;

std::string pointer(std::size_t to = 12) { return big(0xC000 | to, 2); }

std::string name(std::string_view dotted, const std::string& end = {'\0'}) {
    std::string labels;
    for (const std::string_view label : split(dotted, "."))
        (labels += big(label.size(), 1)) += label;
    return labels + end;
}

std::string question(const std::string& owner, std::uint16_t type = a) {
    return owner + big(type, 2) + big(1, 2);
}

std::string record(const std::string& owner, std::uint16_t type, const std::string& data) {
    return question(owner, type) + big(60, 4) + big(data.size(), 2) + data;
}

std::string message(std::uint16_t flags, std::vector<Strings> sections) {
    sections.resize(4);
    std::string bytes = big(7, 2) + big(flags, 2);
    for (const Strings& section : sections) bytes += big(section.size(), 2);
    for (const Strings& section : sections)
        for (const std::string& entry : section) bytes += entry;
    return bytes;
}

std::string query(std::string_view dotted, std::uint16_t type = a) {
    return message(request, {{question(name(dotted), type)}});
}

std::string answer(const Strings& answers, const Strings& authorities = {},
                   const Strings& additionals = {}) {
    return message(response, {{question(name("a.example"))}, answers, authorities, additionals});
}

std::string framed(const std::string& bytes) { return big(bytes.size(), 2) + bytes; }

Packets asked(const std::string& bytes) { return {udp({}, 40000, 53, bytes)}; }

Packets answered(const std::string& bytes) {
    return {udp({}, 40000, 53, query("other")), udp(IpHeader{}.reversed(), 53, 40000, bytes)};
}

Sids sids_on(const std::string& rules, const Packets& packets) {
    Sensor sensor(rules);
    for (const std::string& packet : packets) sensor.send(packet);
    sensor.finish();
    return sensor.sids();
}

// The values that an alert on this message logs.
Strings logged(std::string_view eve_key, const std::string& bytes) {
    Sensor sensor("alert dns (dns.opcode:0; sid:1;)", {.evidence = EvidenceLevel::packet});
    sensor.send(asked(bytes)[0]);
    Strings values;
    for (const auto& [field, value] : sensor.alerts.at(0).evidence->fields)
        if (field->eve_key == eve_key) values.push_back(value);
    return values;
}

std::vector<Example> examples() {
    const Strings of_b{record(name("b", pointer(14)), a, hex("c0000201"))};
    const Strings to_b{record(pointer(), cname, name("b", pointer(14)))};
    const auto with_flags = [](std::uint16_t flags) { return asked(message(flags, {})); };
    return {
        {R"(dns.query; content:"a.example";)", asked(query("a.example")), answered(answer({}))},
        {R"(dns_query; content:"A.",depth 2,nocase;)", asked(query("a.b")), asked(query("ba.b"))},
        {R"(dns.queries.rrname; content:"a.example";)", answered(answer({})), asked(query("a"))},
        {R"(dns.answers.rrname; content:"b.example";)", answered(answer(of_b)),
         answered(answer(to_b))},
        {R"(dns.answers.rdata; content:"192.0.2.1";)", answered(answer(of_b)),
         answered(answer({}, of_b))},
        {R"(dns.authorities.rrname; content:"b.";)", answered(answer({}, of_b)),
         answered(answer(of_b))},
        {R"(dns.additionals.rrname; content:"b.";)", answered(answer({}, {}, of_b)),
         answered(answer({}, of_b))},
        {R"(dns.response.rrname; content:"b.example";)", answered(answer({}, to_b)),
         asked(query("b.example"))},
        {R"(dns.query.name; content:"a.example";)", answered(answer({})), asked(query("a"))},
        {R"(dns.answer.name; content:"b.";)", answered(answer(of_b)), answered(answer(to_b))},
        {"dns.rrtype:txt;", asked(query("a", txt)), asked(query("a"))},
        {"dns.rrtype:!A;", answered(answer(to_b)), answered(answer(of_b, to_b))},
        {"dns.opcode:!0;", with_flags(5 << 11), with_flags(request)},
        {"dns.opcode:4-6;", with_flags(5 << 11), with_flags(4 << 11)},
        {"dns.opcode:!4-6;", with_flags(6 << 11), with_flags(5 << 11)},
        {"dns.rcode:NXDOMAIN;", with_flags(response | 3), with_flags(response | 2)},
    };
}

const KeywordExamples of_dns(examples);

TEST(Dns, ItsKeywordsAreStickyInEveryDialect) {
    const std::string rules = R"(
        alert dns any any -> any any (dns.query; content:"A.E"; nocase; depth:3; sid:1;)
        alert dns any any -> any any (dns_query; content:"a."; content:"ex"; within:2; sid:2;)
        alert udp any any -> any 53 (content:"|07|ex"; dns_query; content:".ex"; nocase; sid:3;)
        alert udp any any -> any 53 (dns.query; pcre:"/^a\.example$/"; metadata:service dns; sid:4;)
        alert dns (dns.query; content:".example",nocase; isdataat:!1,relative; sid:5;)
        alert dns any any -> any any (dns.query; content:"a.e"; nocase;
            threshold:type limit, track by_src, count 1, seconds 60; sid:6;))";
    EXPECT_EQ(sids_on(rules, asked(query("a.example"))), (Sids{1, 2, 3, 4, 5, 6}));
    EXPECT_EQ(sids_on(rules, asked(query("b.sample") + "a.example")), Sids{});
}

TEST(Dns, EachNameIsABufferOfItsOwn) {
    const std::string rules = R"(
        alert dns (dns.query; content:"two",depth 3; sid:1;)
        alert dns (dns.query; content:"one"; content:"two",distance 0; sid:2;)
        alert dns (dns.query; content:"o"; sid:3;))";
    const std::string two = message(request, {{question(name("one")), question(name("two"))}});
    EXPECT_EQ(sids_on(rules, asked(two)), (Sids{1, 3}));
    EXPECT_EQ(sids_for_any_cut(rules, {framed(two)}, 53), (Sids{1, 3}));
}

TEST(Dns, EachMessageOfAStreamIsATransaction) {
    const std::string rules = R"(
        alert dns (dns.query; content:"a.example"; dns.rrtype:TXT; sid:1;)
        alert dns (dns.answers.rdata; content:"hello"; sid:2;))";
    const Dialogue dialogue{framed(query("a.example")) + framed(query("b", txt)) + framed("") +
                                framed(query("a.example", txt)),
                            framed(answer({record(pointer(), txt, "\3hel\2lo")}))};
    EXPECT_EQ(sids_for_any_cut(rules, dialogue, 53), (Sids{1, 2}));
}

TEST(Dns, AQueryIsOneWhicheverWayItGoes) {
    const Packets between_servers{udp({}, 53, 53, query("a")),
                                  udp(IpHeader{}.reversed(), 53, 53, query("a"))};
    EXPECT_EQ(sids_on(R"(alert dns (dns.query; content:"a"; sid:1;))", between_servers),
              (Sids{1, 1}));
}

TEST(Dns, RawRulesAlertOnce) {
    const std::string rules = R"(
        alert udp any any -> any 53 (content:"|07|example"; sid:1;)
        alert udp any any -> any 53 (content:"|00 07 01 00|",depth 4; sid:2;)
        alert udp any any -> any 53 (byte_test:1,=,1,5; sid:3;)
        alert tcp any any -> any 53 (content:"|07|example"; sid:4;)
        alert tcp any any -> any 53 (content:"|00 07 01 00|",offset 2,depth 4; sid:5;)
        alert dns (dns.query; content:"example"; sid:6;))";
    EXPECT_EQ(sids_on(rules, asked(query("a.example"))), (Sids{1, 2, 3, 6}));
    EXPECT_EQ(sids_for_any_cut(rules, {framed(query("a.example"))}, 53), (Sids{4, 5, 6}));
}

TEST(Dns, AnswersAreInTheirUsualForms) {
    const std::string bytes =
        answer({record(pointer(), aaaa, hex("20010db8 00000000 00000000 00000001")),
                record(pointer(), mx, big(10, 2) + name("mail", pointer())),
                record(name(""), srv, big(0, 6) + name("s")), record(pointer(), txt, "\1a\7b"),
                record(pointer(), a, "odd"), record(pointer(), 999, "")});
    EXPECT_EQ(logged("answers.rdata", bytes),
              (Strings{"2001:db8::1", "mail.a.example", "s", "ab", "odd", ""}));
    EXPECT_EQ(logged("answers.rrtype", bytes), (Strings{"AAAA", "MX", "SRV", "TXT", "A", "999"}));
    EXPECT_EQ(logged("answers.rrname", bytes).at(2), "");
}

TEST(Dns, ABadNameEndsAndTheNextIsRead) {
    const auto names = [](const std::string& first) {
        return logged("queries.rrname", message(request, {{question(first), question(name("z"))}}));
    };
    EXPECT_EQ(names(pointer()), (Strings{"", "z"}));
    EXPECT_EQ(names(name("a", pointer(0x3FFF))), (Strings{"a", "z"}));
    EXPECT_EQ(names(name("a", pointer(20))), (Strings{"a.z", "z"}));
    EXPECT_EQ(names(name("abc", pointer())).at(0).size(), 255);
    EXPECT_EQ(names(name("a", "\x40")), Strings{"a"});
}

TEST(Dns, AMessageThatIsCutShortShowsWhatItHas) {
    const std::string bytes = answer({record(pointer(), txt, "\5hello")});
    EXPECT_EQ(logged("queries.rrname", bytes.substr(0, 18)), Strings{"a.exa"});
    EXPECT_EQ(logged("queries.rrtype", bytes.substr(0, 18)), Strings{});
    EXPECT_EQ(logged("answers.rdata", bytes.substr(0, bytes.size() - 2)), Strings{"hel"});
    for (std::size_t size = 12; size < bytes.size(); ++size)
        EXPECT_EQ(logged("id", bytes.substr(0, size)), Strings{"7"});

    const std::string rules = R"(alert dns (dns.queries.rrname; content:"a.exa"; sid:1;))";
    EXPECT_EQ(sids_on(rules, asked(bytes.substr(0, 11))), Sids{});
    EXPECT_EQ(sids_for_any_cut(rules, {framed(bytes).substr(0, 20)}, 53), Sids{1});
}

TEST(Dns, RaisesItsAnomalyForWhatIsMalformed) {
    const auto is_malformed = [](const std::string& bytes) {
        return exchanges::raises(Anomaly::dns_malformed, asked(bytes));
    };
    const std::string label(63, 'a'),
        longest = label + "." + label + "." + label + "." + label.substr(2);
    const std::string whole = answer({record(pointer(), cname, name("b", pointer()))});
    const std::string cut = whole.substr(0, whole.size() - 1);
    for (const std::string& bad :
         {cut, whole.substr(0, 11), query(longest + "a"), query(label + "a"),
          message(request, {{question(name("a", pointer()))}}),
          answer({record(pointer(), cname, pointer(999))})})
        EXPECT_TRUE(is_malformed(bad)) << printable(bad);

    const std::string says_truncated = cut.substr(0, 2) + big(response | 0x200, 2) + cut.substr(4);
    for (const std::string& sound : {whole, whole + "padding", says_truncated, query(longest),
                                     answer({record(pointer(), cname, "")})})
        EXPECT_FALSE(is_malformed(sound)) << printable(sound);
    EXPECT_TRUE(exchanges::raises(Anomaly::dns_malformed, exchanges::over_tcp(53, {framed(cut)})));
}

TEST(Dns, RulesSeeMoreValuesThanAreLogged) {
    Strings questions(5000, question(name("a")));
    questions.push_back(question(name("last")));
    const std::string bytes = message(request, {questions});
    EXPECT_EQ(sids_on(R"(alert dns (dns.query; content:"last"; sid:1;))", asked(bytes)), Sids{1});
    EXPECT_EQ(logged("queries.rrname", bytes).size(), 64);
}

TEST(Dns, AnAnswerIsReadWithoutItsQuestion) {
    const std::string rules = R"(alert dns (dns.answers.rrname; content:"a.example"; sid:1;)
        alert udp any any -> any 161 (content:"public"; service:snmp; sid:2;))";
    EXPECT_EQ(sids_on(rules, {udp({}, 53, 40000, answer({record(pointer(), a, "abcd")}))}),
              Sids{1});
    EXPECT_EQ(sids_on(rules, {udp({}, 53, 161, hex("3082 8000 0001 0406") + "public")}), Sids{2});
}

TEST(Dns, FindsItsPlaceInAStreamThatWasPickedUp) {
    Connection connection(53);
    EXPECT_EQ(sids_on(R"(alert dns (dns.query; content:"b.example"; sid:1;))",
                      {connection.client("the end of some earlier message"),
                       connection.server(framed(answer({}))),
                       connection.client(framed(query("b.example")))}),
              Sids{1});
}

}  // namespace
}  // namespace fyke::testing

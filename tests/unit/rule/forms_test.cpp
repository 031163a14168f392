// Other ways to write a rule that Snort takes, or that pasting makes.
#include <gmock/gmock.h>

#include "engine/pattern/pcre1.h"
#include "tests/unit/rule/configured.h"

namespace fyke::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pair;

Rule only_rule(const std::string& text) {
    const auto loaded = load_from({"a.rules", text});
    EXPECT_EQ(outcome(loaded), "1:alert") << text;
    return loaded.value().rules.at(0);
}

TEST(RuleForms, ARegexIsSharedBetweenLoadsForAsLongAsARuleHasIt) {
    const auto compiled = [](const std::string& regex) {
        const Rule rule = only_rule("alert tcp (pcre:\"" + regex + "\"; sid:1;)");
        return std::get<RegexTest>(rule.checks.at(0)).compiled;
    };
    auto first = compiled("/sha+red/");
    for (int other = 0; other < 100; ++other) compiled("/gone" + std::to_string(other) + "/");
    EXPECT_EQ(compiled("m#sha+red#"), first);
    for (const char flag : std::string("ismxAEG"))
        EXPECT_NE(compiled(std::string("/sha+red/") + flag), first) << flag;

    const std::weak_ptr last = std::exchange(first, nullptr);
    EXPECT_TRUE(last.expired());
    EXPECT_NE(compiled("/sha+red/"), nullptr);
}

TEST(RuleForms, HeadersThatMeanTheSame) {
    for (const auto& [written, plain] : std::map<std::string, std::string>{
             {"Alert TCP ANY Any -> aNy [ANY]", "alert tcp any any -> any any"},
             {"alert tcp 10.0.0.1 -> any 80", "alert tcp 10.0.0.1 any -> any 80"},
             {"alert udp any 53 <> ::1", "alert udp any 53 <> ::1 any"},
             {"alert icmp any -> 10.0.0.1", "alert icmp any any -> 10.0.0.1 any"},
             {"alert ip any $NONE -> any 80", "alert ip any any -> any any"},
             {"alert ip 10.1.2.3/255.255.240.0 -> any", "alert ip 10.1.0.0/20 any -> any any"},
             {"alert ip 10.1.2.3:255.0.0.0 -> any", "alert ip 10.0.0.0/8 any -> any any"},
             {"alert ip 1.1.1.1/0.0.0.0 -> any", "alert ip 0.0.0.0/0 any -> any any"},
             {"alert ip fe80::/ffff:ff00:: -> any", "alert ip fe80::/24 any -> any any"},
             {"alert ip ::ffff:10.0.0.1 -> any", "alert ip 10.0.0.1/255.255.255.255 -> any"},
             {"IPVAR A 1.2.3.4\nalert tcp $A -> any", "alert tcp 1.2.3.4 any -> any any"},
             {"alert ip 010.000.00.100 -> 0::1", "alert ip 10.0.0.100 -> ::1"},
             {"var HOME_NET $(HOME_NET:-::/9)\nalert ip $HOME_NET -> any", "alert ip ::/9 -> any"},
             {"var A ::1\nvar A $(A:-::2)\nalert ip $(A:?unset) -> $(B:-::3)",
              "alert ip ::1 -> ::3"},
             {"#BEGIN\nalert ip (sid:2;)\n#END\nalert ip", "alert ip"},
             {"alert tls", "alert ssl"},
             {"alert SMB any -> any", "alert netbios-ssn"}}) {
        const auto header = [](const std::string& text) {
            const Rule rule = only_rule(text + " (sid:1;)");
            return std::tuple(rule.transport, rule.services, rule.both_ways, rule.source.addresses,
                              rule.source.ports, rule.destination.addresses,
                              rule.destination.ports);
        };
        EXPECT_TRUE(header(written) == header(plain)) << written;
    }
}

TEST(RuleForms, OptionsInAnyCaseAndABareMessage) {
    const Rule rule = only_rule(
        R"(alert tcp (MSG:two words; Content:"Ab"; NoCase; HTTP_URI; ClassType:Misc-Attack; SID:1;))");
    EXPECT_EQ(rule.signature.message, "two words");
    EXPECT_EQ(rule.signature.priority, 2);
    EXPECT_EQ(std::get<Select>(rule.checks.at(0)).buffer.field().name, "http_uri");
    const auto& content = std::get<Content>(rule.checks.at(1));
    EXPECT_TRUE(content.bytes == "Ab" && content.caseless);
    EXPECT_THAT(outcome(load_from({"a.rules", "alert tcp (sid:1; DEPTH:1;)"})),
                HasSubstr("a.rules:1:19: error: depth must follow a content"));
}

TEST(RuleForms, ATtlRangeMayBeOpen) {
    const auto ends = [](const std::string& range) {
        const Rule rule = only_rule("alert ip (ttl:" + range + "; sid:1;)");
        const Range allowed = std::get<FieldInRange>(rule.packet_tests.at(0)).range;
        return std::to_string(allowed.lowest) + " " + std::to_string(allowed.highest);
    };
    EXPECT_EQ(ends("-5"), "0 5");
    EXPECT_EQ(ends("5-"), "5 255");
}

TEST(RuleForms, ASidIsReadAsSnortReadsIt) {
    const auto sid = [](const std::string& text) {
        return outcome(load_from({"a.rules", "alert tcp (sid:" + text + ";)"}));
    };
    EXPECT_EQ(sid("0007"), "7:alert");
    EXPECT_EQ(sid("0x12"), "18:alert");
    EXPECT_EQ(sid("0019"), "19:alert");
    EXPECT_THAT(sid("0012"),
                HasSubstr("10:alert\na.rules:1:16: warning: as in Snort, sid 0012 is octal"));
}

TEST(RuleForms, PastedSpacesAreSpaces) {
    for (const std::string space : {"\u00A0", "\xA0", "\u202F", " \u200B"}) {
        std::string text;
        for (const char byte : std::string(" alert tcp any any -> any 80 ( msg:\"\u00E0 b\"; "
                                           "content:\"a b|20 20|\", nocase; sid:1; ) "))
            text += byte == ' ' ? space : std::string(1, byte);
        const Rule rule = only_rule("# one\n" + text + "\n" + space + "\n");
        EXPECT_EQ(rule.signature.message, "\u00E0 b");
        EXPECT_EQ(std::get<Content>(rule.checks.at(0)).bytes, "a b  ");
        EXPECT_EQ(rule.signature.location.line, 2);
    }
    const auto meant = load_from({"a.rules", "alert tcp (content:\"a\u00A0\"; sid:1;)"});
    EXPECT_EQ(std::get<Content>(meant->rules.at(0).checks.at(0)).bytes, "a\u00A0");
    EXPECT_THAT(outcome(meant), HasSubstr("warning: this is a no-break space"));
}

TEST(RuleForms, RegexesForPcre1) {
    EXPECT_EQ(from_pcre1(R"([\w-.][a-\d][[:alpha:]-z][^]\s-x])"),
              R"([\w\-.][a\-\d][[:alpha:]\-z][^]\s\-x])");
    EXPECT_EQ(from_pcre1(R"(\i\\i\R[\R\y])"), R"(i\\i\R[Ry])");
    for (const char* valid :
         {R"([a-z\w-]\w-x[-\d])", R"(\Q[\w-.\i\E\c[\A)", R"(\[\w-a\Q\i)", "[", "\\"})
        EXPECT_EQ(from_pcre1(valid), valid);
    only_rule(R"(alert tcp (pcre:"/[\w-.]+\i/"; sid:1;))");
}

TEST(RuleForms, NamesThatStandForNothingAreListed) {
    const auto loaded = load_from({"a.rules", R"(
        block tcp (classtype:mine; service:http,htpt,tls,file; flowbits:isset,a|b; sid:1;)
        alert tcp (metadata:service smb, service ldap; flowbits:set,a; flowbits:unset,b; sid:2;))"});
    EXPECT_EQ(outcome(loaded), "1:block 2:alert");
    EXPECT_EQ(loaded->rules[0].signature.class_name, "");
    EXPECT_THAT(loaded->unknown.classes, ElementsAre(Pair("mine", 1)));
    EXPECT_THAT(loaded->unknown.services, ElementsAre(Pair("htpt", 1), Pair("ldap", 2)));
    EXPECT_THAT(loaded->unknown.flowbits, ElementsAre(Pair("b", 1)));
}

TEST(RuleForms, AVariableThatNothingUsesIsNamed) {
    const SourceFile file{"a", "include $(DIR:-../x)/b\nalert tcp $DNS_SERVERS -> any (sid:1;)"};
    EXPECT_EQ(outcome(load_from(file, {{"d/b", ""}},
                                {{"HOME_NET", "::1"}, {"DIR", "d"}, {"EXTERNL_NET", "any"}})),
              "1:alert\nwarning: no rule uses the variable EXTERNL_NET\n"
              "  help: did you mean 'EXTERNAL_NET'?");
}

TEST(RuleForms, StatesChangeRulesWhereverTheyStand) {
    const std::string rules =
        "alert tcp (content:\"a\"; nocase; sid:1; rev:9;)\nalert tcp (dsize:1; enable:no; "
        "sid:2;)\n";
    for (const auto& [state, expected] : std::map<std::string, std::string>{
             {"alert ( gid:1; sid:1; enable:no; )", ""},
             {"alert tcp any any -> any any ( gid:1; sid:1; enable:no; )", ""},
             {"drop ( gid:1; sid:1; enable:inherit; )", "1:drop"},
             {"block ( sid:1; )", "1:block"},
             {"reject ( gid:1; sid:2; enable; )", "1:alert 2:reject"},
             {"alert (sid:1; enable:no;) block (sid:1; enable:yes;)", "1:block"},
             {"alert ( gid:119; sid:1; enable:no; )", "1:alert"}}) {
        EXPECT_EQ(outcome(load_from({"a.rules", rules + state})), expected) << state;
        EXPECT_EQ(outcome(load_from({"a", "include b\n" + rules}, {{"b", state}})), expected);
    }
    EXPECT_THAT(outcome(load_from({"a.rules", rules + "alert (sid:3; enable:no;)"})),
                HasSubstr("a.rules:3: warning: the state of 1:3 is for a rule that"));
    EXPECT_THAT(outcome(load_from({"a", rules + "blok (sid:1; enable:yes;)"})),
                HasSubstr("1:alert\na:3:1: error: 'blok' is not an action"));
    const Tuning tuning{.changes = {{RuleChange::Kind::enable, parse_selector("1").value()}}};
    EXPECT_EQ(outcome(load_from({"a", rules + "drop (sid:1; enable:no;)"}, {}, {}, tuning)),
              "1:drop");
}

}  // namespace
}  // namespace fyke::testing

// Which dialect a rule is read in, and rules of all three side by side.
#include <gmock/gmock.h>

#include "engine/compile/rule_set.h"
#include "tests/unit/rule/suricata_rules.h"

namespace fyke::testing::suricata::dialects {
namespace {

using ::testing::HasSubstr;

const std::string of_any = R"(content:"a";)";
const std::string of_snort2_or_suricata = R"(content:"a"; nocase;)";
const std::string of_snort2 = R"(content:"a"; nocase; metadata:service http;)";
const std::string of_snort3 = R"(content:"a", nocase;)";
const std::string of_suricata = R"(http.uri; content:"a";)";

SourceFile file_of(const std::vector<std::string>& options, std::optional<Dialect> given = {},
                   int sid = 1, std::string_view action = "alert") {
    SourceFile file{.path = fmt::format("{}.rules", sid), .text = "", .dialect = given};
    for (const std::string& each : options)
        file.text += fmt::format("{} tcp any any -> any any ({} sid:{};)\n", action, each, sid++);
    return file;
}

LoadedRules load(const std::vector<SourceFile>& files) { return load_rules(files, {}, {}).value(); }

// For each rule: 3, 2, or S for Suricata.
std::string dialects_in(const std::vector<SourceFile>& files) {
    std::string letters;
    for (const Rule& each : load(files).rules)
        letters += "32S"[static_cast<std::size_t>(each.signature.dialect)];
    return letters;
}

TEST(Dialects, ARuleThatFitsSeveralFollowsItsFile) {
    EXPECT_EQ(dialects_in({file_of({of_any, of_suricata})}), "SS");
    EXPECT_EQ(dialects_in({file_of({of_snort2_or_suricata, of_suricata, of_suricata})}), "SSS");
    EXPECT_EQ(dialects_in({file_of({of_any, of_snort2_or_suricata})}), "22");
    EXPECT_EQ(dialects_in({file_of({of_any, of_snort3})}), "33");
    EXPECT_EQ(dialects_in({file_of({of_any})}), "3");
}

TEST(Dialects, AFileWithoutSignsFollowsTheConfiguration) {
    EXPECT_EQ(dialects_in({file_of({of_any, of_snort2_or_suricata}, Dialect::suricata)}), "SS");
    EXPECT_EQ(dialects_in({file_of({of_any}, Dialect::snort2)}), "2");
    EXPECT_EQ(dialects_in({file_of({of_any}, Dialect::snort3)}), "3");
}

TEST(Dialects, TheRulesOutweighTheConfiguration) {
    EXPECT_EQ(dialects_in({file_of({of_any, of_snort3, of_snort3}, Dialect::suricata)}), "333");
    EXPECT_EQ(dialects_in({file_of({of_any, of_snort2, of_snort2}, Dialect::suricata)}), "222");
    EXPECT_EQ(dialects_in({file_of({of_any, of_suricata, of_suricata}, Dialect::snort3)}), "SSS");
}

TEST(Dialects, AStrayRuleKeepsItsOwnAndDecidesNothing) {
    EXPECT_EQ(dialects_in({file_of({of_any, of_snort2_or_suricata, of_suricata})}), "22S");
    EXPECT_EQ(dialects_in({file_of({of_any, of_snort3}, Dialect::suricata)}), "S3");
    EXPECT_EQ(dialects_in({file_of({of_any, of_suricata}, Dialect::snort3)}), "3S");
}

TEST(Dialects, EachFileIsJudgedAlone) {
    EXPECT_EQ(dialects_in({file_of({of_suricata, of_any}), file_of({of_snort2, of_any}, {}, 11),
                           file_of({of_snort3, of_any}, {}, 21)}),
              "SS2233");
}

TEST(Dialects, AFileWithoutSignsFollowsItsArchive) {
    std::vector files{file_of({of_suricata, of_suricata, of_suricata}),
                      file_of({of_snort2_or_suricata}, {}, 11), file_of({of_snort3}, {}, 21),
                      file_of({of_snort2_or_suricata}, {}, 31)};
    EXPECT_EQ(dialects_in(files), "SSS232");
    files[0].archive = files[1].archive = files[2].archive = "set.tar.gz";
    EXPECT_EQ(dialects_in(files), "SSSS32");
}

TEST(Dialects, AHeaderCanShowSuricatas) {
    for (const std::string start : {"alert tcp-pkt", "alert http1", "alert ipv6", "rejectsrc tcp"})
        EXPECT_EQ(dialects_in({{"a.rules", start + " any any -> any any (sid:1;)"}}), "S") << start;
    EXPECT_EQ(dialects_in({{"a.rules", R"(alert http any any -> any any
                                          (content:"a"; http_uri; sid:1;))"}}),
              "S");
}

// One file of each, with sids 3, 2 and 1 for Snort 3, Snort 2 and Suricata.
std::shared_ptr<const RuleSet> in_all_three(const std::string& options) {
    LoadedRules loaded =
        load({file_of({options}, Dialect::suricata, 1), file_of({options}, Dialect::snort2, 2),
              file_of({options}, Dialect::snort3, 3)});
    EXPECT_EQ(loaded.rules.size(), 3) << options;
    return compile_rules(std::move(loaded.rules), bitparallel_engine()).value();
}

TEST(Dialects, OneTextKeepsEachMeaningSideBySide) {
    const auto by_order = in_all_three(R"(content:"one"; http_uri; content:"two";)");
    EXPECT_EQ(sids_of(by_order, {http_get("/%6Fne", "X: two\r\n")}), (Sids{1, 2}));
    EXPECT_EQ(sids_of(by_order, {http_get("/%74wo", "X: one\r\n")}), Sids{3});

    const auto by_range = in_all_three("dsize:2<>4;");
    EXPECT_EQ(sids_of(by_range, {"123"}), (Sids{1, 2, 3}));
    EXPECT_EQ(sids_of(by_range, {"1234"}), Sids{2});

    const auto by_escape = in_all_three(R"(content:"a\nb";)");
    EXPECT_EQ(sids_of(by_escape, {"a\nb"}), Sids{3});
}

TEST(Dialects, PortsBindARuleForAServiceOnlyInSuricatas) {
    const auto rules = compile_text(
        rule("alert http any any -> any 80", R"(http.uri; content:"/a";)", 1) +
        R"(alert tcp any any -> any 80 (service:http; http_uri; content:"/a"; sid:3;))");
    EXPECT_EQ(sids_of(rules, {http_get("/a")}, 1400, 80), (Sids{1, 3}));
    EXPECT_EQ(sids_of(rules, {http_get("/a")}, 1400, 8123), Sids{3});
}

TEST(Dialects, SuricatasNumbersHaveNoOctalAndItsRulesAPriority) {
    const Signature signature =
        load_text("alert tcp-pkt any any -> any any (sid:012;)").rules.at(0).signature;
    EXPECT_EQ(signature.sid, 12);
    EXPECT_EQ(signature.priority, 3);
}

TEST(Dialects, WhatFykeLacksIsSkippedAndNamed) {
    for (const std::string name : {"lua", "luajit", "frame", "ike.vendor", "tls.store"})
        EXPECT_EQ(refusal(name + ":x;"), "fyke does not have the option '" + name + "'");
    EXPECT_THAT(refusal("", "alert ntp"), HasSubstr("no protocol or service 'ntp'"));
    EXPECT_THAT(render(load_text(rule("alert ip", "http.urj;")).diagnostics.at(0)),
                HasSubstr("did you mean 'http.uri'?"));
}

TEST(Dialects, ARuleWhoseRequirementsAreUnmetIsLeftOutWithAWarning) {
    for (const char* met : {"version >= 7.0.10", "version >= 7 < 8", "version < 6 | >= 7.0.4",
                            "feature ja4, keyword bsize"})
        EXPECT_EQ(load_text(rule("alert ip", fmt::format("requires:{};", met))).rules.size(), 1);
    for (const char* unmet : {"version >= 8", "version > 7.0.10", "feature lua", "keyword future",
                              "version >= 7, mood good"}) {
        const LoadedRules loaded =
            load_text(rule("alert ip", fmt::format("future:1; requires:{};", unmet)));
        EXPECT_TRUE(loaded.rules.empty() && loaded.skipped.empty()) << unmet;
        EXPECT_THAT(render(loaded.diagnostics.at(0)), HasSubstr("warning: the rule is left out"));
    }
    EXPECT_EQ(refusal("requires:version seven;"), "this is not a requirement");
}

TEST(Dialects, TargetNamesEitherEnd) {
    const auto target = [](const std::string& end) {
        return load_text(rule("alert ip", "target:" + end + ";")).rules.at(0).signature.target;
    };
    EXPECT_EQ(target("src_ip"), Target::source);
    EXPECT_EQ(target("dest_ip"), Target::destination);
}

}  // namespace
}  // namespace fyke::testing::suricata::dialects

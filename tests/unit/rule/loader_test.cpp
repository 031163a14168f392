#include <gmock/gmock.h>

#include <map>

#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

const std::string header = "alert tcp any any -> any 80 ";

std::string only_diagnostic(const std::string& text) {
    const LoadedRules loaded = load_text(text);
    return loaded.diagnostics.size() == 1 ? render(loaded.diagnostics[0]) : "not one diagnostic";
}

bool holds(const Rule& rule, const char* address) {
    return rule.source.addresses.contains(as_number(parse_address(address).value()));
}

TEST(Loader, ReadsWhatARuleSaysOfItself) {
    const auto loaded =
        load_text("\n" + header +
                  R"((msg:"a \"b\"\; c"; gid:2; sid:3; rev:4; priority:9; classtype:misc-attack;
        reference:url,example.com/a#b; rem:"x"; target:dst_ip; metadata:a b, c d;)
        drop udp any any -> any any (sid:5; classtype:misc-attack;))");
    ASSERT_EQ(loaded.rules.size(), 2);
    const Signature& first = loaded.rules[0].signature;
    EXPECT_EQ(first.message, "a \"b\"; c");
    EXPECT_EQ(std::tie(first.gid, first.sid, first.rev, first.priority, first.location.line),
              std::make_tuple(2, 3, 4, 9, 2));
    EXPECT_EQ(first.classification, "Misc Attack");
    EXPECT_THAT(first.references, ElementsAre("url,example.com/a#b"));
    EXPECT_THAT(first.metadata, ElementsAre("target dst_ip", "a b", "c d"));
    EXPECT_EQ(loaded.rules[1].signature.priority, 2);
    EXPECT_TRUE(load_text(header + "(sid:1; enable:no;)").rules.empty());
}

TEST(Loader, PointsAtTheFault) {
    EXPECT_EQ(only_diagnostic("# one\n" + header + R"((content:"admin", depth 3; sid:1;))"),
              "test.rules:2:47: error: depth 3 cannot hold a 5-byte content (sid 1 skipped)\n"
              "  alert tcp any any -> any 80 (content:\"admin\", depth 3; sid:1;)\n"
              "                                                ^~~~~~~\n"
              "  help: use a depth of at least 5");
}

TEST(Loader, NamesTheCauseAndLoadsTheNextRule) {
    const std::map<std::string, std::string> causes{
        {header + "(contnet:\"a\"; sid:1;)", "did you mean 'content'?"},
        {header + "(asn1:bitstring_overflow; sid:1;)", "does not have the option 'asn1'"},
        {header + "(msg:\"open; sid:1;)", "this string has no end"},
        {header + "(msg:\u201Ccurly\u201D; sid:1;)", "curly quote"},
        {header + "(msg:\"curly\u201D; sid:1;)", "curly quote"},
        {header + "(sid:1;", "no closing parenthesis"},
        {header + "(msg:\"a\";)", "has no sid"},
        {header + "(content:\"|4|\"; nocase; sid:1;)", "odd number of hexadecimal"},
        {header + "(byte_test:1,=,010,0; sid:1;)", "octal"},
        {header + "(content:\"|4g|\"; sid:1;)", "not a hexadecimal digit"},
        {header + "(content:\"\"; sid:1;)", "cannot be empty"},
        {header + "(content:\"a\",depth 1,within 1; sid:1;)", "do not go together"},
        {header + "(content:\"a\",depth n; sid:1;)", "nor a variable"},
        {header + "(nocase; sid:1;)", "must follow a content"},
        {header + "(pcre:\"/a(b/\"; sid:1;)", "invalid regex"},
        {header + "(pcre:\"/a/q\"; sid:1;)", "flag 'q'"},
        {header + "(ttl:256; sid:1;)", "from 0 to 255"},
        {header + "(flow:to_server,to_client; sid:1;)", "opposite"},
        {header + "(classtype:misc-attack rev:1; sid:1;)", "semicolon missing"},
        {header + "(sid:x1;)", "needs a number"},
        {"alert tcp 10.0.0.0/255.0.255.0 any -> any any (sid:1;)", "not a netmask"},
        {"alert tcp ::1/255.0.0.0 any -> any any (sid:1;)", "not a netmask"},
        {header + "(gid:3; sid:1;)", "shared-object"},
        {"alert (gid:119; sid:1;)", "built into Snort"},
        {"alrt tcp any any -> any any (sid:1;)", "did you mean 'alert'?"},
        {"alert tpc any any -> any any (sid:1;)", "no protocol or service 'tpc'"},
        {"alert tcp any any <- any any (sid:1;)", "-> or <>"},
        {"alert tcp any any any any (sid:1;)", "has 6 words"},
        {"alert tcp $HOME_NETS any -> any any (sid:1;)", "did you mean 'HOME_NET'?"},
        {"alert tcp !$HOME_NET any -> any any (sid:1;)", "holds no address"},
        {"alert tcp 10.0.0.0/33 any -> any any (sid:1;)", "0 to 32"},
        {"alert tcp any 70000 -> any any (sid:1;)", "not a port"},
    };
    for (const auto& [rule, cause] : causes) {
        const LoadedRules loaded = load_text(rule + "\n" + header + "(sid:2;)\n");
        ASSERT_EQ(loaded.skipped.size(), 1) << rule;
        EXPECT_THAT(render(loaded.diagnostics.at(0)), HasSubstr(cause));
        ASSERT_EQ(loaded.rules.size(), 1) << rule;
        EXPECT_EQ(loaded.rules[0].signature.sid, 2);
    }
}

TEST(Loader, ReadsFilesAsPeopleSaveThem) {
    for (const std::string& text :
         {header + "(msg:\"caf\xE9\";content:\"a b\";sid:1)",
          "\xEF\xBB\xBF" + header + "(msg:\"caf\xE9\"; content:\"a b\"; sid:1;)\r\n\r\n",
          "# old Macs\r" + header + "(msg:\"caf\xE9\"; content:\"a b\"; sid:1;)\r#\r",
          std::string("\talert\ttcp  any any\t-> any 80( msg : \"caf\xE9\" ;\tcontent : \"a b\" ; "
                      "sid : 1 ; ) # why\n"),
          header + "\\\r\n (msg:\"caf\xE9\"; \\\r\n content:\"a \\\r\nb\"; sid:1;)\r\n",
          header +
              "\n(\n  msg:\"caf\xE9\"; # why\n  /* not\n this; */ content:\"a b\";\n  sid:1;\n)\n",
          "#begin\n" + header + "(sid:9;)\n#end\n" + header +
              "(msg:\"caf\xE9\"; content:\"a b\"; sid:1;)"}) {
        const LoadedRules loaded = load_text(text);
        EXPECT_TRUE(loaded.diagnostics.empty()) << render(loaded.diagnostics[0]);
        ASSERT_EQ(loaded.rules.size(), 1) << text;
        EXPECT_EQ(loaded.rules[0].signature.message, "caf\xE9");
        EXPECT_EQ(std::get<Content>(loaded.rules[0].checks.at(0)).bytes, "a b");
    }
}

TEST(Loader, SurvivesARuleCutAnywhere) {
    const std::string rule =
        R"(alert tcp [1.2.3.4,!$HOME_NET] 1: <> ::1 [80,81] (msg:"a"; content:!"|41|\;",within 4; pcre:"m#a#i"; byte_test:1,!&,0x1,0; flowbits:set,a; sid:1;))";
    for (std::size_t size = 1; size < rule.size(); ++size) {
        const LoadedRules loaded = load_text(rule.substr(0, size));
        EXPECT_TRUE(loaded.rules.empty());
        EXPECT_EQ(loaded.diagnostics.size(), 1) << rule.substr(0, size);
    }
}

TEST(Loader, OverlappingNetworksWorkInAnyOrder) {
    for (const std::string list : {"[10.0.0.0/8,10.1.0.0/16,!10.1.2.0/24,fe80::/10]",
                                   "[fe80::/10, !10.1.2.0/24, [10.1.0.0/16], 10.0.0.0/8]"}) {
        const Rule rule = load_text("alert ip " + list + " any -> any any (sid:1;)").rules.at(0);
        for (const char* inside :
             {"10.0.0.0", "10.1.1.255", "10.1.3.0", "10.255.255.255", "febf::1"})
            EXPECT_TRUE(holds(rule, inside)) << inside;
        for (const char* outside :
             {"9.255.255.255", "10.1.2.0", "10.1.2.255", "11.0.0.0", "fec0::"})
            EXPECT_FALSE(holds(rule, outside)) << outside;
    }
}

TEST(Loader, VariablesFromOutsideWinAndFlowIntoOthers) {
    const auto loaded = load_text(
        "ipvar HOME_NET 1.0.0.0/8\nportvar HTTP_PORTS [$HTTP_PORTS,7]\n"
        "alert tcp $HTTP_SERVERS $HTTP_PORTS -> any any (sid:1;)",
        {{"HOME_NET", "2.0.0.0/8"}});
    const Rule& rule = loaded.rules.at(0);
    EXPECT_TRUE(holds(rule, "2.0.0.1"));
    EXPECT_FALSE(holds(rule, "1.0.0.1"));
    EXPECT_TRUE(rule.source.ports.contains(7) && rule.source.ports.contains(80) &&
                !rule.source.ports.contains(8));
    EXPECT_THAT(only_diagnostic("var A $B\nvar B $A\nalert ip $A any -> any any (sid:1;)"),
                HasSubstr("circle"));
    const std::vector<Variable> bad{{"HOME_NET", "10.0.0"}};
    EXPECT_THAT(load_rules({}, bad, {}).error().message, HasSubstr("HOME_NET is invalid"));
}

TEST(Dialect, ContentsAreReadAsEachSnortReadsThem) {
    const auto bytes = [](const std::string& options) {
        const LoadedRules loaded = load_text(header + "(" + options + " sid:1;)");
        return std::get<Content>(loaded.rules.at(0).checks.at(0)).bytes;
    };
    EXPECT_EQ(bytes(R"(content:"a\r\n\x41\x9z\\n\;|4 1 42 A|", nocase;)"), "a\r\nA\tz\\n;\4\1B\n");
    EXPECT_EQ(bytes(R"(content:"a\\n\;|4 1|"; nocase;)"), "a\\n;A");
}

TEST(Loader, FollowsIncludesButNotInCircles) {
    const std::map<std::string, std::string> disk{
        {"r/a.rules", header + "(sid:1;)\ninclude r/a.rules\ninclude gone"}};
    const std::vector<SourceFile> files{{"main", "var RULE_PATH r\ninclude $RULE_PATH/a.rules"}};
    const auto loaded =
        load_rules(files, {}, [&](const auto&, const std::string& path) -> Result<SourceFile> {
            if (!disk.contains(path)) return fail("no " + path);
            return SourceFile{path, disk.at(path)};
        }).value();
    EXPECT_EQ(loaded.rules.size(), 1);
    ASSERT_EQ(loaded.diagnostics.size(), 2);
    EXPECT_THAT(loaded.diagnostics[0].message, HasSubstr("circle"));
    EXPECT_THAT(render(loaded.diagnostics[1]), HasSubstr("r/a.rules:3:9: error: no gone"));
}

TEST(Loader, KeepsTheHigherRevisionAndSaysSo) {
    for (const char* revisions : {"12", "21"}) {
        const auto loaded = load_text(header + "(sid:1; rev:" + revisions[0] + ";)\n" + header +
                                      "(sid:1; rev:" + revisions[1] + ";)");
        ASSERT_EQ(loaded.rules.size(), 1);
        EXPECT_EQ(loaded.rules[0].signature.rev, 2);
        EXPECT_THAT(render(loaded.diagnostics.at(0)),
                    HasSubstr("warning: sid 1 is also at test.rules:1; keeping revision 2"));
    }
}

TEST(Loader, AHigherRevisionThatIsNotEnabledWithdrawsTheRule) {
    const std::string on = header + "(sid:1; rev:2;)\n";
    const auto off = [](const char* rev) {
        return header + "(sid:1; enable:no; rev:" + rev + ";)\n";
    };
    for (const std::string& text : {on + off("3"), off("3") + on}) {
        const auto loaded = load_text(text);
        EXPECT_EQ(loaded.rules.size(), 0);
        EXPECT_THAT(render(loaded.diagnostics.at(0)), HasSubstr("its revision 3 is not enabled"));
    }
    EXPECT_EQ(load_text(on + off("1")).rules.size(), 1);
    EXPECT_EQ(load_text(on + "# " + off("3")).rules.size(), 1);
}

TEST(Loader, ReadsClassesAndReferences) {
    const auto loaded = load_text(
        "config classification: mine,One, of mine,7\nconfig reference: cve http://cve/\n" + header +
        "(classtype:mine; sid:1;)");
    EXPECT_EQ(loaded.rules.at(0).signature.classification, "One, of mine");
    EXPECT_EQ(loaded.rules[0].signature.priority, 7);
    EXPECT_EQ(loaded.reference_urls.at("cve"), "http://cve/");
}

TEST(Dialect, ARuleThatCouldBeEitherFollowsItsFile) {
    const std::string either =
        R"(drop tcp any any -> any 80 (content:"a"; http_uri; content:"b"; sid:1;))"
        "\n";
    const Rule snort3 = load_text(either + header + R"((content:"a",nocase; sid:2;))").rules.at(0);
    EXPECT_EQ(snort3.signature.action, Action::drop);
    EXPECT_EQ(std::get<Select>(snort3.checks.at(1)).buffer.field().name, "http_uri");

    const Rule snort2 = load_text(either + header + R"((content:"a"; nocase; sid:2;))").rules.at(0);
    EXPECT_EQ(snort2.signature.action, Action::block);
    EXPECT_EQ(std::get<Select>(snort2.checks.at(0)).buffer.field().name, "http_uri");
    EXPECT_EQ(std::get<Select>(snort2.checks.at(2)).buffer.field().name, "pkt_data");
}

}  // namespace
}  // namespace fyke::testing

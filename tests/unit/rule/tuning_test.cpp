#include <gmock/gmock.h>

#include <array>

#include "engine/rule/loader.h"

namespace fyke {
namespace {

using ::testing::HasSubstr;
using enum RuleChange::Kind;

std::string rule(int sid, const std::string& options = "", const std::string& action = "alert") {
    return action + " tcp any any -> any 80 (" + options + " sid:" + std::to_string(sid) + ";)\n";
}

RuleChange change(RuleChange::Kind kind, std::string_view selector, Action action = {}) {
    return {kind, parse_selector(selector).value(), action};
}

LoadedRules load(const std::vector<SourceFile>& files, const Tuning& tuning) {
    return load_rules(files, {}, {}, tuning).value();
}

// The sids in order, each with its action unless that is `alert`.
std::string outline(const LoadedRules& loaded) {
    constexpr std::array actions{"", ":drop", ":block", ":reject", ":pass"};
    std::string text;
    for (const Rule& each : loaded.rules)
        text +=
            (text.empty() ? "" : " ") + std::to_string(each.signature.sid) +
            (each.acts ? actions.at(static_cast<std::size_t>(each.signature.action)) : ":silent");
    return text;
}

const std::vector<SourceFile> vendor{
    {"set/emerging-games.rules", rule(1, "classtype:misc-activity; reference:cve,2009-0233;") +
                                     rule(2, "msg:\"MS09-008\";") + "# " +
                                     rule(3, "classtype:misc-activity;")},
    {"set/server-mysql.rules", rule(4, "gid:7;") + rule(5, "", "pass") + rule(6, "enable:no;")},
    {"set/deleted.rules", "#" + rule(7)}};

TEST(Tuning, EachKindOfSelector) {
    const std::vector<std::pair<std::string, std::string>> left{
        {"2", "1 4 5:pass"},
        {"sid: 1:2", "1 4 5:pass"},
        {"7:4", "1 2 5:pass"},
        {"4", "1 2 4 5:pass"},
        {"1:2-1:5", "1 4"},
        {"1-2", "4 5:pass"},
        {"class:Misc-Activity", "2 4 5:pass"},
        {"file:server-mysql.rules", "1 2"},
        {"file:set/server-mysql", "1 2"},
        {"file:mysql.rules", "1 2 4 5:pass"},
        {"mysql", "1 2"},
        {"ET-games", "4 5:pass"},
        {"VRT-games", "1 2 4 5:pass"},
        {"cve:2009-\\d+", "2 4 5:pass"},
        {"MS09-008", "1 4 5:pass"},
        {"pcre:ms0[7-9]", "1 4 5:pass"}};
    for (const auto& [selector, sids] : left) {
        const LoadedRules loaded = load(vendor, {.changes = {change(disable, selector)}});
        EXPECT_EQ(outline(loaded), sids) << selector;
        EXPECT_EQ(loaded.diagnostics.size(), loaded.tuned.disabled == 0 ? 1 : 0) << selector;
    }
    for (const char* bad :
         {"", "1:", "9-3", "1:2-3:4", "4294967296", "1 2", "pcre:(", "class:", "1:2x"})
        EXPECT_FALSE(parse_selector(bad)) << bad;
}

TEST(Tuning, OneSidWinsOverAWiderChange) {
    const LoadedRules loaded =
        load(vendor, {.changes = {change(enable, "3"), change(disable, "file:emerging-games"),
                                  change(act, "3", Action::reject),
                                  change(act, "1-9", Action::block), change(enable, "6-7")}});
    EXPECT_EQ(outline(loaded), "3:reject 4 5:pass 6:block");
    EXPECT_EQ(std::tie(loaded.tuned.enabled, loaded.tuned.disabled, loaded.tuned.actions_changed),
              std::make_tuple(2, 2, 2));
}

TEST(Tuning, PulledPorksListsGoInItsOrder) {
    Tuning tuning;
    EXPECT_TRUE(read_sid_list(disable, "off", "# none\n1:1 # why, 1:2\n1:99,", tuning).empty());
    EXPECT_TRUE(read_sid_list(act, "drop", "1:2, 1:3,1:5\npcre:sid:6{1,2};", tuning).empty());
    const auto faults = read_sid_list(enable, "on", "1:1\n7:4,1;2", tuning);
    EXPECT_THAT(render(faults.at(0)), HasSubstr("on:2:5: error: '1;2' is not a sid"));
    const LoadedRules loaded = load(vendor, tuning);
    EXPECT_EQ(outline(loaded), "2:drop 3:drop 4 5:pass 6:drop");
    EXPECT_EQ(render(loaded.diagnostics.at(0)), "off:3: warning: tuning: '1:99' matches no rule");
}

TEST(Tuning, APolicyChoosesRulesAndActionsInTheFilesThatNameOne) {
    const std::vector<SourceFile> files{
        {"vendor.rules",
         rule(1, "metadata:policy balanced-ips drop, policy security-ips alert;") +
             rule(2, "metadata:policy security-ips drop;") + rule(3) + "# " +
             rule(4, "content:\"a\"; nocase; metadata:policy balanced-ips drop;") +
             rule(5, "content:\"a\", nocase; metadata:policy balanced-ips alert;", "drop")},
        {"local.rules", rule(6)}};
    EXPECT_EQ(outline(load(files, {"balanced"})), "1:drop 4:block 5 6");
    EXPECT_EQ(outline(load(files, {"security", {change(enable, "3")}})), "1 2:drop 3 6");
    EXPECT_THAT(load(files, {"connectivity"}).diagnostics.at(0).message,
                HasSubstr("no rule is in"));
}

TEST(Tuning, SettersStayOnSilentlyAsFarAsTheyAreNeeded) {
    const std::vector<SourceFile> files{
        {"bits.rules", rule(1, "flowbits:set,a;") + rule(2, "flowbits:isset,a; flowbits:set,b;") +
                           rule(3, "flowbits:isnotset,b|c;") + rule(4, "flowbits:set,unused;") +
                           "#" + rule(5, "flowbits:set,c;") + "#" + rule(6, "flowbits:isset,d;") +
                           "#" + rule(7, "flowbits:isset,e; flowbits:set,d;") + "#" +
                           rule(8, "flowbits:set,e;")}};
    const auto after = [&](std::vector<RuleChange> changes) {
        return outline(load(files, {.changes = std::move(changes)}));
    };
    EXPECT_EQ(after({}), "1 2 3 4");
    EXPECT_EQ(after({change(disable, "1-2"), change(disable, "4")}), "3 2:silent 1:silent");
    EXPECT_EQ(after({change(disable, "1-3")}), "4");
    EXPECT_EQ(after({change(enable, "6")}), "1 2 3 4 6 7:silent 8:silent");
}

TEST(Tuning, ABrokenRuleCountsOnlyWhileItIsOn) {
    const std::vector<SourceFile> files{{"a.rules", rule(1, "nope;") + "#" + rule(2, "nope;")}};
    EXPECT_TRUE(load(files, {.changes = {change(disable, "1")}}).diagnostics.empty());
    EXPECT_EQ(load(files, {.changes = {change(enable, "2")}}).skipped.size(), 2);
}

}  // namespace
}  // namespace fyke

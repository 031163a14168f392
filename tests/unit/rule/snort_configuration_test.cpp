// What a snort.conf or a snort.lua does to rules.
#include <gmock/gmock.h>

#include "tests/unit/rule/configured.h"

namespace fyke::testing {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::StartsWith;

const Disk three_rules{{"a.rules", "alert tcp (sid:1;)\ndrop tcp (sid:2;)\nrewrite tcp (sid:3;)"},
                       {"one.rules", "alert tcp $DNS_SERVERS $HTTP_PORTS -> any (sid:1;)"}};

std::string after_lua(const std::string& script, const Disk& disk = three_rules) {
    return outcome(load_from({"snort.lua", script}, disk));
}

__uint128_t number_of(const char* address) { return as_number(parse_address(address).value()); }

std::string unused_in(const SourceFile& file, bool matters) {
    const LoadedRules loaded = load_from(file, three_rules).value();
    std::string names;
    for (const UnusedSetting& setting : loaded.unused_settings)
        if (setting.matters == matters) names += setting.name + ";";
    return names;
}

TEST(SnortConf, ARuleThatCouldBeEitherIsSnort2s) {
    const Disk disk{
        {"a.rules", R"(drop tcp any any -> any 80 (content:"a"; http_uri; content:"b"; sid:1;)
        block tcp any any -> any 80 (content:"a"; http_uri; content:"b"; sid:2;))"},
        {"3.rules", "drop tcp (sid:1;)\nalert http (sid:2;)"}};
    for (const SourceFile& file : {SourceFile{"etc.conf", "include a.rules"},
                                   {"snort.conf.new", "INCLUDE a.rules"},
                                   {"x", "include a.rules\noutput alert_fast: a"}}) {
        const auto loaded = load_from(file, disk);
        EXPECT_EQ(outcome(loaded), "1:block 2:block") << file.path;
        for (const Rule& rule : loaded->rules)
            EXPECT_EQ(std::get<Select>(rule.checks.at(0)).buffer.field().name, "http_uri");
    }
    EXPECT_EQ(outcome(load_from({"all.rules", "include a.rules"}, disk)), "1:drop 2:block");
    EXPECT_EQ(outcome(load_from({"snort.conf", "include 3.rules"}, disk)), "1:drop 2:alert");
}

TEST(SnortConf, SettingsAreNamedByWhetherTheyMatter) {
    const SourceFile file{"snort.conf", R"(config logdir: /tmp
        config policy_mode:inline
        config order : alert drop
        preprocessor sfportscan: proto { all }
        output unified2: limit 1
        rate_filter gen_id 135, sig_id 1, track by_src, count 9, seconds 1, new_action drop, timeout 1)"};
    EXPECT_EQ(unused_in(file, true), "config order;preprocessor sfportscan;rate_filter for 135:1;");
    EXPECT_EQ(unused_in(file, false), "config logdir;config policy_mode;output unified2;");
    EXPECT_EQ(unused_in({"a", "config policy_mode: tap"}, true), "config policy_mode;");
}

TEST(SnortLua, SettingsAreNamedByWhetherTheyMatter) {
    const SourceFile file{"snort.lua", R"(
        stream = {} default_wizard = { spells = {} } wizard = default_wizard alert_fast = {}
        http_inspect = { request_depth = 9 } port_scan = {} supress = {} mine = { 1 }
        parts = {} snort_whitelist_append('parts')
        event_filter = { { type = 'limit', track = 'by_src', ip = '::1' } }
        ips = { mode = 'inline-test', id = 3, enable_builtin_rules = true })"};
    EXPECT_EQ(unused_in(file, true),
              "ips.enable_builtin_rules;ips.mode;an entry of event_filter with 'ip';"
              "http_inspect.request_depth;port_scan;supress;");
    EXPECT_EQ(unused_in(file, false), "ips.id;alert_fast;mine;");
}

TEST(SnortLua, IsRun) {
    EXPECT_EQ(after_lua(R"(
        local rules = {}
        for sid in ('4, 5'):gmatch('%d+') do
            table.insert(rules, string.format('alert tcp (sid:%d;)', math.floor(sid)))
        end
        if SNORT_MAJOR_VERSION >= 3 and not os.getenv('FYKE_IS_NOT_SET') then
            ips = { rules = table.concat(rules, '\n') .. dofile('sub/more.lua') }
        end)",
                        {{"sub/more.lua", "include 'last.lua' return LAST"},
                         {"sub/last.lua", "\xEF\xBB\xBF LAST =\u00A0'\\ndrop tcp (sid:6;)'\r\n"}}),
              "4:alert 5:alert 6:drop");
}

TEST(SnortLua, ErrorsHaveTheirFileAndLine) {
    const Disk disk{{"b.lua", "\n\nx = nil .. 1"}};
    EXPECT_THAT(after_lua("\na = 'open"), StartsWith("refused: snort.lua:2: error: unfinished"));
    EXPECT_THAT(after_lua("include 'b.lua'", disk), StartsWith("refused: b.lua:3: error: attempt"));
    EXPECT_THAT(after_lua("\nstring.rep()"), StartsWith("refused: snort.lua:2: error: bad arg"));
    EXPECT_THAT(after_lua("\ndofile 'c.lua'"),
                StartsWith("refused: snort.lua:2: error: cannot read"));
    EXPECT_EQ(after_lua("\ninclude 'c.lua'"), "\nsnort.lua:2: error: cannot read c.lua");
    EXPECT_THAT(after_lua("\nips = { rules = [[\n\n  alert tcp (nope;)\n]] }"),
                HasSubstr("snort.lua:4:14: error: unknown option"));
}

TEST(SnortLua, ReachesNothingOutside) {
    for (const std::string name :
         {"io", "debug", "package", "require", "load", "loadfile", "coroutine", "setmetatable",
          "getmetatable", "xpcall", "os.execute", "os.remove", "os.exit", "string.dump", "_G.io"})
        EXPECT_EQ(after_lua("assert(" + name + " == nil)"), "") << name;
    EXPECT_THAT(after_lua("dofile 'b'", {{"b", "\x1BLuaT"}}), HasSubstr("binary chunk"));
    EXPECT_THAT(outcome(load_from({"a.rules", "include b.lua"}, {{"b.lua", ""}})),
                HasSubstr("rules cannot include Lua"));
}

TEST(SnortLua, StepsAndMemoryAreLimited) {
    for (const char* script :
         {"while true do end", "while true do pcall(function() while true do end end) end",
          "string.rep('', 1e18)", "('a'):rep(99):find(('a*'):rep(30) .. 'b')",
          "('a'):rep(40):match(('a?'):rep(40) .. ('a'):rep(40))", "while true do include 'x' end"})
        EXPECT_THAT(after_lua(std::string(";") + script),
                    AllOf(StartsWith("refused"), HasSubstr("steps")))
            << script;
    for (const char* script : {"s = 'x' while true do s = s .. s end",
                               "s = ('x'):rep(1e7) t = {} for i = 1, 99 do t[i] = s end"})
        EXPECT_THAT(after_lua(script), HasSubstr("256 MiB of memory")) << script;
    EXPECT_EQ(after_lua("t = {} t.t = t assert((' a'):rep(5000):match('^%s*(.-)%s*$'))"), "");
}

TEST(SnortLua, AVariableFromOutsideWinsAndFlowsIntoOthers) {
    const SourceFile file{"snort.lua", R"(HOME_NET = '1.1.1.1' DNS_SERVERS = '!' .. HOME_NET
        HTTP_PORTS = '8' .. MAIL_PORTS .. '9' ips = { include = 'one.rules' })"};
    const auto loaded =
        load_from(file, three_rules, {{"HOME_NET", "::1,::2"}, {"MAIL_PORTS", "5"}});
    ASSERT_EQ(outcome(loaded), "1:alert");
    const Side& source = loaded->rules[0].source;
    EXPECT_TRUE(~source.addresses == AddressSet({{1, 2}}));
    EXPECT_TRUE(source.ports == PortSet({{5, 5}, {8, 9}}));
}

TEST(SnortLua, StatesOverrideAndMapGiveActions) {
    const auto with = [](const std::string& fields) {
        return after_lua("ips = { include = 'a.rules', " + fields + " }");
    };
    EXPECT_EQ(with("action_override = 'block'"), "1:block 2:block 3:block");
    EXPECT_EQ(with("action_map = { { replace = 'rewrite', with = 'alert' }, "
                   "{ replace = 'alert', with = 'drop' } }"),
              "1:drop 2:drop 3:alert");
    EXPECT_EQ(
        with("action_override = 'drop', action_map = {{ replace = 'drop', with = 'reject' }}"),
        "1:reject 2:reject 3:reject");
    EXPECT_EQ(with("states = 'alert (sid:3; enable:no;) block (sid:1; enable:yes;)'"),
              "1:block 2:drop");
    EXPECT_EQ(with("default_rule_state = 'no', states = 'alert (sid:2; enable:yes;)'"), "2:alert");
}

TEST(RateFilterLines, AreReadFromLuaAndFromLines) {
    const auto filter_of = [](const SourceFile& file) {
        return load_from(file, three_rules).value().rules.at(0).rate_filters.at(0);
    };
    const RateFilter lua =
        filter_of({"snort.lua",
                   "ips = { include = 'one.rules' } rate_filter = { { track = 'by_dst', count = "
                   "3, seconds = 4, new_action = 'drop', timeout = 5, apply_to = '[::1,::2]' } }"});
    const RateFilter line = filter_of(
        {"a",
         "rate_filter \\\n gen_id 1, sig_id 1, track by_dst, count 3, seconds 4, new_action "
         "drop, \\\n timeout 5, apply_to [::1,::2] # why\ninclude one.rules"});
    for (const RateFilter& filter : {lua, line}) {
        EXPECT_EQ(
            std::tuple(filter.track, filter.count, filter.seconds.count(), filter.timeout.count()),
            std::tuple(Track::destination, 3, 4, 5));
        EXPECT_TRUE(filter.apply_to == AddressSet({{1, 2}}));
    }
    EXPECT_EQ(lua.new_action, Action::drop);
    EXPECT_EQ(line.new_action, Action::block);
}

TEST(ReputationLists, BlockAndTrustAsSnortDoes) {
    const Disk lists{{"bad", "# list\r\n192.0.2.0/24 # why\r\n\r\n10.0.0.1\r\n"},
                     {"good", "192.0.2.7\n203.0.113.1"}};
    // The sids of the rules for a packet.
    const auto sids = [&](const std::string& fields, const char* from, const char* to) {
        const LoadedRules loaded =
            load_from(
                {"a.lua", "reputation = { blocklist = 'bad', allowlist = 'good', " + fields + "}"},
                lists)
                .value();
        std::string found;
        for (const Rule& rule : loaded.rules)
            if (rule.source.addresses.contains(number_of(from)) &&
                rule.destination.addresses.contains(number_of(to)))
                found += std::to_string(rule.signature.sid);
        return found;
    };
    EXPECT_EQ(sids("", "192.0.2.1", "192.0.2.2"), "1");
    EXPECT_EQ(sids("", "203.0.113.1", "192.0.2.1"), "4");
    EXPECT_EQ(sids("", "192.0.2.7", "10.0.0.1"), "");
    EXPECT_EQ(sids("scan_local = true", "192.0.2.7", "10.0.0.1"), "4");
    EXPECT_EQ(sids("allow = 'trust'", "192.0.2.1", "203.0.113.1"), "5");
    EXPECT_EQ(sids("allow = 'trust', priority = 'blocklist'", "192.0.2.1", "203.0.113.1"), "1");
    EXPECT_EQ(sids("allow = 'trust', priority = 'blocklist'", "203.0.113.1", "::1"), "2");

    const std::string conf =
        "var LISTS d\npreprocessor reputation: \\\n memcap 500, \\\n blacklist $LISTS/b\n";
    EXPECT_THAT(outcome(load_from({"snort.conf", conf}, {{"d/b", "1.2.3.4\n1.2.3"}})),
                StartsWith("1:block 4:block\nd/b:2:1: error: '1.2.3' is not an IP address"));
}

}  // namespace
}  // namespace fyke::testing

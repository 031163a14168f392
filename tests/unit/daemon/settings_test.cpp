#include "daemon/settings/settings.h"

#include <gtest/gtest.h>

#include "daemon/settings/keys.h"
#include "daemon/settings/values.h"
#include "daemon/system/file.h"

namespace fyke {
namespace {

auto from_yaml(const std::string& text, const std::vector<SettingOverride>& overrides = {}) {
    const SourceFile file{"etc/fyke.yaml", text};
    return make_settings(&file, overrides);
}

auto scalars(const Settings& settings) {
    const auto& [flows, memory, datagrams, window, stream, head, inflated, steps] =
        settings.pipeline.limits;
    const auto& [tcp, opening, closed, datagram, fragment] = settings.pipeline.timeouts;
    const PipelineOptions& pipeline = settings.pipeline;
    std::vector<std::size_t> all{flows, memory, datagrams, window, stream, head, inflated, steps};
    for (const auto timeout : {tcp, opening, closed, datagram, fragment})
        all.push_back(static_cast<std::size_t>(timeout.count()));
    all.insert(all.end(),
               {pipeline.fail == Fail::closed, pipeline.count_checksums,
                pipeline.skip_bad_checksums, pipeline.key_by_vlan, pipeline.key_by_port_pair,
                settings.alerts.time.utc, settings.alerts.time.year, settings.alerts.queue,
                settings.dpdk.ring_frames, settings.dpdk.mtu, settings.dpdk.huge_pages});
    return all;
}

TEST(Settings, TheShippedFileShowsEveryKeyAtItsDefault) {
    const std::string text = read_file(FYKE_SOURCE_DIR "/config/fyke.yaml").value();
    const Settings settings = from_yaml(text).value();
    EXPECT_EQ(scalars(settings), scalars(Settings{}));
    EXPECT_EQ(settings.engine, Settings{}.engine);
    EXPECT_EQ(settings.alerts.formats, Settings{}.alerts.formats);
    for (const SettingKey& key : setting_keys()) {
        const std::string last(key.name.substr(key.name.find('.') + 1));
        const std::string indent = last == key.name ? "\n" : "\n  ";
        EXPECT_NE(text.find(indent + last + ":"), std::string::npos) << key.name;
    }
}

TEST(Settings, EachKeyReachesItsOwnField) {
    const auto settings = from_yaml(R"(
limits: {flows: 1_000, memory: 2 GiB, fragmented_datagrams: 3, window: 4KiB, stream_bytes: 5 MB,
         http_head: 6000, decompressed: 7 mib, regex_steps: 8}
timeouts: {tcp: 2h, tcp_opening: 10, tcp_closed: 11 s, datagram: 2min, fragment: 1d}
fail: closed
checksums: all
flows: {key_by_vlan: no}
alerts: {year: True, queue: 12}
dpdk: {ring_frames: 128, mtu: 9000, huge_pages: on})");
    const std::vector<std::size_t> expected{1000, 2UL << 30, 3,  4096, 5'000'000, 6000, 7 << 20, 8,
                                            7200, 10,        11, 120,  86400,     1,    1,       1,
                                            0,    1,         0,  1,    12,        128,  9000,    1};
    EXPECT_EQ(scalars(settings.value()), expected);
}

TEST(Settings, FlagsAddRulesAndReplacePorts) {
    const Settings settings =
        from_yaml(
            "rules: [a.rules, /b]\nports: x:y\nvariables: {A: [1, [2, '!3']], B: any}",
            {{"-R", "rules", {"c"}}, {"-i", "ports", {"z"}}, {"--var", "variables", {"$B=80"}}})
            .value();
    EXPECT_EQ(settings.rule_paths, (std::vector<std::string>{"etc/a.rules", "/b", "c"}));
    ASSERT_EQ(settings.ports.size(), 1);
    EXPECT_EQ(settings.ports[0].first, "z");
    ASSERT_EQ(settings.variables.size(), 2);
    EXPECT_EQ(settings.variables[0].value, "[1,[2,!3]]");
    EXPECT_EQ(settings.variables[1].value, "80");
}

TEST(Settings, FilesAsEditorsSaveThemReadTheSame) {
    using namespace std::string_literals;
    for (const std::string& text :
         {"\xEF\xBB\xBF"s + "fail: closed", "# a\r\nfail: closed\r\n"s, "# a\rfail: closed\r"s,
          "fail:\u00A0closed"s, "---\nfail: 'closed'\n...\n"s,
          "limits:\nrules:\nfail:\tclosed  # caf\xE9\n"s,
          "\xFF\xFE"s + "f\0a\0i\0l\0:\0 \0c\0l\0o\0s\0e\0d\0"s})
        EXPECT_EQ(from_yaml(text).value().pipeline.fail, Fail::closed) << text;
    EXPECT_TRUE(from_yaml(""));
}

TEST(Settings, AFaultHasItsPlaceAndCause) {
    const char* const cases[][3] = {
        {"fail: maybe", ":1:7:", "expected open or closed, not 'maybe'"},
        {"\xEF\xBB\xBF"
         "fali: open",
         ":1:1:", "\n  fali: open\n  ^~~~\n"},
        {"utc: true", ":1:1:", "it belongs under 'alerts:'"},
        {"alerts:\n  fail: closed", ":2:3:", "at the top level"},
        {"alerts:\n  utc: 2", ":2:8:", "expected true or false"},
        {"alerts: json", ":1:9:", "such as 'formats: ...'"},
        {"fail: open\nfail: closed", ":2:1:", "set twice"},
        {"fail: open\n---\nfail: closed", ":3:1:", "set twice"},
        {"fail: [open]", ":1:7:", "expected a single value"},
        {"limits:\n  flows: 0", ":2:10:", "0 is not from 1 to"},
        {"limits:\n  flows: -1", ":2:10:", "expected a whole number"},
        {"limits:\n  memory: 99999999999999999999 GiB", ":2:11:", "is not from"},
        {"limits:\n  memory: 1.5 GiB", ":2:11:", "such as 64 KiB"},
        {"timeouts:\n  tcp: 5 ms", ":2:8:", "such as 30s"},
        {"variables:\n  A: !$B", ":2:6:", "in quotes"},
        {"variables:\n  A: ! 80", ":2:6:", "in quotes"},
        {"variables:\n  A: ! [1, 2]", ":2:6:", "in quotes"},
        {"variables:\n  A: [1, !2]", ":2:", "in quotes"},
        {"variables:\n  A: [80, 1024:]", ":2:11:", "in quotes"},
        {"variables:\n  A: &a [*a]", ":2:6:", "expected a value"},
        {"variables:\n  A:", ":2:3:", "expected a name and a value"},
        {"variables: [A]", ":1:12:", "NAME: value"},
        {"ports: [a:b:c]", ":1:9:", "expected a port"},
        {"ports: [a:b, c]", "", "both listen"},
        {"bpf: 'tcp\nfail: closed\n", ":2:", "quote here or above is not closed"},
        {"rules: [a", ":1:", "end of sequence"},
        {"limits:\n\tflows: 1", ":2:", "spaces, not tabs"},
        {"-- snort.lua", ":1:1:", "key: value"},
    };
    for (const auto& [text, place, cause] : cases) {
        const auto settings = from_yaml(text);
        ASSERT_FALSE(settings) << text;
        const std::string shown = render(settings.error().front());
        EXPECT_TRUE(shown.find(place) != shown.npos && shown.find(cause) != shown.npos) << shown;
    }
}

TEST(PortPair, ColonsInAddressesDoNotPartIt) {
    const char* const cases[][2] = {
        {"eth0", ""},
        {"ab", "cd"},
        {"0000:03:00.0", ""},
        {"0000:03:00.0", "0000:03:00.1"},
        {"03:00.0,key=1", "eth1"},
        {"net_tap0,mac=02:00:00:00:00:01", "net_bonding0,slave=0000:0a:00.0,mode=1"},
    };
    for (const auto& [first, second] : cases) {
        const auto pair =
            parse_port_pair(std::string(first) + (*second ? ":" : "") + second).value();
        EXPECT_EQ(pair.first + " " + pair.second, std::string(first) + " " + second);
    }
    for (const char* bad : {"", ":", "a:", ":b", "a:a", "a:b:c"})
        EXPECT_FALSE(parse_port_pair(bad)) << bad;
}

TEST(Settings, AStrayCommaIsAnErrorAndNoEndlessLoop) {
    const SourceFile file{"fyke.yaml", "{fail: open},"};
    EXPECT_EQ(make_settings(&file, {}).error().at(0).column, 13);
}

}  // namespace
}  // namespace fyke

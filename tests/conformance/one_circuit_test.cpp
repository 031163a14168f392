// One generated circuit serves the literals of any rules by loading alone, and gives the default
// engine's alerts. Its registers start at random, and both streams stall.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>

#include "daemon/card/choice.h"
#include "daemon/ports/capture.h"
#include "daemon/settings/rule_files.h"
#include "daemon/system/file.h"
#include "daemon/worker/totals.h"
#include "engine/compile/rule_set.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/sensor.h"

namespace fyke {
namespace {

using CompileRules = std::function<std::shared_ptr<const RuleSet>(const Engine&)>;
using SeenAlerts = std::vector<std::pair<std::uint64_t, std::uint32_t>>;  // Packets and sids.

class OneCircuit : public ::testing::Test {
protected:
    void generate(const CompileRules& compile, const FitOptions& fit) {
        const auto no_matcher = [](const PatternSet&) { return std::unique_ptr<Matcher>(); };
        const auto rules = compile({"patterns", true, no_matcher, true});
        const Design design =
            make_design(rules->patterns(), Architecture::fitted, {.fit = fit}).value();
        ASSERT_TRUE(write_design(design, folder_.path()));
    }

    // Returns how many regex jobs the automata answered.
    std::uint64_t expect_same_alerts(const CompileRules& compile,
                                     const std::function<void(testing::Sensor&)>& play) {
        const DeviceOptions options{.stall_seed = ++seed_};
        const auto loaded = compile(
            choose_engine({.engine = "verilator", .circuit = folder_.path()}, options).value());
        for (PatternId id = 0; id < loaded->patterns().patterns.size(); ++id)
            EXPECT_TRUE(loaded->patterns().is_gated(id) ||
                        loaded->matcher().own_placements()[id].fidelity == Fidelity::exact);

        const SeenAlerts expected = alerts_of(compile(bitparallel_engine()), play);
        EXPECT_FALSE(expected.empty());
        EXPECT_EQ(alerts_of(loaded, play), expected);
        const DeviceCounters& counters = *options.driver.counters;
        fmt::print("{} alerts\n{}\n", expected.size(), fmt::join(summary(counters), "\n"));
        EXPECT_GT(counters.bytes, 0U);
        EXPECT_EQ(counters.unanswered, 0U);
        EXPECT_LE(counters.overflowed + counters.too_long, counters.jobs / 100);
        return counters.regex_answered;
    }

private:
    static SeenAlerts alerts_of(const std::shared_ptr<const RuleSet>& rules, const auto& play) {
        testing::Sensor sensor(rules);
        play(sensor);
        sensor.finish();
        SeenAlerts alerts;
        for (const Record& alert : sensor.alerts)
            alerts.emplace_back(alert.packet_number, alert.signature->sid);
        return alerts;
    }

    ScratchFolder folder_ = ScratchFolder::create(::testing::TempDir() + "fyke-circuit-").value();
    int seed_ = 0;
};

TEST_F(OneCircuit, ServesTwoSmallRuleSets) {
    const auto rules_of = [](const std::vector<std::string>& bodies) -> CompileRules {
        std::string text;
        for (int sid = 0; const std::string& body : bodies)
            text += fmt::format("alert http ({} sid:{};)\n", body, ++sid);
        return [=](const Engine& engine) { return testing::compile_text(text, engine); };
    };
    const CompileRules first = rules_of({R"(http_uri; content:"/login"; pcre:"/id=\d+'/";)",
                                         R"(http_header; content:"curl",nocase;)"});
    const CompileRules second = rules_of(
        {R"(http_uri; content:"id="; pcre:"/id=\d+'/";)", R"(http_uri; content:"~";)",
         R"(http_uri; content:"/admin"; pcre:!"/\.html$/";)", R"(http_method; content:"PUT";)",
         R"(http_header; content:"a rather long literal, in a header";)"});
    const auto play = [](testing::Sensor& sensor) {
        testing::Connection web;
        web.open(sensor);
        for (const char* line :
             {"GET /login?id=7'", "GET /login?id=7", "PUT /~me", "GET /admin", "GET /admin.html"})
            for (const char* agent : {"CURL/8", "a rather long literal, in a header", "other"})
                sensor.send(
                    web.client(fmt::format("{} HTTP/1.1\r\nUser-Agent: {}\r\n\r\n", line, agent)));
    };
    generate(first, {known_parts[1], 2});
    EXPECT_GT(expect_same_alerts(first, play), 0U);
    EXPECT_GT(expect_same_alerts(second, play), 0U);
}

TEST_F(OneCircuit, ServesTheCommunityRulesAndEtOpen) {
    const char* shared = std::getenv("FYKE_SHARED");  // NOLINT(concurrency-mt-unsafe)
    if (!full_sweep() || shared == nullptr) GTEST_SKIP() << "needs FYKE_FULL=1 and FYKE_SHARED";
    const auto rules_of = [&](const char* name, std::optional<Dialect> dialect) -> CompileRules {
        const Settings settings{.rule_paths = {fmt::format("{}/corpus/rules/{}", shared, name)},
                                .dialect = dialect};
        return [=](const Engine& engine) {
            return compile_rules(load_rule_files(settings, {}).value().rules, engine).value();
        };
    };
    const auto aimed = [&](const char* name) {
        return [path = fmt::format("{}/corpus/aimed/{}", shared, name)](testing::Sensor& sensor) {
            const auto port = CapturePort::open(path).value();
            for (auto frames = port->receive(); !frames.empty(); frames = port->receive()) {
                sensor.pipeline().submit(frames);
                std::ranges::copy(sensor.pipeline().collect(Wait::yes)->records,
                                  std::back_inserter(sensor.alerts));
                port->release({});
            }
        };
    };
    const CompileRules community = rules_of("snort3-community.rules", {});
    const CompileRules et_open = rules_of("et-open-suricata.tar.gz", Dialect::suricata);
    generate(community, {find_part("xc7a200t").value(), 2});
    EXPECT_GT(expect_same_alerts(community, aimed("community.pcap")), 0U);
    expect_same_alerts(et_open, aimed("suricata.pcap"));
}

}  // namespace
}  // namespace fyke

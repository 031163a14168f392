// Two claims about Regex: its time is linear where backtracking explodes, and on real regexes it
// keeps up with PCRE2's JIT. The second needs FYKE_SHARED.
#include <benchmark/benchmark.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <set>
#include <string>
#include <vector>

#include "engine/match/pcre.h"
#include "engine/match/regex.h"
#include "tests/support/regex_corpus.h"
#include "tests/support/regex_generators.h"
#include "tests/support/sensor.h"

namespace fyke {
namespace {

constexpr std::size_t segment_size = 1460;
constexpr std::size_t pcre_budget = 1'000'000'000;

// None of these matches a run of `a` that ends in `!`.
constexpr std::string_view hostile_regexes[] = {
    "/(a+)+$/",     "/(a|aa)+$/",       "/(a*)*b/",      "/^(\\w+\\s?)*$/",
    "/(.*a){20}b/", "/a[^\\n]{1024}b/", "/(?=(a+)+$)a/",
};

void hostile(benchmark::State& state, std::string_view line, std::size_t piece) {
    const Regex compiled = Regex::compile(regex(line)).value();
    const std::string text = std::string(static_cast<std::size_t>(state.range()) - 1, 'a') + "!";
    RegexScratch scratch;
    for ([[maybe_unused]] const auto round : state) {
        if (piece == 0) benchmark::DoNotOptimize(compiled.search({as_bytes(text)}, scratch));
        std::vector<std::uint64_t> saved(compiled.state_size());
        for (std::size_t at = 0; piece > 0 && at < text.size(); at += piece)
            benchmark::DoNotOptimize(
                compiled.resume({as_bytes(text).subspan(at, piece), at}, saved, scratch));
    }
    state.SetComplexityN(state.range());
    state.SetBytesProcessed(state.iterations() * state.range());
}

// The whole way of a packet, with a rule that stays a candidate to the end.
void one_byte_flow(benchmark::State& state, std::string_view line) {
    const auto rules =
        testing::compile_text(R"(alert tcp any any -> any any (content:"aaaa"; pcre:")" +
                              std::string(line) + R"("; content:"!"; sid:1;))");
    testing::Connection connection;
    std::vector<std::string> frames;
    for (std::int64_t sent = 0; sent < state.range(); ++sent)
        frames.push_back(testing::ethernet(connection.client("a")));
    for ([[maybe_unused]] const auto round : state) {
        testing::Sensor sensor(rules);
        for (const std::string& frame : frames) sensor.send_frame(frame);
        if (sensor.counters().limit_total() > 0) state.SkipWithError("a limit cut the work short");
    }
    state.SetComplexityN(state.range());
    state.SetBytesProcessed(state.iterations() * state.range());
}

// A segment's worth from each capture, past its first packets, with whatever headers fall in it.
std::vector<std::string> traffic() {
    const std::filesystem::path shared = std::getenv("FYKE_SHARED");
    std::set<std::filesystem::path> captures;
    for (const auto& entry : std::filesystem::directory_iterator(shared / "corpus/captures/zeek"))
        if (entry.file_size() > 2 * segment_size) captures.insert(entry.path());
    std::vector<std::string> pieces;
    for (const auto& capture : captures) {
        std::string& piece = pieces.emplace_back(segment_size, '\0');
        std::ifstream(capture).seekg(400).read(piece.data(), segment_size);
    }
    return pieces;
}

enum class Texts { traffic, aimed };
enum class Method { automaton, pcre };

struct Contestant {
    Regex automaton;
    Pcre pcre;
    std::vector<std::string> texts{};
};

std::vector<Contestant> contestants(std::string_view rules, Texts texts, Method method) {
    const std::vector<std::string> pieces = traffic();
    Dice dice(1);
    std::vector<Contestant> all;
    for (const Pattern& pattern : corpus_regexes(rules)) {
        all.push_back({Regex::compile(pattern).value(),
                       Pcre::compile(pattern, true, method == Method::automaton).value()});
        for (int count = 0; count < 16; ++count) {
            std::string text = dice.pick(pieces);
            if (texts == Texts::aimed) {
                const std::string aimed = text_for(parse_pattern(pattern).value(), dice);
                text = (count % 2 == 0 ? aimed : nearly(aimed, dice)) + text.substr(0, 100);
            }
            all.back().texts.push_back(std::move(text));
        }
    }
    return all;
}

// The automaton's time includes that of PCRE2 after a `maybe`.
void real(benchmark::State& state, std::string_view rules, Texts texts, Method method) {
    const std::vector<Contestant> all = contestants(rules, texts, method);
    RegexScratch scratch;
    PcreScratch pcre_scratch(pcre_budget);
    std::int64_t searches = 0;
    for ([[maybe_unused]] const auto round : state) {
        for (const Contestant& one : all) {
            for (const std::string& text : one.texts) {
                pcre_scratch.renew_budget();
                if (method == Method::pcre ||
                    one.automaton.search({as_bytes(text)}, scratch).kind ==
                        RegexAnswer::Kind::maybe)
                    benchmark::DoNotOptimize(one.pcre.search({as_bytes(text)}, pcre_scratch));
                ++searches;
            }
        }
    }
    state.SetItemsProcessed(searches);
}

void compile_all(benchmark::State& state, std::string_view rules) {
    const std::vector<Pattern> patterns = corpus_regexes(rules);
    for ([[maybe_unused]] const auto round : state)
        for (const Pattern& pattern : patterns) benchmark::DoNotOptimize(Regex::compile(pattern));
    state.counters["regexes"] = static_cast<double>(patterns.size());
}

void register_all() {
    const auto add = [](const std::string& name, auto... arguments) {
        return benchmark::RegisterBenchmark(name.c_str(), arguments...)
            ->Unit(benchmark::kMicrosecond);
    };
    for (const std::string_view line : hostile_regexes)
        for (const std::size_t piece : {0U, 1U})
            add((piece == 0 ? "whole" : "one_byte_segments") + std::string(line), hostile, line,
                piece)
                ->RangeMultiplier(16)
                ->Range(1 << 12, 1 << 20)
                ->Complexity(benchmark::oN);
    for (const std::string_view line : hostile_regexes)
        add("one_byte_flow" + std::string(line), one_byte_flow, line)
            ->RangeMultiplier(16)
            ->Range(1 << 10, 1 << 18)
            ->Complexity(benchmark::oN);
    if (std::getenv("FYKE_SHARED") == nullptr) return;
    for (const std::string_view rules : {"rules/snort3-community.rules", "rules/et-open"}) {
        const std::string name(rules);
        add(name + "/compile", compile_all, rules);
        add(name + "/traffic/automaton", real, rules, Texts::traffic, Method::automaton);
        add(name + "/traffic/pcre", real, rules, Texts::traffic, Method::pcre);
        add(name + "/aimed/automaton", real, rules, Texts::aimed, Method::automaton);
        add(name + "/aimed/pcre", real, rules, Texts::aimed, Method::pcre);
    }
}

}  // namespace
}  // namespace fyke

int main(int argc, char** argv) {
    benchmark::Initialize(&argc, argv);
    fyke::register_all();
    benchmark::RunSpecifiedBenchmarks();
}

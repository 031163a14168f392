// Rules and regexes.
#include <algorithm>

#include "engine/compile/rule_set.h"
#include "engine/match/pcre.h"
#include "engine/pattern/pattern_file.h"
#include "engine/rule/keyword.h"
#include "tests/fuzz/targets.h"
#include "tests/support/messages.h"
#include "tests/support/sensor.h"
#include "tests/support/trial.h"

namespace fyke::testing {
namespace {

// Whatever loads must also compile, and run on its own text.
void fuzz_rules(std::string_view input) {
    const std::vector<SourceFile> files{
        {input.starts_with("--") ? "snort.lua" : "fuzz.rules", std::string(input)}};
    const auto include = [](const auto&, const std::string& path) -> Result<SourceFile> {
        return fail("cannot read " + path);
    };
    auto loaded = load_rules(files, {}, include);
    if (!loaded) return;
    require(loaded->skipped.size() <= loaded->diagnostics.size(), "a skipped rule is named");
    for (const Diagnostic& diagnostic : loaded->diagnostics)
        require(render(diagnostic).find('\x1B') == std::string::npos, "text stays text");
    if (loaded->rules.empty()) return;
    const auto rules = compile_rules(std::move(loaded->rules), bitparallel_engine());
    require(rules.has_value(), "a rule that loads compiles");
    Sensor sensor(
        *rules,
        {.is_inline = true, .limits = {.regex_steps = 1000}, .evidence = EvidenceLevel::matches});
    sensor.send(udp({}, 1, 80, input));
    play_dialogue(sensor, {http_post(std::string(input)), http_ok(std::string(input))}, 70, 80);
}

Seeds rule_seeds() {
    Seeds seeds{
        "var A [1.2.3.0/24,!1.2.3.4]\nportvar P [80,90:]\n"
        "drop tcp $A any <> any $P (uricontent:\"a\"; nocase; \\\n pcre:\"/b/Ui\"; sid:1;)\n"
        "config classification: c,d,1\nsuppress gen_id 1, sig_id 1, track by_src, ip ::1\n"
        "event_filter gen_id 1, sig_id 1, type both, track by_dst, count 1, seconds 2\ninclude x\n",
        "preprocessor reputation: white trust, blacklist x\nAlert TCP 1.0.0.0/255.0.0.0 -> ANY "
        "(MSG:a; pcre:\"/[\\w-.]\\i/\"; sid:01;)\ndrop (gid:1; sid:1; enable:yes;)\n"
        "rate_filter gen_id 1, sig_id 1, track by_rule, count 1, seconds 1, new_action drop, "
        "timeout 1",
        "-- Lua\nrate_filter = {}\nfor sid in ('1 2'):gmatch('%d+') do\n"
        "table.insert(rate_filter, { sid = sid, new_action = 'block' }) end\n"
        "ips = { rules = 'alert udp (sid:1;)', action_map = { { replace = 'alert', with = 'drop' } "
        "} }",
        "-- Lua\nHOME_NET = '10.0.0.0/8'\nips = { include = (RULE_PATH or '.') .. '/a', rules = "
        "[[\n"
        "alert http (sid:1;)\n]], variables = { nets = { A = HOME_NET } } }\n"};
    for (const KeywordFamily& family : keyword_families())
        for (const Keyword& keyword : family.keywords)
            seeds.push_back("alert tcp any any -> any 80 (content:\"any\"; " +
                            std::string(keyword.example) + " sid:1;)");
    return seeds;
}

// A regex on the first line, and then a text. Both are short, since the oracles are slow.
void fuzz_regex(std::string_view input) {
    const std::string_view line = input.substr(0, std::min<std::size_t>(input.find('\n'), 60));
    const auto is_large_count = [](const char& digit) {
        return std::all_of(&digit, &digit + 3,
                           [](char each) { return each >= '0' && each <= '9'; });
    };
    const PatternFile file = parse_pattern_file(line, "fuzz");
    if (file.patterns.empty() || std::any_of(line.begin(), line.end() - 2, is_large_count)) return;
    if (!Pcre::compile(file.patterns[0].pattern, false)) return;
    Trial trial;
    add_group(trial, {file.patterns[0].pattern},
              {std::string(input.substr(std::min(line.size() + 1, input.size()), 24))}, 1);
    const std::string fault = find_fault(bitparallel_engine(), trial);
    require(fault.empty(), fault);
}

Seeds regex_seeds() {
    return {"/a(b|c)*d{2,3}/i\naBcdd",     "/^\\s+[^a-c\\d]\\b$/m\n\n x\n",
            "/(a+)b\\1(?!c)/\naabaa",      "/(?<=a)b.?(?=c)/s\nab\nc",
            "/(?i:\\x41)\\Q.\\E++/x\na..", "/(?>a|ab)[[:alpha:]]\\z/AE\nab"};
}

}  // namespace

std::vector<FuzzTarget> text_targets() {
    return {{"rules", fuzz_rules, rule_seeds}, {"regex", fuzz_regex, regex_seeds}};
}

}  // namespace fyke::testing

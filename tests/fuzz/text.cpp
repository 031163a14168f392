// Rules, their lists, and regexes.
#include <algorithm>
#include <array>

#include "engine/compile/rule_set.h"
#include "engine/match/pcre.h"
#include "engine/pattern/pattern_file.h"
#include "engine/rule/dataset.h"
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

struct ListUse {
    std::string_view options;  // They read the list named `fuzz`, unless they are `iprep`.
    std::string_view seed;
};

constexpr auto list_uses = std::to_array<ListUse>({
    {"http.host; dataset:isset, a, type string, load fuzz;", "\xEF\xBB\xBF# c\r\naA==\r\nYWJj\r\n"},
    {"http.host; datarep:a, >, 1, type string, load fuzz;", "aA==,2\nYWI=, 65535\nYWJj\n"},
    {"http.host; to_md5; datarep:a, <, 9, type md5, load fuzz;",
     "2510c39011c5be704182423e3a695E91,1"},
    {"http.host; to_sha256; dataset:set, a, type sha256, load fuzz;",
     "aaa9402664f1a41f40ebbc52c9993eb66aeb366602958fdfaa283b71e64db123\n"},
    {"ip.src; dataset:unset, a, type ipv4, load fuzz;", "10.0.0.1\n10.0.0.2\n"},
    {"ip.dst; dataset:isnotset, a, type ip, load fuzz;", "::ffff:10.0.0.2\n2001:db8::1\n1.2.3.4\n"},
    {"iprep:any, A, >, 1;", "1,A,First\n2,B,b\n\f10.0.0.0/8,1,127\n10.0.0.1,1,0\n::/0,2,5\n"},
    {"filemd5:fuzz;", "2510c39011c5be704182423e3a695e91  name\n"},
    {"filesha1:!fuzz;", "27d5482eebd075de44389774fce28c69f45c8a75\n"},
    {"filesha256:fuzz;", "aaa9402664f1a41f40ebbc52c9993eb66aeb366602958fdfaa283b71e64db123\n"},
});

void require_round_trip(std::string_view line) {
    using enum DatasetType;
    for (const DatasetType type : {string, md5, sha256, ipv4, ip}) {
        std::string entry;
        std::string again;
        if (decode_entry(type, line, entry))
            require(decode_entry(type, encode_entry(type, entry), again) && again == entry,
                    "an entry survives being saved");
    }
}

// The first byte chooses the rule. For `iprep`, a form feed parts the categories from the scores.
void fuzz_lists(std::string_view input) {
    const ListUse& use = list_uses[take_byte(input) % list_uses.size()];
    require_round_trip(input.substr(0, input.find('\n')));
    const std::size_t feed = std::min(input.find('\f'), input.size());
    const auto read = [&](const std::string& name) -> Result<SourceFile> {
        return SourceFile{
            name, std::string(name == "categories" ? input.substr(0, feed)
                              : name == "scores"   ? input.substr(std::min(feed + 1, input.size()))
                                                   : input)};
    };
    const ListSources lists{.read = [&](const std::string& /*rule_file*/,
                                        const std::string& name) { return read(name); },
                            .read_path = read,
                            .reputation_categories = "categories",
                            .reputation_files = {"scores"}};
    const std::vector<SourceFile> files{
        {"fuzz.rules", "alert http any any -> any any (" + std::string(use.options) + " sid:1;)"}};
    auto loaded = load_rules(files, {}, {}, {}, lists);
    require(loaded.has_value(), "a bad list does not stop the load");
    require(!loaded->rules.empty() || !loaded->diagnostics.empty(), "a skipped rule is named");
    require(input != use.seed || loaded->diagnostics.empty(), "a sound list loads");
    for (const Diagnostic& diagnostic : loaded->diagnostics)
        require(render(diagnostic).find('\x1B') == std::string::npos, "text stays text");
    if (loaded->rules.empty()) return;
    const auto rules = compile_rules(std::move(loaded->rules), bitparallel_engine());
    require(rules.has_value(), "a rule that loads compiles");
    Sensor sensor(*rules, {.is_inline = true});
    play_dialogue(sensor, {http_get("/"), http_ok("h")}, 1400, 80);
}

Seeds list_seeds() {
    Seeds seeds;
    for (const ListUse& use : list_uses)
        seeds.push_back(static_cast<char>(seeds.size()) + std::string(use.seed));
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
    return {{"rules", fuzz_rules, rule_seeds},
            {"lists", fuzz_lists, list_seeds},
            {"regex", fuzz_regex, regex_seeds}};
}

}  // namespace fyke::testing

// Reading a manifest back, and using its circuit for other rules.
#include "daemon/card/saved_design.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "daemon/card/rebind.h"

namespace fyke {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

Pattern regex_of(std::string text) { return {Pattern::Kind::regex, std::move(text)}; }

const PatternSet odd_patterns{{{.text = std::string("\"\\\0\x80\xff/i", 7)},
                               {.text = "ab", .flags = {.caseless = true}},
                               {Pattern::Kind::regex, "a/b$", {.dot_all = true, .anchored = true}},
                               regex_of("x*"),
                               regex_of("q(?=rs)")},
                              {{0, 1}, {}, {1, 2, 3, 4}}};

void expect_same(const Circuit& read, const Circuit& made) {
    EXPECT_EQ(read.load_words, made.tables ? std::vector<std::uint64_t>() : made.load_words);
    EXPECT_EQ(read.longest_job, made.longest_job);
    EXPECT_EQ(read.tables.value_or(TableSize{0}).bits, made.tables.value_or(TableSize{0}).bits);
    EXPECT_EQ(read.empty_matches, made.empty_matches);
    ASSERT_EQ(read.accept_bits.size(), made.accept_bits.size());
    for (std::size_t bit = 0; bit < made.accept_bits.size(); ++bit) {
        EXPECT_EQ(read.accept_bits[bit].accepts, made.accept_bits[bit].accepts);
        EXPECT_EQ(read.accept_bits[bit].skew, made.accept_bits[bit].skew);
    }
    for (PatternId id = 0; id < made.placements.size(); ++id)
        EXPECT_EQ(read.placements.at(id).fidelity, made.placements[id].fidelity);
}

TEST(Manifest, IsReadBackAsItWasWritten) {
    for (const std::string_view name : architecture_names) {
        SCOPED_TRACE(name);
        const Design made = make_design(odd_patterns, *architecture_named(name)).value();
        const auto saved = parse_manifest(made.manifest);
        ASSERT_TRUE(saved) << saved.error();
        EXPECT_EQ(saved->set.patterns, odd_patterns.patterns);
        EXPECT_EQ(saved->set.groups, odd_patterns.groups);
        EXPECT_EQ(saved->design.architecture, made.architecture);
        EXPECT_EQ(saved->design.identity, made.identity);
        expect_same(saved->design.circuit, made.circuit);
    }
}

TEST(Manifest, IsRefusedWithTheMemberThatIsWrong) {
    const std::string sound = make_design(odd_patterns, Architecture::clark).value().manifest;
    const std::array<std::string, 3> damages[] = {
        {"\"format\":", "\"format\":9", "format is 9"},
        {"\"clark\"", "\"clerk\"", "architecture has the unknown value 'clerk'"},
        {"\"rtl\":\"", "\"rtl\":\"0", "rtl is not 32 hexadecimal digits"},
        {"\"reports\":\"ends\",", "", "reports is missing"},
        {"\"reports\"", "\"resorts\"", "it has an unknown member 'resorts'"},
        {"\"longest_job\":", "\"longest_job\":-", "longest_job is not a whole number"},
        {"[0,1]", "[0,5]", "groups[0][1] is not a whole number below 5"},
        {"[0,1]", "7", "groups[0] is not an array"},
        {"{\"pattern\":", "{\"pattern\":9", "accept_bits[0].accepts[0].pattern is not"},
        {"\"table_bits\":null", "\"table_bits\":17", "table_bits is not a whole number below"},
        {"\"table_bits\":null", "\"table_bits\":13", "table_bits is below 14"},
        {"/x*/", "/x*/z", "patterns[3].source is neither"},
        {"/x*/", "/", "patterns[3].source is neither"},
        {"/x*/", "/\\u0100/", "patterns[3].source has a character above"},
        {"\n}", "", "it is not JSON"}};
    for (const auto& [from, to, fault] : damages) {
        const auto saved =
            parse_manifest(std::string(sound).replace(sound.find(from), from.size(), to));
        ASSERT_FALSE(saved) << fault;
        EXPECT_THAT(saved.error(), HasSubstr(fault));
    }
    EXPECT_FALSE(parse_manifest("[]"));
    EXPECT_THAT(read_design("/nowhere").error(), HasSubstr("cannot read /nowhere/manifest.json"));
}

TEST(Rebind, KeepsWhatTheCircuitReportsAndDeclinesTheRest) {
    const Pattern a{.text = "a"}, b{.text = "b"}, c{.text = "c"}, d{.text = "d"}, e{.text = "e"};
    const PatternSet earlier{{a, b, c, d}, {{0, 1, 2}, {0, 1}, {3}}};
    const SavedDesign saved{earlier, make_design(earlier, Architecture::clark).value()};

    // c is gone, e is new, and d has joined a group in which the circuit hides it.
    const Design design = rebind(saved, {{e, d, b, a}, {{1}, {0, 1, 2, 3}}}).value();
    EXPECT_THAT(design.wire_groups, ElementsAre(2, 1));
    std::vector<Fidelity> fidelities;
    for (const Placement& placement : design.circuit.placements)
        fidelities.push_back(placement.fidelity);
    EXPECT_THAT(fidelities, ElementsAre(Fidelity::declined, Fidelity::declined, Fidelity::exact,
                                        Fidelity::exact));

    const std::array<PatternId, 4> today{3, 2, ~PatternId{}, 1};
    for (std::size_t bit = 0; bit < design.circuit.accept_bits.size(); ++bit)
        EXPECT_EQ(design.circuit.accept_bits[bit].accepts.at(0).pattern,
                  today.at(saved.design.circuit.accept_bits[bit].accepts.at(0).pattern));
}

}  // namespace
}  // namespace fyke

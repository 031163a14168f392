#include "tests/rtl/literal_trials.h"

#include <algorithm>

namespace fyke {
namespace {

// With two cases of a letter, and two bytes that differ as those do.
constexpr std::string_view crowded_alphabet{"abcAB@`\0\xff", 9};

std::string random_run(Dice& dice, std::size_t length) {
    const std::string period =
        random_word(dice, 1U << dice.below(4), crowded_alphabet.substr(0, 2));
    std::string run;
    while (run.size() < length) run += period;
    return run.substr(0, length);
}

}  // namespace

std::string random_word(Dice& dice, std::size_t length, std::string_view alphabet) {
    std::string word;
    while (word.size() < length) word += dice.pick(alphabet);
    return word;
}

PatternSet random_literals(Dice& dice, std::size_t literals, std::size_t groups) {
    PatternSet set{{}, std::vector<std::vector<PatternId>>(groups), std::vector<Gate>()};
    const auto last = static_cast<PatternId>(literals);
    for (PatternId id = 0; id < last; ++id) {
        const std::size_t length = 1 + dice.below(dice.one_in(3) ? 8 : 45);
        std::string text =
            dice.one_in(4) ? random_run(dice, length) : random_word(dice, length, crowded_alphabet);
        if (dice.one_in(4)) text[dice.one_in(2) ? 0 : length - 1] = 'c';
        set.patterns.push_back({.text = text, .flags = {.caseless = dice.one_in(2)}});
        for (std::size_t count = 1 + dice.below(4); count > 0; --count)
            if (auto& group = set.groups[dice.below(groups)]; group.empty() || group.back() != id)
                group.push_back(id);
        if (dice.one_in(8)) set.gates->push_back({id, last});
    }
    set.patterns.push_back(regex("/ab/"));
    return set;
}

std::vector<LiteralJob> jobs_for(const PatternSet& set, Dice& dice, std::size_t count) {
    std::vector<LiteralJob> jobs(count);
    for (auto& [group, text] : jobs) {
        group = static_cast<GroupId>(dice.below(set.groups.size()));
        for (std::size_t pieces = 1 + dice.below(6); pieces > 0; --pieces) {
            const bool is_own = !set.groups[group].empty() && !dice.one_in(3);
            const std::string literal = is_own ? set.patterns[dice.pick(set.groups[group])].text
                                               : dice.pick(set.patterns).text;
            if (dice.one_in(3)) text += random_word(dice, dice.below(20), crowded_alphabet);
            if (dice.one_in(4)) text += random_run(dice, dice.below(120));
            text += dice.one_in(4) ? literal.substr(dice.below(literal.size())) : literal;
            if (dice.one_in(6)) text += random_run(dice, dice.below(120));
        }
        if (dice.one_in(4)) text.resize(1 + dice.below(text.size()));
    }
    return jobs;
}

}  // namespace fyke

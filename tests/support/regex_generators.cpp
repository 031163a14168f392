#include "tests/support/regex_generators.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "engine/pattern/pattern_file.h"

namespace fyke {
namespace {

using Kind = Node::Kind;

constexpr std::array atoms{"a", "a", "a", "b", "b", "A", ".", "[ab]", "[^a]", "\\n", "\\w", "\\s"};
constexpr std::array anchors{"^", "^", "$", "$", "\\b", "\\B", "\\A", "\\z", "\\Z"};

class RegexMaker {
public:
    RegexMaker(Dice& dice, const RegexMenu& menu) : dice_(dice), menu_(menu) {}

    std::string choice(int depth) {
        std::string text = sequence(depth);
        while (dice_.one_in(4)) text += "|" + sequence(depth);
        return text;
    }

private:
    std::string sequence(int depth) {
        std::string text;
        for (std::size_t count = dice_.one_in(12) ? 0 : 1 + dice_.below(4); count > 0; --count)
            text += item(depth);
        return text;
    }

    std::string item(int depth) {
        if (menu_.assertions && dice_.one_in(5)) return assertion(depth);
        const bool grouped = depth > 0 && dice_.one_in(4);
        const std::string text = grouped ? group(depth - 1) : dice_.pick(atoms);
        return dice_.one_in(3) ? text + quantifier(grouped ? 3 : menu_.longest_repeat) : text;
    }

    std::string group(int depth) {
        if (menu_.backtracking && dice_.one_in(5)) return "(?>" + choice(depth) + ")";
        if (menu_.backtracking && groups_ > 0 && !dice_.one_in(3)) {
            const std::size_t number = 1 + dice_.below(groups_);
            if (!dice_.one_in(4)) return fmt::format("\\g{{{}}}", number);
            const std::string yes = sequence(depth);
            return fmt::format("(?({}){}|{})", number, yes, sequence(depth));
        }
        ++groups_;
        return "(" + choice(depth) + ")";
    }

    std::string quantifier(std::size_t longest) {
        const std::size_t min = dice_.below(longest + 1);
        const std::array<std::string, 6> counts{
            "*",
            "+",
            "?",
            fmt::format("{{{}}}", min),
            fmt::format("{{{},}}", min),
            fmt::format("{{{},{}}}", dice_.below(min + 1), min)};
        const std::string text = dice_.pick(counts);
        if (menu_.backtracking && dice_.one_in(6)) return text + "+";
        return dice_.one_in(6) ? text + "?" : text;
    }

    std::string assertion(int depth) {
        if (depth == 0 || dice_.one_in(2)) return dice_.pick(anchors);
        const std::string sign = dice_.one_in(2) ? "=" : "!";
        if (!dice_.one_in(3)) return "(?" + sign + choice(depth - 1) + ")";
        std::string text = fixed_length(depth - 1);
        while (dice_.one_in(4)) text += "|" + fixed_length(depth - 1);
        return "(?<" + sign + text + ")";
    }

    std::string fixed_length(int depth) {
        std::string text;
        for (std::size_t count = 1 + dice_.below(3); count > 0; --count)
            text += dice_.one_in(8) ? assertion(depth) : dice_.pick(atoms);
        return text;
    }

    Dice& dice_;
    const RegexMenu& menu_;
    std::size_t groups_ = 0;
};

struct TextMaker {
    Dice& dice;
    std::string text{};
    std::map<std::uint32_t, std::string> captures{};

    void add_byte(const ByteSet& bytes) {
        const ByteSet printable = bytes & ByteSet::range(' ', '~');
        std::string choices;
        (printable.empty() || dice.one_in(8) ? bytes : printable).for_each([&](std::uint8_t byte) {
            choices += static_cast<char>(byte);
        });
        if (!choices.empty()) text += dice.pick(choices);
    }

    void add(const Node& node) {
        const std::size_t start = text.size();
        switch (node.kind) {
            case Kind::bytes: return add_byte(node.bytes);
            case Kind::choice:
            case Kind::conditional: return add(node.children[dice.below(node.children.size())]);
            case Kind::back_reference:
            case Kind::call: text += captures[node.group]; return;
            case Kind::look_ahead: return;
            case Kind::look_behind:
                if (!node.negative && text.empty()) add(node.child());
                return;
            case Kind::repeat: {
                std::size_t count = node.min + dice.below(std::min(node.max - node.min, 3U) + 1);
                if (node.max != unbounded && dice.one_in(4)) count = node.max;
                for (; count > 0; --count) add(node.child());
                return;
            }
            default:
                for (const Node& child : node.children) add(child);
                if (node.kind == Kind::capture) captures[node.group] = text.substr(start);
        }
    }
};

}  // namespace

// Knuth's MMIX generator, of which the high bits are the good ones.
std::size_t Dice::below(std::size_t bound) {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    return (state_ >> 33) % bound;
}

Pattern regex(std::string_view line) { return parse_pattern_file(line, "").patterns.at(0).pattern; }

std::vector<Pattern> regexes(const std::vector<std::string_view>& lines) {
    std::vector<Pattern> patterns;
    patterns.reserve(lines.size());
    for (const std::string_view line : lines) patterns.push_back(regex(line));
    return patterns;
}

std::vector<std::string> all_strings(std::string_view alphabet, std::size_t max_length) {
    std::vector<std::string> strings{""};
    for (std::size_t index = 0; strings[index].size() < max_length; ++index)
        for (const char byte : alphabet) strings.push_back(strings[index] + byte);
    return strings;
}

std::string random_text(Dice& dice, std::string_view alphabet, std::size_t max_length,
                        std::size_t longest_run) {
    std::string text;
    const std::size_t length = dice.below(max_length + 1);
    while (text.size() < length) {
        const std::size_t run = dice.one_in(3) ? 1 + dice.below(longest_run) : 1;
        text.append(run, dice.pick(alphabet));
    }
    return text.substr(0, length);
}

Pattern random_regex(Dice& dice, const RegexMenu& menu) {
    return {Pattern::Kind::regex,
            RegexMaker(dice, menu).choice(2),
            {.caseless = dice.one_in(4),
             .dot_all = dice.one_in(2),
             .multiline = dice.one_in(2),
             .anchored = dice.one_in(16),
             .dollar_end_only = dice.one_in(8),
             .ungreedy = dice.one_in(8)}};
}

std::string text_for(const Node& tree, Dice& dice) {
    TextMaker maker{dice};
    maker.add(tree);
    return maker.text;
}

std::string nearly(std::string text, Dice& dice) {
    if (text.empty()) return "\n";
    const std::size_t at = dice.below(text.size());
    switch (dice.below(5)) {
        case 0: text[at] = static_cast<char>(text[at] ^ 1 << dice.below(8)); break;
        case 1: text.erase(at, 1); break;
        case 2: text.insert(at, 1, text[at]); break;
        case 3: text.insert(at, 1, '\n'); break;
        default: text.pop_back();
    }
    return text;
}

}  // namespace fyke

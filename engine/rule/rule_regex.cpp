#include "engine/rule/rule_regex.h"

#include <map>
#include <mutex>

namespace fyke {
namespace {

std::optional<char> only_byte_of(const Node& node) {
    if (node.kind != Node::Kind::bytes || node.bytes.size() > 2) return std::nullopt;
    std::uint8_t last = 0;
    node.bytes.for_each([&](std::uint8_t byte) { last = to_lower(byte); });
    if (node.bytes.caseless() != ByteSet::of(last).caseless()) return std::nullopt;
    return static_cast<char>(last);
}

std::vector<std::string> words_of(const Node& tree) {
    std::vector<std::string> words;
    if (tree.kind != Node::Kind::sequence) return words;
    bool goes_on = false;
    for (const Node& node : tree.children) {
        const auto byte = only_byte_of(node);
        if (byte) (goes_on ? words.back() : words.emplace_back()) += *byte;
        goes_on = byte.has_value();
    }
    return words;
}

Result<RuleRegex, RegexError> compile_anew(const Pattern& pattern) {
    auto automaton = Regex::compile(pattern);
    if (!automaton) return fail(automaton.error());
    auto pcre = Pcre::compile(pattern, !automaton->exact());
    if (!pcre) return fail(RegexError{pcre.error().offset, 1, pcre.error().message});

    RuleRegex regex{std::move(*automaton), std::move(*pcre)};
    const auto tree = parse_pattern(pattern);
    regex.words = words_of(*tree);
    any_node(*tree, [&](const Node& node) {
        const bool is_anchor = node.kind == Node::Kind::anchor;
        const bool is_boundary = is_anchor && node.anchor >= Anchor::word_boundary;
        regex.looks_ahead |= node.kind == Node::Kind::look_ahead;
        regex.sees_start |= is_boundary || node.kind == Node::Kind::look_behind ||
                            (is_anchor && node.anchor <= Anchor::line_start);
        regex.tells_start_from_line |=
            node.kind == Node::Kind::look_behind || (is_anchor && node.anchor < Anchor::line_start);
        regex.sees_end |= regex.looks_ahead || (is_anchor && node.anchor >= Anchor::buffer_end);
        return false;
    });
    return regex;
}

}  // namespace

Result<std::shared_ptr<const RuleRegex>, RegexError> compile_rule_regex(const Pattern& pattern) {
    static std::mutex mutex;
    static std::map<Pattern, std::weak_ptr<const RuleRegex>> cache;
    static std::size_t size_after_sweep = 0;

    const std::lock_guard lock(mutex);
    if (cache.size() > 2 * size_after_sweep) {
        std::erase_if(cache, [](const auto& entry) { return entry.second.expired(); });
        size_after_sweep = cache.size();
    }
    auto& cached = cache[pattern];
    if (auto in_use = cached.lock()) return in_use;
    auto regex = compile_anew(pattern);
    if (!regex) return fail(regex.error());
    auto shared = std::make_shared<const RuleRegex>(std::move(*regex));
    cached = shared;
    return shared;
}

}  // namespace fyke

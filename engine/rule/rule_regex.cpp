#include "engine/rule/rule_regex.h"

namespace fyke {

Result<RuleRegex, RegexError> compile_rule_regex(const Pattern& pattern) {
    auto automaton = Regex::compile(pattern);
    if (!automaton) return fail(automaton.error());
    auto pcre = Pcre::compile(pattern, !automaton->exact());
    if (!pcre) return fail(RegexError{pcre.error().offset, 1, pcre.error().message});

    RuleRegex regex{std::move(*automaton), std::move(*pcre)};
    any_node(*parse_pattern(pattern), [&](const Node& node) {
        const bool is_anchor = node.kind == Node::Kind::anchor;
        const bool is_boundary = is_anchor && node.anchor >= Anchor::word_boundary;
        regex.looks_ahead |= node.kind == Node::Kind::look_ahead;
        regex.sees_start |= is_boundary || node.kind == Node::Kind::look_behind ||
                            (is_anchor && node.anchor <= Anchor::line_start);
        regex.sees_end |= regex.looks_ahead || (is_anchor && node.anchor >= Anchor::buffer_end);
        return false;
    });
    return regex;
}

}  // namespace fyke

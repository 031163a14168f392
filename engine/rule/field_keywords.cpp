// Makes the keywords of the fields that protocols declare. A field's type decides their syntax.
#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "engine/base/text.h"
#include "engine/rule/protocol_keywords.h"

namespace fyke {
namespace {

// The field that a keyword's options ask for, as `http_uri:path` does.
BufferSpec parse_buffer(Arguments& arguments, const FieldSpec& field) {
    std::string argument;
    if (field.argument == FieldArgument::first) argument = trim(arguments.next("a name"), "\"");
    for (const FieldSpec& variant : protocol_with(field).fields) {
        if (variant.keyword() != field.name || variant.option().empty()) continue;
        if (variant.argument != FieldArgument::after_option) {
            if (arguments.flag(variant.option())) return BufferSpec(variant, argument);
        } else if (const auto name = arguments.named(variant.option())) {
            return BufferSpec(variant, lower_case(*name));
        }
    }
    return BufferSpec(field, argument);
}

const NamedValue* find_name(const FieldSpec& field, std::string_view word) {
    const auto named = std::ranges::find_if(field.names, [&](const NamedValue& value) {
        return equal_ignoring_case(value.name, word);
    });
    return named != field.names.end() ? &*named : nullptr;
}

NamedValue parse_name(Arguments& arguments, const FieldSpec& field, std::string_view word) {
    if (const NamedValue* named = find_name(field, word)) return *named;
    std::vector<std::string_view> names;
    for (const NamedValue& value : field.names) names.push_back(value.name);
    arguments.refuse_choice(word, names);
    return {};
}

// Blanks may part the items of a list, or stand within one range, as in `> 50`.
std::vector<std::string_view> list_items(Arguments& arguments) {
    std::vector<std::string_view> items;
    do {
        const std::string_view item = trim(arguments.next("a value"), "\"");
        const std::vector<std::string_view> words =
            item.find_first_of("<>=!") == npos ? split(item, ", \"") : std::vector{item};
        if (words.empty())
            arguments.refuse(item, fmt::format("{} needs a value", arguments.keyword()));
        items.insert(items.end(), words.begin(), words.end());
    } while (!arguments.empty());
    return items;
}

Range parse_range(Arguments& arguments, const FieldSpec& field, std::string_view word) {
    std::string_view name = word;
    const bool is_negated = field.is_suricatas && Arguments::negation(name);
    if (field.most < 0 || find_name(field, name) != nullptr ||
        (!field.names.empty() && !name.empty() && is_letter(as_bytes(name)[0]))) {
        const NamedValue named = parse_name(arguments, field, name);
        return {named.first, named.last, is_negated};
    }
    return field.is_suricatas ? arguments.suricata_range(word, {.max = field.most})
                              : arguments.range(word, {.max = field.most});
}

NumberTest parse_numbers(Arguments& arguments, const Select& select) {
    NumberTest test{select};
    for (const std::string_view word : list_items(arguments))
        test.allowed = test.allowed | as_set(parse_range(arguments, select.buffer.field(), word));
    return test;
}

FlagsTest parse_flags(Arguments& arguments, const Select& select) {
    FlagsTest test{select};
    for (std::string_view word : split(arguments.whole(), ",|")) {
        std::uint32_t& bits = Arguments::negation(word) ? test.clear : test.set;
        bits |=
            static_cast<std::uint32_t>(parse_name(arguments, select.buffer.field(), word).first);
    }
    return test;
}

WordTest parse_words(Arguments& arguments, const Select& select) {
    WordTest test{{BufferSpec(select.buffer.field(), {}, {{"lower_case_word", to_lowercase}}),
                   select.of_request}};
    const std::string_view text = arguments.whole();
    for (std::string_view word : split(text, ", \"")) {
        test.negated |= Arguments::negation(word);
        test.words.push_back(lower_case(word));
    }
    if (test.negated && test.words.size() > 1)
        arguments.refuse(text, "a negated value must stand alone");
    return test;
}

void parse_field(Arguments& arguments, Draft& draft) {
    const std::string name = lower_case(arguments.keyword());
    const FieldSpec& field = field_named(name, draft.dialect == Dialect::suricata);
    const bool of_request =
        !field.is_suricatas && protocol_with(field).pairs_messages && asks_for_request(arguments);
    const Select select{parse_buffer(arguments, field), of_request};
    switch (field.type) {
        case FieldType::number: return draft.add(parse_numbers(arguments, select));
        case FieldType::flags: return draft.add(parse_flags(arguments, select));
        case FieldType::word: return draft.add(parse_words(arguments, select));
        case FieldType::text: break;
    }
    const bool is_modifier = field.is_suricatas ? name == field.modifier
                                                : draft.dialect != Dialect::snort3 &&
                                                      protocol_with(field).has_modifiers &&
                                                      field.argument != FieldArgument::first;
    if (!is_modifier) return draft.add(select);
    if (const auto content = draft.last_content(arguments))
        draft.own_buffers[*content] = select.buffer;
}

// What the keywords of all fields refer to.
struct Generated {
    Generated();

    std::deque<std::string> examples;
    std::deque<std::vector<Keyword>> keywords;
    std::vector<KeywordFamily> families;
};

Generated::Generated() {
    for (const Protocol* protocol : protocols().subspan(1)) {
        std::vector<Keyword>& rows = keywords.emplace_back();
        for (const FieldSpec& field : protocol->fields) {
            if (field.summary.empty() || &protocol_with(field) != protocol) continue;
            const std::string_view example =
                !field.example.empty() ? field.example
                                       : examples.emplace_back(fmt::format("{};", field.name));
            rows.push_back({field.name, field.summary, example, parse_field, field.is_suricatas,
                            field.old_name, field.modifier});
        }
        std::ranges::copy(own_keywords(*protocol), std::back_inserter(rows));
        families.push_back({protocol->title, rows, protocol});
    }
}

}  // namespace

// Snort 3 once needed the with_ words to time a rule, and now works that out, as fyke does.
bool asks_for_request(Arguments& arguments) {
    for (const std::string_view word : {"with_header", "with_body", "with_trailer"})
        arguments.flag(word);
    return arguments.flag("request");
}

std::span<const KeywordFamily> field_keywords() {
    static const Generated generated;
    return generated.families;
}

}  // namespace fyke

#include "engine/rule/directives.h"

#include "engine/base/text.h"

namespace fyke {
namespace {

Parsed<void> define_variable(const Statement& statement, Definitions& definitions) {
    if (statement.words.size() < 3)
        return fail(Fault{statement.text, "a variable needs a name and a value"});
    const std::string_view value = from_word(statement, 2);
    if (statement.verb == "ipvar")
        if (const auto set = definitions.addresses(value); !set) return fail(set.error());
    if (statement.verb == "portvar")
        if (const auto set = definitions.ports(value); !set) return fail(set.error());
    if (!definitions.define(statement.words[1], value))
        return fail(Fault{statement.words[1], "this variable has grown longer than a line may be"});
    return {};
}

Parsed<void> define_class(std::string_view text, Definitions& definitions) {
    const std::size_t first = text.find(',');
    const std::size_t last = text.rfind(',');
    const auto priority = parse_unsigned(trim(text.substr(last + 1)));
    if (first == last || !priority)
        return fail(Fault{text, "a classification is a name, a description and a priority"});
    definitions.classes[lower_case(trim(text.substr(0, first)))] = {
        static_cast<std::uint32_t>(*priority),
        std::string(trim(text.substr(first + 1, last - first - 1)))};
    return {};
}

Parsed<void> define_reference(std::string_view text, std::map<std::string, std::string>& urls) {
    const auto words = split(text, " \t");
    if (words.empty() || words.size() > 2)
        return fail(Fault{text, "a reference system is a name and the start of a URL"});
    urls[lower_case(words[0])] = words.size() == 2 ? words[1] : "";
    return {};
}

}  // namespace

Parsed<void> Directives::obey(const Statement& statement, Dialect dialect, const std::string& file,
                              std::size_t line) {
    if (statement.fault) return fail(*statement.fault);
    const std::string& verb = statement.verb;
    if (verb == "var" || verb == "ipvar" || verb == "portvar")
        return define_variable(statement, definitions);
    if (verb == "suppress" || verb == "event_filter" || verb == "threshold" ||
        verb == "rate_filter")
        return parse_filter_line(verb, from_word(statement, 1), dialect, definitions)
            .map([&](FilterLine filter) {
                filter.file = file;
                filter.line = line;
                filters.push_back(std::move(filter));
            });
    const auto [name, value] = setting_of(statement);
    if (verb == "config" && name == "classification") return define_class(value, definitions);
    if (verb == "config" && name == "reference") return define_reference(value, reference_urls);
    return fail(Fault{statement.words.empty() ? statement.text : statement.words[0],
                      "this line is neither a rule nor a directive that fyke knows"});
}

}  // namespace fyke

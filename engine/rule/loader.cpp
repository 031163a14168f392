#include "engine/rule/loader.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "engine/base/text.h"
#include "engine/rule/dialect.h"
#include "engine/rule/filter_line.h"
#include "engine/rule/parse_rule.h"

namespace fyke {
namespace {

constexpr std::size_t deepest_include = 16;

// Finds the line and column of text in a file. Places are asked for in rising order.
class Places {
public:
    explicit Places(const SourceFile& file) : file_(file) {}

    std::size_t line_of(std::string_view where) {
        const std::size_t offset = offset_of(where);
        if (offset < counted_) counted_ = newlines_ = 0;
        const std::string_view between = text().substr(counted_, offset - counted_);
        newlines_ += static_cast<std::size_t>(std::ranges::count(between, '\n'));
        counted_ = offset;
        return newlines_ + 1;
    }

    Diagnostic diagnose(const Fault& fault, Severity severity) {
        const std::size_t offset = offset_of(fault.where);
        const std::size_t start = text().substr(0, offset).rfind('\n') + 1;
        const std::string_view rest = text().substr(start);
        return {.severity = severity,
                .file = file_.path,
                .line = line_of(fault.where),
                .column = offset - start + 1,
                .length = fault.where.size(),
                .message = fault.message,
                .source_line = std::string(rest.substr(0, rest.find_first_of("\r\n"))),
                .help = fault.help};
    }

    const std::string& path() const { return file_.path; }

private:
    std::string_view text() const { return file_.text; }

    std::size_t offset_of(std::string_view where) const {
        const bool inside = std::greater_equal{}(where.data(), text().data()) &&
                            std::less_equal{}(where.data(), text().data() + text().size());
        return inside ? static_cast<std::size_t>(where.data() - text().data()) : counted_;
    }

    const SourceFile& file_;
    std::size_t counted_ = 0;
    std::size_t newlines_ = 0;
};

// Also of a rule that could not be read that far.
std::uint32_t sid_of(const Statement& rule) {
    const std::size_t at = rule.text.rfind("sid:");
    if (at == std::string_view::npos) return 0;
    const std::string_view rest = rule.text.substr(at + 4);
    return static_cast<std::uint32_t>(
        parse_unsigned(trim(rest.substr(0, rest.find_first_of(";)")))).value_or(0));
}

// All of a statement from its word `index` on.
std::string_view from_word(const Statement& statement, std::size_t index) {
    if (index >= statement.words.size()) return statement.text.substr(statement.text.size());
    const std::string_view last = statement.words.back();
    return {statement.words[index].data(), last.data() + last.size()};
}

class Loader {
public:
    explicit Loader(const ReadInclude& read_include) : read_include_(read_include) {}

    Definitions& definitions() { return definitions_; }

    void load(const SourceFile& file) {
        Places places(file);
        if (file.text.find('\0') != std::string::npos) {
            loaded_.diagnostics.push_back({.file = file.path,
                                           .message = "this is not a text file, or it is in UTF-16",
                                           .help = "save rules as UTF-8"});
            return;
        }
        std::vector<std::pair<Statement, std::optional<Dialect>>> statements;
        int snort2_lead = 0;
        for (std::string_view text = file.text; auto statement = take_statement(text);) {
            const auto dialect = statement->is_rule ? dialect_of(*statement) : std::nullopt;
            if (dialect) snort2_lead += dialect == Dialect::snort2 ? 1 : -1;
            statements.emplace_back(std::move(*statement), dialect);
        }
        const Dialect usual = snort2_lead > 0 ? Dialect::snort2 : Dialect::snort3;
        open_files_.push_back(file.path);
        for (const auto& [statement, dialect] : statements) {
            places.line_of(statement.text);
            if (statement.is_rule)
                add_rule(statement, dialect.value_or(usual), places);
            else if (const auto done = obey(statement, places); !done)
                loaded_.diagnostics.push_back(places.diagnose(done.error(), Severity::error));
        }
        open_files_.pop_back();
    }

    LoadedRules finish() {
        apply_filter_lines(filters_, loaded_.rules);
        return std::move(loaded_);
    }

private:
    void add_rule(const Statement& statement, Dialect dialect, Places& places) {
        const std::size_t line = places.line_of(statement.text);
        auto rule = parse_rule(statement, dialect, definitions_);
        if (!rule) {
            const std::uint32_t sid = sid_of(statement);
            loaded_.skipped.push_back({sid, places.path(), line, rule.error().message});
            rule.error().message +=
                sid == 0 ? " (rule skipped)" : fmt::format(" (sid {} skipped)", sid);
            loaded_.diagnostics.push_back(places.diagnose(rule.error(), Severity::error));
            return;
        }
        Signature& signature = rule->signature;
        signature.file = places.path();
        signature.line = line;
        const auto [known, is_new] =
            by_sid_.try_emplace({signature.gid, signature.sid}, loaded_.rules.size());
        if (is_new) return loaded_.rules.push_back(std::move(*rule));

        Rule& kept = loaded_.rules[known->second];
        const std::string earlier = fmt::format("{}:{}", kept.signature.file, kept.signature.line);
        const bool replaces = signature.rev >= kept.signature.rev;
        if (replaces) kept = std::move(*rule);
        const Fault twice{
            statement.words[0],
            fmt::format("sid {} is also at {}; keeping revision {}, from {}", kept.signature.sid,
                        earlier, kept.signature.rev, replaces ? "here" : "there")};
        loaded_.diagnostics.push_back(places.diagnose(twice, Severity::warning));
    }

    Parsed<void> obey(const Statement& statement, Places& places) {
        const std::string_view verb = statement.words.empty() ? statement.text : statement.words[0];
        if (verb == "include") return include(from_word(statement, 1), places.path());
        if (verb == "var" || verb == "ipvar" || verb == "portvar") return define(statement);
        if (verb == "suppress" || verb == "event_filter" || verb == "threshold")
            return parse_filter_line(verb, from_word(statement, 1), definitions_)
                .map([&](FilterLine line) { filters_.push_back(std::move(line)); });
        const std::string_view setting = from_word(statement, 1);
        if (verb == "config" && setting.starts_with("classification"))
            return define_class(setting.substr(setting.find(':') + 1));
        if (verb == "config" && setting.starts_with("reference"))
            return define_reference(setting.substr(setting.find(':') + 1));
        return fail(Fault{verb, "this line is neither a rule nor a directive that fyke knows"});
    }

    Parsed<void> define(const Statement& statement) {
        if (statement.words.size() < 3)
            return fail(Fault{statement.text, "a variable needs a name and a value"});
        const std::string_view value = from_word(statement, 2);
        if (statement.words[0] == "ipvar")
            if (const auto set = definitions_.addresses(value); !set) return fail(set.error());
        if (statement.words[0] == "portvar")
            if (const auto set = definitions_.ports(value); !set) return fail(set.error());
        definitions_.define(statement.words[1], value);
        return {};
    }

    Parsed<void> define_class(std::string_view text) {
        const std::size_t first = text.find(',');
        const std::size_t last = text.rfind(',');
        const auto priority = parse_unsigned(trim(text.substr(last + 1)));
        if (first == last || !priority)
            return fail(Fault{text, "a classification is a name, a description and a priority"});
        definitions_.classes[lower_case(trim(text.substr(0, first)))] = {
            static_cast<std::uint32_t>(*priority),
            std::string(trim(text.substr(first + 1, last - first - 1)))};
        return {};
    }

    Parsed<void> define_reference(std::string_view text) {
        const auto words = split(text, " \t");
        if (words.empty() || words.size() > 2)
            return fail(Fault{text, "a reference system is a name and the start of a URL"});
        loaded_.reference_urls[lower_case(words[0])] = words.size() == 2 ? words[1] : "";
        return {};
    }

    Parsed<void> include(std::string_view argument, const std::string& including) {
        const auto path = definitions_.expand(trim(argument, "\"'"));
        if (!path) return fail(path.error());
        if (path->empty()) return fail(Fault{argument, "include needs a path"});
        const auto file = read_include_(including, *path);
        if (!file) return fail(Fault{argument, file.error()});
        if (open_files_.size() > deepest_include || std::ranges::count(open_files_, file->path) > 0)
            return fail(Fault{argument, "these files include one another in a circle"});
        load(*file);
        return {};
    }

    const ReadInclude& read_include_;
    Definitions definitions_;
    LoadedRules loaded_;
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::size_t> by_sid_;
    std::vector<FilterLine> filters_;
    std::vector<std::string> open_files_;
};

// A variable's name says what it holds, by the custom of all rule sets.
Parsed<void> check_variable(const Variable& variable, Definitions& definitions) {
    const auto discard = [](const auto& /*set*/) {};
    if (variable.name.ends_with("_PORTS")) return definitions.ports(variable.value).map(discard);
    if (variable.name.ends_with("_NET") || variable.name.ends_with("_SERVERS"))
        return definitions.addresses(variable.value).map(discard);
    return {};
}

}  // namespace

Result<LoadedRules, Diagnostic> load_rules(std::span<const SourceFile> files,
                                           std::span<const Variable> variables,
                                           const ReadInclude& read_include) {
    Loader loader(read_include);
    for (const Variable& variable : variables)
        loader.definitions().define(variable.name, variable.value, true);
    for (const SourceFile& file : files) loader.load(file);
    // Only now, since they may refer to variables that the files define.
    for (const Variable& variable : variables)
        if (const auto checked = check_variable(variable, loader.definitions()); !checked)
            return fail(Diagnostic{.message = fmt::format("the variable {} is invalid: {}",
                                                          variable.name, checked.error().message),
                                   .help = checked.error().help});
    return loader.finish();
}

}  // namespace fyke

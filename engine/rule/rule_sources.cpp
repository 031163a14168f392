#include "engine/rule/rule_sources.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "engine/base/text.h"
#include "engine/rule/dialect.h"
#include "engine/rule/input_limits.h"
#include "engine/rule/lua_sandbox.h"
#include "engine/rule/plain_text.h"
#include "engine/rule/snort_lua.h"
#include "engine/rule/snort_settings.h"

namespace fyke {
namespace {

bool is_unapplied_setting(const Statement& statement) {
    if (!is_snort2_setting(statement)) return false;
    const std::string name = setting_of(statement).name;
    return statement.verb != "config" || (name != "classification" && name != "reference");
}

bool is_named_snort_conf(std::string_view path) {
    const std::string name = lower_case(path.substr(path.rfind('/') + 1));
    return name.starts_with("snort") && name.find(".conf") != npos;
}

class SourceReader {
public:
    SourceReader(std::span<const Variable> variables, const ReadInclude& read_include,
                 bool is_tuned, RuleSources& sources)
        : variables_(variables),
          read_include_(read_include),
          is_tuned_(is_tuned),
          sources_(sources) {
        for (const Variable& variable : variables) definitions_.pin(variable.name, variable.value);
    }

    Result<void, Diagnostic> read_all(std::span<const SourceFile> files) {
        for (const SourceFile& file : files) {
            outermost_ = file.path;
            sources_.has_snort_conf |= is_named_snort_conf(file.path);
            read(file);
            if (refusal_) return fail(*refusal_);
        }
        for (const Variable& variable : variables_)
            if (definitions_.is_used(variable.name))
                sources_.used_variables.push_back(variable.name);
        return {};
    }

private:
    // Null if it is not to be read.
    const SourceFile* admit(const SourceFile& file) {
        const auto taken = budget_.begin_file(0).and_then([&] { return budget_.take(file.text); });
        if (!taken) {
            refusal_ = {.file = file.path, .message = taken.error()};
            return nullptr;
        }
        if (file.text.find('\0') != npos) {
            sources_.diagnostics.push_back({.file = file.path,
                                            .message = "this is not a text file",
                                            .help = "save rules as UTF-8"});
            return nullptr;
        }
        auto plain = as_plain_text(file.text);
        if (!plain) return &file;
        return &keep({file.path, std::move(*plain), file.first_line, file.dialect, file.archive});
    }

    const SourceFile& keep(SourceFile file) { return sources_.texts.emplace_back(std::move(file)); }

    void read(const SourceFile& given) {
        if (has_extension(given.path, ".rules") && !read_files_.insert(given.path).second) return;
        const SourceFile* file = admit(given);
        if (file == nullptr) return;
        open_files_.push_back(file->path);
        has_extension(file->path, ".lua") ? read_lua(*file) : read_text(*file, false);
        open_files_.pop_back();
    }

    void read_lua(const SourceFile& file) {
        const auto run = run_lua(file, variables_, std::bind_front(&SourceReader::find, this));
        if (!run) {
            refusal_ = run.error();
            return;
        }
        std::ranges::copy(run->missing_includes, std::back_inserter(sources_.diagnostics));
        std::ranges::copy(run->pinned_and_read, std::back_inserter(sources_.used_variables));
        SnortLua lua = restate_snort_lua(*run, sources_.states.defaults);
        std::ranges::move(lua.unused, std::back_inserter(sources_.unused));
        for (auto* pieces : {&lua.settings, &lua.rules})
            for (SourceFile& piece : *pieces)
                if (const SourceFile* text = refusal_ ? nullptr : admit(keep(std::move(piece))))
                    read_text(*text, true);
    }

    void read_text(const SourceFile& source, bool is_lua) {
        // Vendors keep their withdrawn rules in such a file, which PulledPork ignores too.
        RuleFile& file = sources_.files.emplace_back(
            RuleFile{.source = source,
                     .is_lua = is_lua,
                     .with_commented = is_tuned_ && !source.path.ends_with("deleted.rules")});
        StatementReader statements(source.text, file.with_commented);
        const char* start = source.text.data();
        while (const auto statement = refusal_ ? std::nullopt : statements.next()) {
            if (!is_within_limits(*statement, file)) return;
            if (!statement->is_rule && statement->verb == "include") {
                sources_.passages.push_back({&file, {start, statement->text.data()}});
                start = statement->text.data() + statement->text.size();
            }
            if (const auto done = survey(*statement, file); !done)
                sources_.diagnostics.push_back(file.lines.diagnose(done.error(), Severity::error));
            if (sources_.diagnostics.size() > rule_limit::diagnostics)
                refusal_ = too_many_faults(sources_.diagnostics.back());
        }
        sources_.passages.push_back({&file, {start, source.text.data() + source.text.size()}});
    }

    bool is_within_limits(const Statement& statement, RuleFile& file) {
        ++(statement.is_rule && !is_rule_state(statement) ? rules_ : directives_);
        if (!statement.is_rule && statement.verb == "include") ++includes_;
        std::string excess;
        if (statement.text.size() > rule_limit::statement_bytes)
            excess = fmt::format("this rule or line is longer than {} MiB",
                                 rule_limit::statement_bytes >> 20);
        if (rules_ > rule_limit::rules)
            excess = fmt::format("there are more than {} rules", rule_limit::rules);
        if (directives_ > rule_limit::directives)
            excess = fmt::format("more than {} lines are neither rules nor comments",
                                 rule_limit::directives);
        if (includes_ > rule_limit::includes)
            excess = fmt::format("there are more than {} includes", rule_limit::includes);
        if (excess.empty()) return true;
        refusal_ = {.file = file.source.path,
                    .line = file.lines.line_of(statement.text),
                    .message = excess + ", which is the limit"};
        return false;
    }

    Parsed<void> survey(const Statement& statement, RuleFile& file) {
        if (is_rule_state(statement))
            return sources_.states.add(statement, file.source.path,
                                       file.lines.line_of(statement.text));
        if (statement.is_rule) {
            file.signs.count(statement);
            if (is_tuned_ && !file.has_policies)
                file.has_policies = !label_of(statement, "").policies.empty();
            return {};
        }
        if (statement.verb == "include") return include(from_word(statement, 1), file);
        if (is_unapplied_setting(statement)) return read_setting(statement, file);
        // Here variables serve only paths. The second pass finds their faults.
        if (statement.verb == "var" && statement.words.size() >= 3)
            definitions_.define(statement.words[1], from_word(statement, 2));
        return {};
    }

    Parsed<void> read_setting(const Statement& statement, RuleFile& file) {
        sources_.has_snort_conf |= !file.is_lua;
        const std::size_t line = file.lines.line_of(statement.text);
        const auto [name, value] = setting_of(statement);
        if (statement.verb == "preprocessor" && name == "reputation") {
            sources_.reputation.file = file.source.path;
            sources_.reputation.line = line;
            return read_reputation(value, file);
        }
        UnusedSetting& unused = sources_.unused.emplace_back(unused_snort2_setting(statement));
        unused.file = file.source.path;
        unused.line = line;
        return {};
    }

    Parsed<void> read_reputation(std::string_view parameters, RuleFile& file) {
        Reputation& reputation = sources_.reputation;
        const auto lists = parse_reputation(parameters, reputation, sources_.unused);
        if (!lists) return fail(lists.error());
        for (const auto& [path, blocks] : *lists) {
            const auto list = open(path, file);
            if (!list) {
                sources_.diagnostics.push_back(file.lines.diagnose(list.error(), Severity::error));
            } else if (const SourceFile* text = refusal_ ? nullptr : admit(*list)) {
                AddressSet& set = blocks ? reputation.blocklist : reputation.allowlist;
                set = set | read_address_list(*text, sources_.diagnostics);
            }
        }
        return {};
    }

    // As in Snort, a path may also be meant from the folder of the main configuration.
    Result<SourceFile> find(const std::string& including, const std::string& path) const {
        auto file = read_include_(including, path);
        if (file || including == outermost_) return file;
        auto from_outermost = read_include_(outermost_, path);
        return from_outermost ? std::move(from_outermost) : std::move(file);
    }

    Parsed<SourceFile> open(std::string_view argument, const RuleFile& including) {
        const auto path = definitions_.expand(trim(argument, "\"'"));
        if (!path) return fail(path.error());
        if (path->empty()) return fail(Fault{argument, "a path is missing here"});
        return find(including.source.path, *path).map_error([&](const std::string& cause) {
            return Fault{argument, cause};
        });
    }

    Parsed<void> include(std::string_view argument, const RuleFile& including) {
        auto file = open(argument, including);
        if (!file) return fail(file.error());
        if (std::ranges::count(open_files_, file->path) > 0)
            return fail(Fault{argument, "these files include one another in a circle"});
        if (open_files_.size() > rule_limit::include_depth)
            return fail(Fault{argument, fmt::format("includes nest more than {} deep",
                                                    rule_limit::include_depth)});
        // A downloaded rule set must not run code.
        if (has_extension(file->path, ".lua"))
            return fail(Fault{argument, "rules cannot include Lua", "give that file to -c"});
        sources_.has_snort_conf |= open_files_.size() == 1 && has_extension(outermost_, ".conf");
        if (!file->dialect) file->dialect = including.source.dialect;
        if (!read_files_.contains(file->path)) read(keep(std::move(*file)));
        return {};
    }

    std::span<const Variable> variables_;
    const ReadInclude& read_include_;
    bool is_tuned_;
    RuleSources& sources_;
    Definitions definitions_;
    TextBudget budget_;
    std::size_t rules_ = 0;
    std::size_t directives_ = 0;
    std::size_t includes_ = 0;
    std::string outermost_;
    std::vector<std::string> open_files_;
    std::set<std::string> read_files_;
    std::optional<Diagnostic> refusal_;
};

}  // namespace

Result<void, Diagnostic> read_sources(std::span<const SourceFile> files,
                                      std::span<const Variable> variables,
                                      const ReadInclude& read_include, bool is_tuned,
                                      RuleSources& sources) {
    return SourceReader(variables, read_include, is_tuned, sources).read_all(files);
}

bool is_settled(const Statement& statement) {
    return is_rule_state(statement) || is_unapplied_setting(statement);
}

Diagnostic too_many_faults(const Diagnostic& last) {
    return {.file = last.file,
            .line = last.line,
            .message =
                fmt::format("the rules have more than {} errors and warnings, which is the limit",
                            rule_limit::diagnostics),
            .help = "the last is: " + last.message};
}

}  // namespace fyke

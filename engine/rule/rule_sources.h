// The first of the loader's two passes. It follows includes, runs Lua, holds the input to its
// limits, and collects what applies to rules wherever they stand. It parses no rule, so too much
// input is refused quickly.
#pragma once

#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/diagnostic.h"
#include "engine/rule/dialect.h"
#include "engine/rule/line_finder.h"
#include "engine/rule/reputation.h"
#include "engine/rule/rule_states.h"
#include "engine/rule/source_file.h"

namespace fyke {

struct RuleFile {
    const SourceFile& source;
    LineFinder lines{source};
    bool is_lua = false;          // Restated from a snort.lua.
    bool with_commented = false;  // Tuning may turn on the rules that are commented out in it.
    bool has_policies = false;
    DialectSigns signs{};
};

// What stands between two includes.
struct Passage {
    RuleFile* file;
    std::string_view text;
};

struct RuleSources {
    std::deque<SourceFile> texts{};  // Those that the caller does not own.
    std::deque<RuleFile> files{};
    std::vector<Passage> passages{};  // In the order in which they take effect.
    bool has_snort_conf = false;
    RuleStates states{};
    Reputation reputation{};
    std::vector<UnusedSetting> unused{};
    std::vector<std::string> used_variables{};
    std::vector<Diagnostic> diagnostics{};
};

// Fills `sources`, which then borrows from `files`. Fails at a limit or a Lua error.
Result<void, Diagnostic> read_sources(std::span<const SourceFile> files,
                                      std::span<const Variable> variables,
                                      const ReadInclude& read_include, bool is_tuned,
                                      RuleSources& sources);

// Whether read_sources has dealt with the statement, so that the second pass must not.
bool is_settled(const Statement& statement);

// The refusal of input with more than rule_limit::diagnostics.
Diagnostic too_many_faults(const Diagnostic& last);

}  // namespace fyke

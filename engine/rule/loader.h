// Loads rule files, with the variables, includes, classes and filters that come in them. A rule is
// either loaded whole, or listed with the cause, or off. A snort.conf is such a file too, and one
// named *.lua is run as a snort.lua. Each of their settings is applied or is listed as unused.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "engine/base/diagnostic.h"
#include "engine/base/result.h"
#include "engine/rule/list_sources.h"
#include "engine/rule/rule.h"
#include "engine/rule/source_file.h"
#include "engine/rule/tuning.h"

namespace fyke {

struct SkippedRule {
    std::uint32_t sid = 0;  // 0 if it is not known.
    std::string file;
    std::size_t line = 0;
    std::string cause;
};

// Names in loaded rules that stand for nothing, each with the sid of the first rule that has it.
struct UnknownNames {
    std::map<std::string, std::uint32_t> services{};
    std::map<std::string, std::uint32_t> flowbits{};  // Tested, but set by no rule.
    std::map<std::string, std::uint32_t> classes{};
};

struct LoadedRules {
    std::vector<Rule> rules;
    std::vector<SkippedRule> skipped;
    // An error for each skipped rule and for each other bad line; and warnings.
    std::vector<Diagnostic> diagnostics;
    // From reference.config: what goes before a reference's identifier to make its URL.
    std::map<std::string, std::string> reference_urls;
    TuningReport tuned;
    std::vector<UnusedSetting> unused_settings;
    UnknownNames unknown;
};

// `variables` win over those that the files define. Fails if one of them is invalid, or an address
// in `tuning`; at a Lua error; and beyond a limit in input_limits.h. A *.rules file is read once,
// however often it is named.
Result<LoadedRules, Diagnostic> load_rules(std::span<const SourceFile> files,
                                           std::span<const Variable> variables,
                                           const ReadInclude& read_include,
                                           const Tuning& tuning = {},
                                           const ListSources& lists = {});

// Whether the file is a snort.conf or a snort.lua, whatever else it may be meant to be.
bool is_snort_configuration(const SourceFile& file);

}  // namespace fyke

// Loads rule files, with the variables, includes, classes and filters that come in them. A rule is
// either loaded whole, or listed with the cause, or off. A snort.conf is such a file too, and one
// named *.lua is read as a snort.lua: what is not about rules in them is listed in a note.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "engine/base/diagnostic.h"
#include "engine/base/result.h"
#include "engine/rule/rule.h"
#include "engine/rule/tuning.h"

namespace fyke {

struct SourceFile {
    std::string path;
    std::string text;
};

// Reads what `include PATH` names, in the file at `including`.
using ReadInclude =
    std::function<Result<SourceFile>(const std::string& including, const std::string& path)>;

struct Variable {
    std::string name;
    std::string value;
};

struct SkippedRule {
    std::uint32_t sid = 0;  // 0 if it is not known.
    std::string file;
    std::size_t line = 0;
    std::string cause;
};

struct LoadedRules {
    std::vector<Rule> rules;
    std::vector<SkippedRule> skipped;
    // An error for each skipped rule and for each other bad line; and warnings and notes.
    std::vector<Diagnostic> diagnostics;
    // From reference.config: what goes before a reference's identifier to make its URL.
    std::map<std::string, std::string> reference_urls;
    TuningReport tuned;
};

// `variables` win over those that the files define. Fails only if one of them is invalid, or an
// address in `tuning`. A *.rules file is read once, however often it is named.
Result<LoadedRules, Diagnostic> load_rules(std::span<const SourceFile> files,
                                           std::span<const Variable> variables,
                                           const ReadInclude& read_include,
                                           const Tuning& tuning = {});

// Whether the file is a snort.conf or a snort.lua, whatever else it may be meant to be.
bool is_snort_configuration(const SourceFile& file);

}  // namespace fyke

// Loads rules from files that exist only in the test.
#pragma once

#include <array>
#include <map>
#include <string>

#include "engine/rule/loader.h"

namespace fyke::testing {

using Disk = std::map<std::string, std::string>;

inline Result<LoadedRules, Diagnostic> load_from(const SourceFile& file, const Disk& disk = {},
                                                 const std::vector<Variable>& variables = {},
                                                 const Tuning& tuning = {}) {
    const auto read = [&](const std::string& including, std::string path) -> Result<SourceFile> {
        path.insert(0, including.substr(0, including.rfind('/') + 1));
        if (!disk.contains(path)) return fail("cannot read " + path);
        return SourceFile{path, disk.at(path)};
    };
    return load_rules({&file, 1}, variables, read, tuning);
}

// Such as "1:alert 2:block", and then each diagnostic; or else the refusal.
inline std::string outcome(const Result<LoadedRules, Diagnostic>& loaded) {
    if (!loaded) return "refused: " + render(loaded.error());
    constexpr std::array actions{":alert", ":drop", ":block", ":reject", ":pass"};
    std::string text;
    for (const Rule& rule : loaded->rules)
        text += (text.empty() ? "" : " ") + std::to_string(rule.signature.sid) +
                actions.at(static_cast<std::size_t>(rule.signature.action));
    for (const Diagnostic& diagnostic : loaded->diagnostics) text += "\n" + render(diagnostic);
    return text;
}

}  // namespace fyke::testing

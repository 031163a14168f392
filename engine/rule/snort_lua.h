// Takes from a snort.lua what bears on rules, and restates it in the language of rule files.
#pragma once

#include <string>
#include <vector>

#include "engine/rule/loader.h"

namespace fyke {

struct SnortLua {
    // Variables, classes, references, filters, and then rules and includes. Each is under the path
    // and at the line where its Lua was written.
    std::vector<SourceFile> pieces{};
    std::vector<std::string> unused{};
    std::vector<Diagnostic> faults{};
};

SnortLua read_snort_lua(const SourceFile& file, const ReadInclude& read_include);

}  // namespace fyke

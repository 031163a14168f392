// Runs another program to its end. No shell is involved, so an argument is only ever an argument.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/base/result.h"

namespace fyke {

struct ToolCall {
    std::vector<std::string> arguments;  // The first is looked for in PATH.
    std::string_view package;            // Debian's, to name if the program is missing.
    std::string folder = ".";            // Where it runs.
};

// What it wrote to standard output and standard error. If it fails, the error quotes that.
Result<std::string> run_tool(const ToolCall& call);

}  // namespace fyke

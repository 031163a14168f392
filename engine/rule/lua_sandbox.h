// Runs a Lua configuration and returns its globals as plain data. The script has the safe base
// functions, `string`, `table`, `math`, `os.getenv` and includes of text, within limits on its
// steps and memory. It can neither write a file nor start a program.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/base/diagnostic.h"
#include "engine/rule/source_file.h"

namespace fyke {

// Tables are copied only as deep as Snort's settings go.
struct LuaValue {
    std::string key{};                  // Empty in a list.
    std::optional<std::string> text{};  // A string, a number, or "true" or "false".
    const void* table = nullptr;        // Tells whether two values were the same table.
    std::vector<LuaValue> fields{};     // In the order of their keys.
    std::vector<LuaValue> items{};
};

struct LuaPlace {
    std::string file;
    std::size_t line = 1;
};

struct LuaRun {
    LuaValue globals{};
    std::map<std::string, LuaPlace> places{};  // Where each global was last assigned.
    std::vector<SourceFile> files{};           // All that ran.
    std::vector<std::string> helper_names{};   // Globals that it declared to be no settings.
    std::vector<std::string> pinned_and_read{};
    std::vector<Diagnostic> missing_includes{};
};

// The `pinned` globals keep their values, whatever the script assigns. Fails at a Lua error.
Result<LuaRun, Diagnostic> run_lua(const SourceFile& file, std::span<const Variable> pinned,
                                   const ReadInclude& read_include);

}  // namespace fyke

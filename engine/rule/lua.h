// Reads what a Lua file plainly says, without running it: assignments of strings, numbers, names,
// concatenations and tables, and Snort's `include`. Any other value is unknown, and any other
// statement is passed over.
#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "engine/rule/loader.h"

namespace fyke {

struct LuaTable;

struct LuaValue {
    std::optional<std::string> text{};  // A string or a number.
    LuaTable* table = nullptr;          // With neither, the value is unknown.
    std::string copied_from{};          // The variable, if the expression was just that.
    std::string file{};                 // Where it was written.
    std::size_t line = 0;
};

struct LuaTable {
    std::map<std::string, LuaValue, std::less<>> fields;
    std::vector<LuaValue> items;
};

struct LuaState {
    std::deque<LuaTable> tables{1};  // Owns them all. The first holds the globals.
    std::set<std::string> read_names{};
    std::vector<std::string> passed_over{};  // Such as "the 'if' at line 7 of snort.lua".
    std::vector<Diagnostic> faults{};
};

void read_lua(const SourceFile& file, const ReadInclude& read_include, LuaState& state);

}  // namespace fyke

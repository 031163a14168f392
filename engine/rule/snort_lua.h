// Takes from a snort.lua that has run what bears on rules, and restates it in the language of rule
// files.
#pragma once

#include <vector>

#include "engine/rule/lua_sandbox.h"
#include "engine/rule/rule_states.h"
#include "engine/rule/source_file.h"

namespace fyke {

struct SnortLua {
    // Variables, classes, references, filters and lists, under the path and line of their tables.
    std::vector<SourceFile> settings{};
    std::vector<SourceFile> rules{};  // With includes and states.
    std::vector<UnusedSetting> unused{};
};

SnortLua restate_snort_lua(const LuaRun& run, IpsDefaults& defaults);

}  // namespace fyke

// What it means that fyke does not apply one of Snort's own settings. A setting is taken to matter
// unless it is known not to.
#pragma once

#include <optional>
#include <string_view>

#include "engine/rule/source_file.h"
#include "engine/rule/statement.h"

namespace fyke {

// Whether it is a line of a snort.conf that sets up Snort itself, such as a `preprocessor`.
bool is_snort2_setting(const Statement& statement);

// Such as "preprocessor frag3_global", with no place.
UnusedSetting unused_snort2_setting(const Statement& statement);

enum class SnortModule {
    harmless,  // Output, tuning for speed, or no module at all.
    built_in,  // An inspector that fyke always runs, or a table of parameters.
    lacking,   // It matters even with no parameter; or it is a module's name, misspelt.
};

// Of a global table in a snort.lua.
SnortModule kind_of_module(std::string_view name);

// `name` is such as "ips.mode".
bool parameter_matters(std::string_view name, std::string_view value);

}  // namespace fyke

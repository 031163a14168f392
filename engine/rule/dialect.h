// Telling the syntaxes of Snort 2, Snort 3 and Suricata apart, and from what fyke does not run.
//
// They share most keywords but not their meaning: in Snort 2 and Suricata `http_uri` applies to the
// content before it, and in Snort 3 to all that follows.
#pragma once

#include <optional>

#include "engine/rule/keyword.h"
#include "engine/rule/statement.h"

namespace fyke {

// None if the rule could be either, in which case its file and the configuration decide.
std::optional<Dialect> dialect_of(const Statement& rule);

bool has_snort3_options(const Statement& rule);

// Why this is no rule for fyke, such as a stub of one that is built into Snort.
std::optional<Fault> foreign_rule(const Statement& rule);

// Turns the buffers that Snort 2's options name for themselves into Select checks.
void lower_own_buffers(Draft& draft);

}  // namespace fyke

// How an engine took each distinct regex of a rule set, by itself and with no fallback.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/system/json.h"
#include "engine/compile/rule_set.h"
#include "engine/match/contract.h"

namespace fyke {

struct RegexReport {
    std::string regex;  // As /regex/flags.
    Placement placement;
    std::vector<std::uint32_t> sids{};
};

// In order of each one's lowest sid.
std::vector<RegexReport> report_regexes(const RuleSet& rules, std::string_view engine);

std::string report_line(const RegexReport& report);
std::string report_summary(std::span<const RegexReport> reports);

// Adds members to the object that is open.
void write_report(JsonWriter& json, std::span<const RegexReport> reports);

}  // namespace fyke

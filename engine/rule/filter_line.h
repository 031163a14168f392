// The lines of a threshold.conf or threshold.config: `suppress`, `rate_filter`, and `event_filter`
// with its old name `threshold`.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "engine/rule/definitions.h"
#include "engine/rule/keyword.h"
#include "engine/rule/rule.h"
#include "engine/rule/source_file.h"

namespace fyke {

struct FilterLine {
    std::uint32_t gid = 0;  // 0 for every generator,
    std::uint32_t sid = 0;  // and for every rule.
    std::variant<Suppression, EventFilter, RateFilter> filter{};
    bool drop_is_by_dialect = false;  // A rate filter says `drop`, which is stored as Snort's.
    std::string file{};
    std::size_t line = 0;
};

// `track`, `count` and `seconds`.
Rate parse_rate(Arguments& arguments);

// `text` is what follows the keyword.
Parsed<FilterLine> parse_filter_line(std::string_view keyword, std::string_view text,
                                     Dialect dialect, Definitions& definitions);

// A filter for one sid replaces the rule's own. One for many is for the rules that have none,
// and one for a generator wins over one for all. Returns the rate filters that are for no rule
// here, such as Snort's own count of connections.
std::vector<UnusedSetting> apply_filter_lines(std::span<const FilterLine> lines,
                                              std::span<Rule> rules);

}  // namespace fyke

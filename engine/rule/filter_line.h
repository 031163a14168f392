// The lines of a threshold.conf: `suppress`, `event_filter` and its old name `threshold`.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <variant>

#include "engine/rule/definitions.h"
#include "engine/rule/rule.h"

namespace fyke {

struct FilterLine {
    std::uint32_t gid = 0;  // 0 for every generator,
    std::uint32_t sid = 0;  // and for every rule.
    std::variant<Suppression, EventFilter> filter{};
};

// `text` is what follows the keyword.
Parsed<FilterLine> parse_filter_line(std::string_view keyword, std::string_view text,
                                     Definitions& definitions);

// A filter for one sid replaces the rule's own. One for many is for the rules that have none,
// and one for a generator wins over one for all.
void apply_filter_lines(std::span<const FilterLine> lines, std::span<Rule> rules);

}  // namespace fyke

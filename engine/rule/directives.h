// The lines of a rule file that are not rules: variables, classes, references and filters.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "engine/rule/definitions.h"
#include "engine/rule/filter_line.h"
#include "engine/rule/keyword.h"
#include "engine/rule/statement.h"

namespace fyke {

// What those lines have said so far.
struct Directives {
    Definitions definitions{};
    std::vector<FilterLine> filters{};
    std::map<std::string, std::string> reference_urls{};

    // `dialect` says what `drop` means in a rate_filter.
    Parsed<void> obey(const Statement& statement, Dialect dialect, const std::string& file,
                      std::size_t line);
};

}  // namespace fyke

// Reads a file of rules or settings, and stops as soon as it is beyond the limits.
#pragma once

#include <optional>
#include <string>

#include "engine/rule/input_limits.h"
#include "engine/rule/source_file.h"

namespace fyke {

class RuleTextReader {
public:
    // The bytes of an archive, or else text. UTF-16 with a byte-order mark becomes UTF-8.
    Result<SourceFile> read(const std::string& path);

    TextBudget& budget() { return budget_; }

    // The error of the read that met a limit, if one did. No later read succeeds.
    const std::optional<std::string>& excess() const { return excess_; }

private:
    TextBudget budget_;
    std::optional<std::string> excess_;
};

}  // namespace fyke

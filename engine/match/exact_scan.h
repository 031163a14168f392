// Every match end of some patterns in one buffer, the same on every engine: where the engine has
// only a superset and a hit, PCRE2 decides.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/base/result.h"
#include "engine/match/contract.h"

namespace fyke {

struct ExactScan {
    // A pattern of which some ends, or all, may be missing.
    struct Gap {
        enum class Kind { refused, out_of_budget };

        PatternId pattern = 0;
        Kind kind = Kind::refused;
        std::string cause{};  // Why it was refused.
    };

    std::vector<Hit> hits;  // All true. By end, and then by pattern.
    std::vector<Gap> gaps;  // By pattern.
};

// `budget` is in PCRE2's steps, for each pattern that needs it.
Result<ExactScan> scan_exactly(const Engine& engine, std::vector<Pattern> patterns, Bytes bytes,
                               std::uint32_t budget);

}  // namespace fyke

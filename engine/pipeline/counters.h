// What a pipeline has counted. Always, received = forwarded + dropped.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "engine/base/tally.h"
#include "engine/packet/defect.h"
#include "engine/pipeline/record.h"

namespace fyke {

struct Counters : InspectionCounts {
    std::uint64_t received = 0;
    std::uint64_t forwarded = 0;
    std::uint64_t bytes = 0;
    std::uint64_t alerts = 0;
    std::uint64_t bad_checksums = 0;
    std::uint64_t flows = 0;
    std::uint64_t encrypted_bytes = 0;  // Ciphertext that no rule was shown.
    std::uint64_t spared = 0;           // Forwarded only because of monitor mode.
    std::array<std::uint64_t, verdict_count> drops{};
    std::array<std::uint64_t, defect_count> defects{};

    std::uint64_t dropped() const noexcept;
    std::uint64_t limit_total() const noexcept;
    Counters& operator+=(const Counters& other) noexcept;
};

struct Count {
    std::string_view name;
    std::uint64_t value = 0;
};

// These list zeros too.
std::vector<Count> drops_by_reason(const Counters& counters);
std::vector<Count> defects_by_kind(const Counters& counters);
std::vector<Count> events_by_name(const Counters& counters);
std::vector<Count> limit_hits(const Counters& counters);

}  // namespace fyke

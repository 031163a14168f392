// The account of a run. Every frame is in it once: received = forwarded + dropped.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "daemon/devices/counters.h"
#include "daemon/ports/port_counts.h"
#include "engine/pipeline/counters.h"

namespace fyke {

struct Totals {
    Counters pipeline{};
    std::uint64_t filtered = 0;  // Forwarded uninspected, since the BPF filter did not match.
    std::uint64_t bypassed = 0;  // The same, since an address was listed.
    std::optional<PortCounts> ports{};  // None in replay.
    std::uint64_t alerts_lost = 0;
    std::uint64_t records = 0;  // Beside alerts.
    std::uint64_t records_lost = 0;
    std::uint64_t tagged_saved = 0;
    std::uint64_t tagged_lost = 0;
    std::uint64_t files_stored = 0;
    std::vector<Count> files_lost{};  // By cause.

    std::uint64_t received() const;
    std::uint64_t forwarded() const;
    std::uint64_t dropped() const;
    std::vector<Count> drops() const;  // By reason.
    std::uint64_t uninspected_bytes() const;

    // All but the ports' and the files', which are not counted by worker.
    Totals& operator+=(const Totals& other);
};

std::string summary_row(std::string_view name, std::uint64_t value, std::string_view remark = {});

// For people, a line at a time.
std::vector<std::string> summary(const Totals& totals);
std::vector<std::string> summary(const DeviceCounters& counters);  // Empty if it had no job.

}  // namespace fyke

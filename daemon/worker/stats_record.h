// A run's totals as the body of EVE's `stats` record.
#pragma once

#include <chrono>

#include "daemon/worker/totals.h"
#include "engine/protocol/record_writer.h"

namespace fyke {

struct Gauges {
    std::chrono::seconds uptime{};
    std::uint64_t rules = 0;
    std::uint64_t open_flows = 0;
    std::uint64_t flow_memory = 0;
};

// Counters that Suricata has too are in `stats` under its names, and the rest are in `fyke`.
std::vector<std::uint8_t> stats_record(const Totals& totals, const Gauges& gauges);

}  // namespace fyke

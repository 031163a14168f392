// The host driver: a Matcher whose hits come from a circuit, over any transport.
//
// Each scanner has a transport to itself, and takes it only once the circuit has shown the right
// identity. No hit is lost: a job whose hits overflow, one that is too long, and every job that a
// fault or a reload leaves unanswered are scanned in software and counted. An answer that is wrong
// but could be true is found only by the self-test or an audit.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>

#include "daemon/devices/counters.h"
#include "daemon/devices/design.h"
#include "daemon/devices/transport.h"
#include "engine/match/contract.h"

namespace fyke {

struct DriverOptions {
    std::uint32_t most_hits = 8192;        // That the circuit reports for a job.
    std::chrono::seconds retry_after{10};  // How long software stands in after a fault.
    std::size_t scanners = 1;              // So many transports are opened ahead of need.
    bool has_self_test = false;            // A transport must first answer some known jobs.
    std::size_t audit = 0;                 // Unless 0, software too scans one job in so many.
    bool needs_circuit = true;             // If not, one that fails at the outset is just a fault.
    std::shared_ptr<DeviceCounters> counters = std::make_shared<DeviceCounters>();
};

// Fails if a needed circuit cannot be reached, or is not the design's. What the design declines is
// never reported. Software finds the ends of matches, even for a design that finds their starts.
Result<std::unique_ptr<Matcher>> device_matcher(const PatternSet& set, Design design,
                                                OpenTransport open, DriverOptions options);

}  // namespace fyke

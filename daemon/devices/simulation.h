// The transport to a simulated circuit. It plays the other end of the three buses, a clock at a
// time, on the caller's thread and only while the caller waits.
#pragma once

#include <cstdint>
#include <memory>

#include "daemon/devices/model/model_pins.h"
#include "daemon/devices/transport.h"

namespace fyke {

struct SimulationOptions {
    // So many clocks with no word moving are a time-out. Time is not the measure, since a
    // simulation on a busy machine is slow but not broken.
    std::uint64_t patience = 1 << 20;
    int stall_seed = 0;  // Unless it is 0, both streams stall at random.
};

// Resets the model first.
std::unique_ptr<DeviceTransport> simulate(std::shared_ptr<Model> model,
                                          const SimulationOptions& options);

}  // namespace fyke

// The way to one circuit, simulated or on a board: its registers and its two streams. A transport
// moves words and knows nothing of their meaning. One thread uses it at a time.
//
// No call waits for ever. After a fault the transport is of no more use, and the driver opens
// another.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "daemon/devices/wire.h"
#include "engine/base/result.h"
#include "engine/match/contract.h"

namespace fyke {

struct DeviceFault {
    std::string cause;
    bool is_timeout = false;
    bool is_displaced = false;  // Nothing is wrong, but the circuit is set up for other rules.
};

template <typename Value>
using DeviceResult = Result<Value, DeviceFault>;

// What makes a circuit ready for one rule set.
struct CircuitSetup {
    std::vector<std::pair<Register, std::uint32_t>> writes{};  // In order, with no job inside.
    std::vector<std::uint64_t> packet{};                       // Then this, which loads the tables.
    std::uint64_t hash = 0;                                    // Of both. It is never 0.
};

class DeviceTransport {
public:
    virtual ~DeviceTransport() = default;

    virtual DeviceResult<std::uint32_t> read(Register address) = 0;
    virtual DeviceResult<void> write(Register address, std::uint32_t value) = 0;

    // Returns when it has taken effect.
    virtual DeviceResult<void> set_up(const std::shared_ptr<const CircuitSetup>& setup);

    // The place for the next packet, so that its jobs are copied only once.
    virtual std::span<std::uint64_t> reserve(std::size_t words) = 0;

    // Queues that packet, and does not wait. It may be held back until more follow, or until
    // receive() asks for it. An answer of more than `most_records` is a fault, and a fault shows in
    // receive().
    virtual void send(std::size_t most_records) = 0;

    // The answer to the oldest packet, up to the record that closes it, and valid until the next
    // call. It is empty if it has not all come, which only Wait::no allows.
    virtual DeviceResult<std::span<const std::uint64_t>> receive(Wait wait) = 0;

    // All three in turn, while no other packet is on its way.
    DeviceResult<std::span<const std::uint64_t>> exchange(std::span<const std::uint64_t> packet,
                                                          std::size_t most_records = SIZE_MAX);

    // These two are for a transport that shares its circuit. While it is displaced, the circuit is
    // set up for newer rules and would refuse a packet. It is abandoned for a wrong answer.
    virtual bool is_displaced() { return false; }
    virtual void abandon(const DeviceFault& /*fault*/) {}
};

// Any thread may call it.
using OpenTransport = std::function<DeviceResult<std::unique_ptr<DeviceTransport>>()>;

}  // namespace fyke

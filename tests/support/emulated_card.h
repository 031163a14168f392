// A card without a circuit or FUSE, for tests of the driver and for timing it.
#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>

#include "daemon/card/xdma.h"
#include "daemon/devices/design.h"
#include "daemon/devices/shell_emulator.h"

namespace fyke {

// Appends the records that answer one packet of requests.
using AnswerPacket =
    std::function<void(std::span<const std::uint64_t> packet, std::vector<std::uint64_t>& records)>;

// As the shell of an `auto` design that was made for `set` would answer. Software's regexes stand
// in for the automata, and are busy if `is_busy` says so.
AnswerPacket emulate_circuit(const Design& design, const PatternSet& set, std::size_t lanes = 1,
                             const std::function<bool()>& is_busy = {});

class EmulatedCard : public CardFiles {
public:
    EmulatedCard(const ContentHash& identity, AnswerPacket answer)
        : identity_(identity), answer_(std::move(answer)) {}

    DeviceResult<std::uint32_t> read(Register address) override;
    DeviceResult<void> write(Register /*address*/, std::uint32_t /*value*/) override { return {}; }
    DeviceResult<std::size_t> send(Bytes bytes) override;  // Of one whole packet.
    DeviceResult<Bytes> receive() override;

private:
    ContentHash identity_;
    AnswerPacket answer_;
    std::vector<std::uint64_t> growing_;   // The writer's own.
    std::vector<std::uint64_t> received_;  // The reader's.

    std::mutex mutex_;
    std::condition_variable has_answer_;
    std::deque<std::vector<std::uint64_t>> answers_;  // Each up to a TLAST.
};

}  // namespace fyke

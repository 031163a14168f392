// Lets one thread sleep until another has work for it. Ringing costs a system call only if it does
// sleep, and a ring that comes first is not lost.
#pragma once

#include <poll.h>

#include <atomic>
#include <span>
#include <vector>

#include "daemon/system/file.h"
#include "engine/base/time.h"

namespace fyke {

class Doorbell {
public:
    // The sleeper also wakes when one of `descriptors` can be read.
    explicit Doorbell(std::span<const int> descriptors = {});

    void ring() noexcept;

    // For less than a second. False if one of the descriptors reports an error.
    bool wait(Duration most) noexcept { return wait(most, watched_.size()); }

    // The same, without a look at the descriptors.
    void wait_for_ring(Duration most) noexcept { wait(most, 1); }

private:
    bool wait(Duration most, std::size_t watched) noexcept;

    enum class State { awake, asleep, rung };

    Descriptor event_;
    std::vector<pollfd> watched_;
    std::atomic<State> state_ = State::awake;
};

}  // namespace fyke

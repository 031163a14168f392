// What can be made to go wrong with a simulated card.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/base/result.h"

namespace fyke {

struct InjectedFault {
    enum class Kind {
        delay,       // The answer is held back.
        short_read,  // The read returns only some of the bytes, and the next has the rest.
        error,       // The read fails, and its bytes are lost.
        corrupt,     // A hit is added, with a job, an accept bit or an offset that cannot be.
        flip,        // A bit of one record is flipped, which may leave it plausible.
        miss,        // The answer has no hits, and nothing in it shows that any are missing.
        vanish,      // The card leaves the bus, and comes back as if just switched on.
    };

    Kind kind = Kind::delay;
    std::uint64_t every = 1;  // It strikes one read in so many.
};

// From KIND:N.
Result<InjectedFault> parse_fault(std::string_view text);

}  // namespace fyke

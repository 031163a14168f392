// What a circuit has done for all the workers that use it.
#pragma once

#include <atomic>
#include <cstdint>

namespace fyke {

// The jobs in which a gate's literal hit, by what became of their regexes.
struct RegexJobs {
    std::uint64_t answered = 0;
    std::uint64_t busy = 0;
    std::uint64_t partial = 0;  // Not a whole buffer, or too long for the automata.
    std::uint64_t missing = 0;  // The circuit lacks them.
};

struct DeviceCounters {
    using Counter = std::atomic<std::uint64_t>;

    // All but the empty ones, whether the circuit answered or they were redone.
    Counter jobs{0};

    // Of the packets that the circuit answered. It is busy while a job is inside.
    Counter bytes{0};
    Counter busy_clocks{0};

    Counter audited{0};  // Jobs that software scanned too, and agreed on.

    // The jobs redone in software, by cause.
    Counter overflowed{0};
    Counter too_long{0};
    Counter unanswered{0};
    Counter reloading{0};  // The card was being set up for other rules.

    // As in RegexJobs.
    Counter regex_answered{0};
    Counter regex_busy{0};
    Counter regex_partial{0};
    Counter regex_missing{0};

    Counter timeouts{0};
    Counter other_faults{0};
    Counter recoveries{0};

    void add(const RegexJobs& counted) {
        regex_answered += counted.answered;
        regex_busy += counted.busy;
        regex_partial += counted.partial;
        regex_missing += counted.missing;
    }
};

}  // namespace fyke

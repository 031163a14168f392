// Judges from the length of a receive queue whether frames have to be shed. It needs nothing of a
// driver, so it serves every kind of port.
//
// A long queue alone is not overload. A burst that fits will drain, and a TCP transfer fills any
// queue, but slows down at its first loss and can then all be inspected. So, like a router's queue
// management (RFC 7567), the guard drops a TCP segment now and then while a queue stands. Overload
// is a queue that grows faster than TCP's slow start could make it, or that stays full regardless.
// Under overload, what is beyond half the queue is excess.
//
// Lengths are weights: an ordinary frame weighs 1, and a long one as many as it takes the room of.
#pragma once

#include <cstddef>

#include "daemon/ports/port.h"

namespace fyke {

class OverloadGuard {
public:
    // `headroom` is how much may arrive between two bursts without loss, if that is less.
    OverloadGuard(std::size_t capacity, std::size_t headroom);

    // Before each burst, with what has yet to be taken.
    void observe(std::size_t waiting, Time now);

    // In its place, while frames may not be shed.
    void stand_down();

    // Or for a port that only listens, which loses the frames that find its queue full.
    void listen(std::size_t waiting, Time now);

    bool has_excess() const { return has_excess_; }
    bool is_overloaded() const { return is_overloaded_ || was_full_; }  // Within the last second.
    bool is_strained() const { return surges_ > 0 || is_overloaded_; }

    // How many frames may be inspected before the queue needs another look.
    std::size_t burst_limit() const { return burst_limit_; }

    // For each frame as it is taken. False if it is to be dropped, as a signal to its sender.
    bool admits(const Frame& frame, std::size_t weight);

    // For each burst of admitted frames, as it leaves.
    void release(std::size_t frames, std::size_t weight, bool was_excess);

private:
    void measure(std::size_t backlog, Time now);

    std::size_t capacity_;
    std::size_t headroom_;
    std::size_t burst_limit_;
    std::size_t held_ = 0;
    std::size_t last_backlog_ = 0;
    std::size_t served_ = 0;            // Since that was measured.
    std::size_t inspected_frames_ = 0;  // The same.
    std::size_t surges_ = 0;            // Bursts in a row that arrivals far outran.
    std::size_t standing_ = 0;          // What was served and replaced while the queue was long,
    std::size_t full_ = 0;              // and what was served while it was nearly full.
    std::size_t frames_since_drop_ = 0;
    std::size_t weight_since_drop_ = 0;
    Time full_since_{};
    Time last_excess_{};
    bool stays_full_ = false;
    bool is_overloaded_ = false;
    bool has_excess_ = false;
    bool was_full_ = false;
};

}  // namespace fyke

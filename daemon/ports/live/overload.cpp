#include "daemon/ports/live/overload.h"

#include <algorithm>

#include "engine/packet/peek.h"

namespace fyke {
namespace {

constexpr std::size_t surge_ratio = 3;        // Slow start sends two frames for each that leaves.
constexpr std::size_t surges_in_flood = 3;    // A worker that was held up sees just one.
constexpr std::size_t first_burst_limit = 8;  // Nothing is known yet of how fast frames come.
constexpr std::size_t weight_between_drops = 48;
constexpr std::size_t frames_between_drops = 8;
constexpr Duration longest_full = std::chrono::milliseconds(100);  // For a very slow worker.
constexpr Duration overload_memory = std::chrono::seconds(1);

bool is_tcp_data(const Frame& frame) {
    const auto packet = peek_packet(frame);
    return packet && packet->transport == Transport::tcp && !packet->payload.empty();
}

}  // namespace

OverloadGuard::OverloadGuard(std::size_t capacity, std::size_t headroom)
    : capacity_(capacity),
      headroom_(std::min(headroom, capacity / 2)),
      burst_limit_(first_burst_limit) {}

void OverloadGuard::observe(std::size_t waiting, Time now) {
    const std::size_t backlog = waiting + held_;
    if (served_ > 0) measure(backlog, now);
    if (held_ == 0) last_backlog_ = backlog;
    if (backlog == 0) {
        burst_limit_ = std::min(burst_limit_, first_burst_limit);
        surges_ = 0;
    }

    is_overloaded_ = std::chrono::abs(now - last_excess_) < overload_memory;
    has_excess_ = waiting > 0 && backlog > capacity_ / 2 &&
                  (is_overloaded_ || surges_ >= surges_in_flood || stays_full_);
    if (has_excess_) last_excess_ = now;
}

void OverloadGuard::stand_down() {
    served_ = inspected_frames_ = surges_ = standing_ = full_ = 0;
    burst_limit_ = wire_burst_size;
    stays_full_ = is_overloaded_ = has_excess_ = false;
}

void OverloadGuard::listen(std::size_t waiting, Time now) {
    stand_down();
    if (waiting + held_ >= capacity_ - capacity_ / 32) last_excess_ = now;
    was_full_ = std::chrono::abs(now - last_excess_) < overload_memory;
}

void OverloadGuard::measure(std::size_t backlog, Time now) {
    const std::size_t arrived = std::max(backlog + served_, last_backlog_) - last_backlog_;
    const bool is_full = backlog + served_ >= capacity_ - capacity_ / 8;  // Or was, just now.
    standing_ = backlog > capacity_ / 4 ? standing_ + std::min(arrived, served_) : 0;
    if (full_ == 0) full_since_ = now;
    full_ = is_full ? full_ + served_ : 0;
    stays_full_ = full_ > capacity_ || (is_full && arrived > 0 && now - full_since_ > longest_full);
    if (inspected_frames_ > 0) {
        // A full queue hides how much more was on its way.
        const bool is_surge = arrived > surge_ratio * served_ || (is_full && surges_ > 1);
        surges_ = is_surge ? surges_ + 1 : 0;
        const std::size_t safe =
            headroom_ / 4 * inspected_frames_ / std::max<std::size_t>(arrived, 1);
        burst_limit_ =
            std::clamp<std::size_t>(safe, 1, std::min(2 * burst_limit_, wire_burst_size));
    }
    last_backlog_ = backlog;
    served_ = inspected_frames_ = 0;
}

bool OverloadGuard::admits(const Frame& frame, std::size_t weight) {
    ++frames_since_drop_;
    weight_since_drop_ += weight;
    // Senders that keep up an overload are not heeding the drops, so long frames get no more.
    const std::size_t fewest_frames = is_overloaded_ ? weight_between_drops : frames_between_drops;
    if (standing_ > capacity_ / 4 && weight_since_drop_ >= weight_between_drops &&
        frames_since_drop_ >= fewest_frames && is_tcp_data(frame)) {
        frames_since_drop_ = weight_since_drop_ = 0;
        return false;
    }
    held_ += weight;
    return true;
}

void OverloadGuard::release(std::size_t frames, std::size_t weight, bool was_excess) {
    held_ -= weight;
    served_ += weight;
    if (!was_excess) inspected_frames_ += frames;
}

}  // namespace fyke

#include "daemon/ports/live/nic_port.h"

#include <linux/if_ether.h>

#include <algorithm>
#include <utility>

namespace fyke {
namespace {

using namespace std::chrono_literals;

// An idle worker spins this many turns before it sleeps. Interfaces wake it; other ports it must
// come back to.
constexpr unsigned spins_before_sleep = 1000;
constexpr Duration sleep_until_woken = 100ms;
constexpr Duration sleep_between_polls = 50us;

constexpr std::size_t most_excess_bursts = 32;  // Before the other NICs have their turn.

// The kernel, and some drivers, discard a longer frame without a word.
bool fits(const NicFrame& received, std::size_t mtu) {
    constexpr std::size_t tag_size = 4;
    const Bytes bytes = received.frame.bytes;
    const Offload& offload = received.offload;
    const bool is_tagged = bytes.size() >= ETH_HLEN && be16(bytes, 12) == ETH_P_8021Q;
    const std::size_t longest =
        offload.gso_type != 0 ? offload.header_size + std::size_t{offload.segment_size} : SIZE_MAX;
    return bytes.size() == received.frame.wire_length &&
           std::min(bytes.size(), longest) <= mtu + ETH_HLEN + (is_tagged ? tag_size : 0);
}

std::vector<NicQueue*> queues_of(const SharedNics& shared, std::size_t index) {
    std::vector<NicQueue*> queues;
    queues.reserve(shared.nics.size());
    for (const auto& nic : shared.nics) queues.push_back(&nic->queue(index));
    return queues;
}

std::vector<int> descriptors_of(std::span<NicQueue* const> queues) {
    std::vector<int> descriptors(queues.size());
    std::ranges::transform(queues, descriptors.begin(), &NicQueue::descriptor);
    return descriptors;
}

}  // namespace

NicPort::NicPort(SharedNics& shared, std::size_t index)
    : shared_(shared), queues_(queues_of(shared, index)), bell_(descriptors_of(queues_)) {
    for (const auto& nic : shared.nics) guards_.emplace_back(nic->capacity(), nic->headroom());
}

void NicPort::attach() { std::ranges::for_each(queues_, &NicQueue::attach); }

std::span<const Frame> NicPort::receive() {
    is_draining_ = shared_.is_draining;
    ++idle_turns_;
    Burst& burst = held_.spare();
    for (std::size_t tried = 0; tried < queues_.size(); ++tried) {
        burst.nic = choose_nic();
        if (!fill(burst)) continue;
        held_.push();
        return std::span(burst.frames).first(burst.size);
    }
    return {};
}

// A flooded queue has to be shed faster than the others are inspected.
std::size_t NicPort::choose_nic() {
    if (excess_bursts_ % most_excess_bursts == 0) {
        excess_bursts_ = 0;
        last_nic_ = (last_nic_ + 1) % queues_.size();
    }
    return last_nic_;
}

// Every queue fills while one's burst is inspected.
std::size_t NicPort::burst_limit() const {
    std::size_t limit = guards_[last_nic_].burst_limit();
    for (const OverloadGuard& guard : guards_)
        if (guard.is_strained()) limit = std::min(limit, guard.burst_limit());
    return limit;
}

bool NicPort::fill(Burst& burst) {
    NicQueue& queue = *queues_[burst.nic];
    OverloadGuard& guard = guards_[burst.nic];
    const std::size_t waiting = queue.poll();
    const Time now = std::chrono::system_clock::now();
    if (!shared_.is_inline)
        guard.listen(waiting, now);
    else if (shared_.may_shed)
        guard.observe(waiting, now);
    else
        guard.stand_down();
    const bool is_excess = guard.has_excess();
    excess_bursts_ = is_excess ? excess_bursts_ + 1 : 0;
    if (waiting == 0) return false;
    idle_turns_ = 0;

    const std::size_t most = is_excess ? wire_burst_size : burst_limit();
    const auto received = std::span(burst.received).first(most);
    burst.size = 0;
    for (NicFrame& each : received.first(queue.receive(received))) {
        each.frame.time = now;
        each.frame.port_pair = static_cast<std::uint16_t>(burst.nic / (shared_.is_inline ? 2 : 1));
        each.frame.inlet = static_cast<std::uint8_t>(shared_.is_inline ? burst.nic % 2 + 1 : 0);
        each.frame.is_overloaded = guard.is_overloaded();
        each.frame.is_excess = is_excess;
        if (!admits(each, burst.nic)) {
            queue.release({&each, 1});
            continue;
        }
        burst.frames[burst.size] = each.frame;
        if (NicFrame& place = received[burst.size++]; &place != &each) std::swap(place, each);
    }
    return burst.size > 0;
}

bool NicPort::admits(const NicFrame& received, std::size_t from) {
    if (!shared_.is_inline) return true;
    if (!fits(received, shared_.states[from ^ 1].mtu)) {
        ++counters_.oversized;
        if (auto& flag = shared_.states[from].had_oversized; !flag) flag = true;
        return false;
    }
    if (guards_[from].admits(received.frame, received.weight)) return true;
    ++counters_.congestion;
    return false;
}

bool NicPort::is_strained() const {
    return std::ranges::any_of(guards_, &OverloadGuard::is_strained);
}

void NicPort::send(std::size_t /*cause*/, const Reply& reply) {
    if (shared_.is_inline) resets_.push_back(reply);
}

void NicPort::release(BurstMask dropped) {
    Burst& burst = held_.pop();
    if (shared_.is_inline)
        forward(burst, dropped);
    else
        counters_.forwarded += burst.size;
    queues_[burst.nic]->release(std::span(burst.received).first(burst.size));
    send_resets(burst);
    counters_.time(burst.frames[0].time, burst.size);
}

void NicPort::forward(Burst& burst, BurstMask dropped) {
    std::array<NicFrame*, wire_burst_size> kept;
    std::size_t count = 0;
    std::size_t weight = 0;
    for (std::size_t i = 0; i < burst.size; ++i) {
        weight += burst.received[i].weight;
        if (!dropped[i]) kept[count++] = &burst.received[i];
    }
    guards_[burst.nic].release(burst.size, weight, burst.frames[0].is_excess);
    if (count == 0) return;

    NicQueue& way_out = *queues_[burst.nic ^ 1];
    const bool is_down = way_out.is_down(burst.frames[0].time);
    const std::size_t sent = is_down ? 0 : way_out.send(std::span(kept).first(count));
    counters_.forwarded += sent;
    if (sent < count) (is_down ? counters_.link_down : counters_.send_failed) += count - sent;
}

// After their burst, since a receiver ignores a reset that overtakes data (RFC 5961, section 3.2).
void NicPort::send_resets(const Burst& cause) {
    for (const Reply& reset : resets_) {
        NicQueue& way_out = *queues_[reset.goes_back ? cause.nic : cause.nic ^ 1];
        NicFrame frame{.frame = {.bytes = reset.bytes}};
        if (way_out.is_down(cause.frames[0].time) || way_out.send(std::array{&frame}) == 0)
            ++counters_.resets_lost;
    }
    resets_.clear();
}

void NicPort::count_shed(std::size_t frames, std::size_t bytes) {
    counters_.shed += frames;
    counters_.shed_bytes += bytes;
}

bool NicPort::await_frames() {
    if (is_draining_) return idle_turns_ == 0;
    if (idle_turns_ < spins_before_sleep || shared_.busy_poll) return true;
    if (held_.size() > 0) {
        bell_.wait_for_ring(sleep_between_polls);
        return true;
    }
    const bool is_woken_by_frames =
        std::ranges::all_of(queues_, [](NicQueue* queue) { return queue->descriptor() >= 0; });
    if (!bell_.wait(is_woken_by_frames ? sleep_until_woken : sleep_between_polls))
        std::ranges::for_each(queues_, &NicQueue::clear_error);
    return true;
}

}  // namespace fyke

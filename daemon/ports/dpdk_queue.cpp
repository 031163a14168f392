#include "daemon/ports/dpdk_queue.h"

#include <rte_ethdev.h>
#include <rte_lcore.h>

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

constexpr std::uint32_t longest_datagram = RTE_ETHER_HDR_LEN + 65535;

Bytes bytes_of(const rte_mbuf* buffer) {
    return {rte_pktmbuf_mtod(buffer, const std::uint8_t*), buffer->data_len};
}

// Null if the pool has no buffer for it.
rte_mbuf* copy_of(Bytes bytes, rte_mempool* pool) {
    rte_mbuf* const buffer = rte_pktmbuf_alloc(pool);
    if (!buffer) return nullptr;
    if (char* const room = rte_pktmbuf_append(buffer, static_cast<std::uint16_t>(bytes.size()))) {
        as_text(bytes).copy(room, bytes.size());
        return buffer;
    }
    rte_pktmbuf_free(buffer);
    return nullptr;
}

// The kernel, and some drivers, discard a longer frame without a word.
bool fits(const rte_mbuf* buffer, std::size_t mtu) {
    const Bytes bytes = bytes_of(buffer);
    const bool is_tagged =
        bytes.size() >= RTE_ETHER_HDR_LEN && be16(bytes, 12) == RTE_ETHER_TYPE_VLAN;
    return buffer->nb_segs == 1 &&
           bytes.size() <= mtu + RTE_ETHER_HDR_LEN + (is_tagged ? RTE_VLAN_HLEN : 0);
}

// The af_packet driver does not tell how long a frame was before the ring cut it.
bool may_be_cut(const rte_mbuf* buffer, const EthernetPort& way_in) {
    return !way_in.sockets.empty() && buffer->pkt_len >= way_in.device.ring.capacity();
}

std::vector<int> descriptors_of(std::span<const EthernetPort> ports, std::size_t queue) {
    std::vector<int> descriptors;
    for (const EthernetPort& port : ports)
        if (!port.sockets.empty()) descriptors.push_back(port.sockets[queue].descriptor());
    return descriptors;
}

}  // namespace

PolledQueue::PolledQueue(SharedPorts& shared, std::uint16_t index)
    : shared_(shared),
      ports_(shared.ports),
      index_(index),
      bell_(descriptors_of(ports_, index)),
      has_backlog_(ports_.size()) {
    for (const EthernetPort& port : ports_) {
        inlets_.push_back({.taken = port.discarded[index]});
        turns_left_to_drain_ += port.ring_frames / wire_burst_size + 2;
    }
}

// Only a thread that DPDK knows has a cache of buffers.
void PolledQueue::attach() { rte_thread_register(); }

std::span<const Frame> PolledQueue::receive() {
    is_draining_ = shared_.is_draining;
    if (is_draining_ && turns_left_to_drain_ == 0) return {};
    if (is_draining_) --turns_left_to_drain_;

    ++idle_turns_;
    Burst& burst = held_.spare();
    for (std::size_t tried = 0; tried < ports_.size(); ++tried) {
        burst.port = std::exchange(next_port_, (next_port_ + 1) % ports_.size());
        if (!fill(burst, has_excess(burst.port))) continue;
        held_.push();
        most_held_ = std::max(most_held_, held_.size());
        return std::span(burst.frames).first(burst.size);
    }
    return {};
}

bool PolledQueue::holds(std::size_t port, std::size_t frames) const {
    const EthernetPort& way_in = ports_[port];
    if (!way_in.sockets.empty())
        return way_in.sockets[index_].has_received(inlets_[port].taken + frames - 1);
    // A card keeps some of its descriptors back.
    const std::size_t offset = std::min(frames, way_in.ring_frames * 7 / 8);
    return rte_eth_rx_descriptor_status(way_in.id, index_, static_cast<std::uint16_t>(offset)) ==
           RTE_ETH_RX_DESC_DONE;
}

// A bulk transfer fills any ring, but slows down at its first loss, and is then all inspected. So
// overload is a ring that stays full while it is emptied twice over. From then until it runs dry,
// what is more than half a ring is excess, which the workers shed where they may.
//
// A steering thread gives back several bursts at once, and then takes as many. The room that this
// makes in the ring is no relief, so they all count as taken from a full ring.
bool PolledQueue::has_excess(std::size_t port) {
    Inlet& inlet = inlets_[port];
    if (!shared_.is_inline || !shared_.may_shed) {
        inlet = {.taken = inlet.taken};
        return false;
    }
    const std::size_t ring = ports_[port].ring_frames;
    inlet.is_overloaded |= inlet.strain > 2 * ring;
    if (inlet.is_overloaded) return holds(port, ring / 2);
    if (inlet.was_busy && holds(port, ring)) {
        const std::size_t room = std::max(most_held_, held_.size() + 1) - held_.size();
        inlet.backlog = std::min(room * wire_burst_size, ring);
    }
    return false;
}

void PolledQueue::count_taken(Inlet& inlet, std::size_t count) const {
    const std::size_t strained = std::min(inlet.backlog, count);
    inlet.taken += count;
    inlet.backlog -= strained;
    inlet.strain = std::max(inlet.strain + 2 * strained, count) - count;
    inlet.was_busy |= count == wire_burst_size;
    // The ring has run dry only if its frames are not merely waiting for a worker instead.
    if (count < wire_burst_size && held_.size() == 0) inlet = {.taken = inlet.taken};
}

bool PolledQueue::is_overloaded() const {
    return std::ranges::any_of(inlets_, &Inlet::is_overloaded);
}

// Returns how many buffers it took off the ring.
std::size_t PolledQueue::take(Burst& burst) {
    const EthernetPort& port = ports_[burst.port];
    if (port.sockets.empty())
        return rte_eth_rx_burst(port.id, index_, burst.buffers.data(), wire_burst_size);

    // These are gone once the driver has given the slots back.
    std::array<std::uint16_t, wire_burst_size> tag_types;
    const PacketSocket& socket = port.sockets[index_];
    const std::uint64_t first = inlets_[burst.port].taken;
    std::uint16_t count = 0;
    for (; count < wire_burst_size && socket.has_received(first + count); ++count)
        tag_types[count] = socket.tag_type(first + count);
    count = rte_eth_rx_burst(port.id, index_, burst.buffers.data(), count);
    for (std::size_t i = 0; i < count; ++i)
        if (tag_types[i] != 0)
            rte_pktmbuf_mtod(burst.buffers[i], rte_ether_hdr*)->ether_type =
                rte_cpu_to_be_16(tag_types[i]);
    return count;
}

bool PolledQueue::fill(Burst& burst, bool is_excess) {
    const EthernetPort& port = ports_[burst.port];
    const std::size_t count = take(burst);
    count_taken(inlets_[burst.port], count);
    if (count == 0) return false;
    idle_turns_ = 0;

    const Time now = std::chrono::system_clock::now();
    const auto pair = static_cast<std::uint16_t>(shared_.is_inline ? burst.port / 2 : burst.port);
    const auto inlet_number = static_cast<std::uint8_t>(shared_.is_inline ? burst.port % 2 + 1 : 0);
    burst.size = 0;
    for (rte_mbuf* buffer : std::span(burst.buffers).first(count)) {
        const bool is_cut = may_be_cut(buffer, port);
        if (shared_.is_inline && (is_cut || !fits(buffer, shared_.states[burst.port ^ 1].mtu))) {
            drop_oversized(buffer, burst.port);
            continue;
        }
        burst.buffers[burst.size] = buffer;
        burst.frames[burst.size++] = {.bytes = bytes_of(buffer),
                                      .wire_length = is_cut ? longest_datagram : buffer->pkt_len,
                                      .time = now,
                                      .port_pair = pair,
                                      .inlet = inlet_number,
                                      .is_excess = is_excess};
    }
    return burst.size > 0;
}

void PolledQueue::send(std::size_t /*cause*/, const Reply& reply) {
    if (!shared_.is_inline) return;
    const Burst& cause = held_.oldest();
    const std::size_t to = reply.goes_back ? cause.port : cause.port ^ 1;
    rte_mbuf* buffer = is_down(to) ? nullptr : copy_of(reply.bytes, cause.buffers[0]->pool);
    if (buffer)
        resets_.push_back({to, buffer});
    else
        ++resets_lost_;
}

// After their burst, since a receiver ignores a reset that overtakes data (RFC 5961, section 3.2).
void PolledQueue::transmit_resets() {
    for (auto& [to, buffer] : resets_) {
        if (transmit(to, {&buffer, 1}) == 1) continue;
        rte_pktmbuf_free(buffer);
        ++resets_lost_;
    }
    resets_.clear();
}

bool PolledQueue::is_down(std::size_t port) const {
    return shared_.states[port].was_down && !ports_[port].has_link();
}

void PolledQueue::release(BurstMask dropped) {
    Burst& burst = held_.pop();
    std::size_t kept = 0;
    for (std::size_t i = 0; i < burst.size; ++i) {
        if (shared_.is_inline && !dropped[i])
            burst.buffers[kept++] = burst.buffers[i];
        else
            rte_pktmbuf_free(burst.buffers[i]);
    }
    if (kept > 0) forward(burst.port, std::span(burst.buffers).first(kept));
    transmit_resets();
    if (!shared_.is_inline) forwarded_ += burst.size;
    time(burst);
}

// Returns how many it took. They leave in order, so none goes past those in a socket's ring.
std::size_t PolledQueue::transmit(std::size_t to, std::span<rte_mbuf*> buffers) {
    const EthernetPort& port = ports_[to];
    std::size_t sent = 0;
    if (!port.sockets.empty() && (!has_backlog_[to] || port.sockets[index_].flush())) {
        std::array<Bytes, wire_burst_size> frames;
        std::ranges::transform(buffers, frames.begin(), bytes_of);
        sent = port.sockets[index_].send_now(std::span(frames).first(buffers.size()));
        rte_pktmbuf_free_bulk(buffers.data(), static_cast<unsigned>(sent));
    }
    const auto left = static_cast<std::uint16_t>(buffers.size() - sent);
    has_backlog_[to] = left > 0;
    return left > 0 ? sent + rte_eth_tx_burst(port.id, index_, &buffers[sent], left) : sent;
}

void PolledQueue::forward(std::size_t from, std::span<rte_mbuf*> buffers) {
    const bool has_no_link = is_down(from ^ 1);
    const std::size_t count = buffers.size();
    const std::size_t sent = has_no_link ? 0 : transmit(from ^ 1, buffers);
    forwarded_ += sent;
    if (sent == count) return;
    rte_pktmbuf_free_bulk(buffers.data() + sent, static_cast<unsigned>(count - sent));
    (has_no_link ? link_down_ : send_failed_) += count - sent;
}

void PolledQueue::count_shed(std::size_t frames, std::size_t bytes) {
    shed_ += frames;
    shed_bytes_ += bytes;
}

void PolledQueue::time(const Burst& burst) {
    const Duration took = std::max(std::chrono::system_clock::now() - burst.frames[0].time, 0ns);
    const auto& bounds = Latencies::bounds_us;
    const auto microseconds = std::chrono::ceil<std::chrono::microseconds>(took).count();
    latencies_[static_cast<std::size_t>(std::ranges::lower_bound(bounds, microseconds) -
                                        bounds.begin())] += burst.size;
    latency_ns_ += static_cast<std::uint64_t>(took.count()) * burst.size;
}

bool PolledQueue::await_frames() {
    if (is_draining_) return idle_turns_ == 0 && turns_left_to_drain_ > 0;
    if (idle_turns_ < spins_before_sleep) return true;
    if (shared_.busy_poll && idle_turns_ % spins_before_sleep != 0) return true;

    bool is_woken_by_frames = true;
    for (std::size_t port = 0; port < ports_.size(); ++port) {
        if (ports_[port].sockets.empty())
            is_woken_by_frames = false;
        else if (has_backlog_[port])
            has_backlog_[port] = !ports_[port].sockets[index_].flush();
    }
    if (shared_.busy_poll ||
        bell_.wait(is_woken_by_frames ? sleep_until_woken : sleep_between_polls))
        return true;
    for (const EthernetPort& port : ports_)
        if (!port.sockets.empty()) port.sockets[index_].clear_error();
    return true;
}

void PolledQueue::drop_oversized(rte_mbuf* buffer, std::size_t from) {
    rte_pktmbuf_free(buffer);
    ++oversized_;
    if (auto& flag = shared_.states[from].had_oversized; !flag) flag = true;
}

void PolledQueue::add_counts(PortCounts& counts) const {
    counts.shed += shed_;
    counts.shed_bytes += shed_bytes_;
    counts.forwarded += forwarded_;
    counts.oversized += oversized_;
    counts.link_down += link_down_;
    counts.send_failed += send_failed_;
    counts.resets_lost += resets_lost_;
    counts.latencies.sum += Duration(latency_ns_.load());
    for (std::size_t i = 0; i < latencies_.size(); ++i) counts.latencies.frames[i] += latencies_[i];
}

}  // namespace fyke

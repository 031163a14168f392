#include "daemon/ports/nfqueue/queue_port.h"

#include <algorithm>

#include "daemon/ports/live/offloads.h"
#include "engine/base/hash.h"
#include "engine/packet/peek.h"
#include "engine/packet/refusal.h"

namespace fyke {
namespace {

using namespace std::chrono_literals;

constexpr unsigned polls_before_sleep = 100;
constexpr std::size_t buffer_bytes_per_packet = 2048;  // About what an ordinary one takes.
constexpr std::size_t cached_burst_bytes = 256 << 10;

// Packets that were queued before their flow was marked keep coming for about so long.
constexpr Duration remark_period = 100ms;

std::size_t weight_of(const QueuedPacket& packet) {
    return 1 + packet.bytes.size() / buffer_bytes_per_packet;
}

// The kernel does not say where the parts of a merged packet end, which only to TCP is all one. Nor
// does it say where a checksum is to be written, and a virtual machine can choose any two bytes. It
// refuses such a choice as it segments TCP, but other packets must be finished before inspection.
// False if only the kernel can do that.
bool settle_offload(QueuedPacket& packet) {
    if (packet.is_merged) {
        const auto merged = peek_packet({.bytes = packet.bytes, .link = LinkType::raw_ip});
        return !packet.is_cut && merged && may_stay_merged(*merged);
    }
    if (!packet.has_offloaded_checksum || packet.is_cut) return true;
    packet.is_changed = packet.may_be_changed && finish_outermost_checksum(packet.bytes);
    return packet.is_changed;
}

}  // namespace

QueuePort::QueuePort(QueueSocket socket, Conntrack conntrack, ResetSender resets,
                     const Settings& settings)
    : socket_(std::move(socket)),
      conntrack_(std::move(conntrack)),
      reset_sender_(std::move(resets)),
      settings_(settings.nfqueue),
      unmarked_lifetime_(settings.pipeline.timeouts.datagram),
      busy_poll_(settings.workers.busy_poll),
      bell_(std::array{socket_.descriptor()}),
      guard_(socket_.usage().buffer / buffer_bytes_per_packet, SIZE_MAX) {}

std::span<const Frame> QueuePort::receive() {
    is_ending_ = is_draining_;
    ++idle_turns_;
    const Time now = std::chrono::system_clock::now();
    update_fail_open(now);
    const std::size_t waiting = socket_.usage().waiting_bytes;
    if (may_shed_)
        guard_.observe((waiting + buffer_bytes_per_packet - 1) / buffer_bytes_per_packet, now);
    else
        guard_.stand_down();
    if (waiting == 0) return {};
    idle_turns_ = 0;

    Burst& burst = held_.spare();
    burst.size = burst.weight = 0;
    std::array<QueuedPacket, wire_burst_size> packets;
    const std::size_t most =
        std::min(burst_room_, guard_.has_excess() ? wire_burst_size : guard_.burst_limit());
    const std::size_t count = socket_.receive(burst.buffers, std::span(packets).first(most));
    for (QueuedPacket& packet : std::span(packets).first(count)) take(packet, now, burst);
    if (burst.size == 0) return {};
    burst_room_ = cached_burst_bytes / buffer_bytes_per_packet * burst.size / burst.weight;
    held_.push();
    return std::span(burst.frames).first(burst.size);
}

void QueuePort::take(QueuedPacket& packet, Time now, Burst& burst) {
    const Frame frame{.bytes = packet.bytes,
                      .wire_length = static_cast<std::uint32_t>(packet.bytes.size()),
                      .time = now,
                      .link = LinkType::raw_ip,
                      .is_overloaded = guard_.is_overloaded(),
                      .inlet = inlet_of(packet.interface),
                      .is_excess = guard_.has_excess(),
                      .has_offloaded_checksum = packet.has_offloaded_checksum};
    if (!settle_offload(packet)) {
        socket_.requeue_finished(packet);
    } else if (packet.interface == 0 && reset_sender_.has_sent(packet.bytes, now)) {
        socket_.judge(packet, false);
    } else if (packet.is_cut || !guard_.admits(frame, weight_of(packet))) {
        socket_.judge(packet, true);
        ++(packet.is_cut ? counters_.oversized : counters_.congestion);
    } else {
        burst.packets[burst.size] = packet;
        burst.frames[burst.size++] = frame;
        burst.weight += weight_of(packet);
    }
}

// Past the first eight, interfaces share bits.
std::uint8_t QueuePort::inlet_of(std::uint32_t interface) {
    constexpr std::size_t bits = 8;
    const auto place =
        static_cast<std::size_t>(std::ranges::find(interfaces_, interface) - interfaces_.begin());
    if (place == interfaces_.size() && place < bits) interfaces_.push_back(interface);
    return static_cast<std::uint8_t>(1 << (place < bits ? place : interface % bits));
}

void QueuePort::send(std::size_t cause, const Reply& reply) { resets_.emplace_back(cause, reply); }

void QueuePort::mark_flows(BurstMask dropped, BurstMask bypassed, const StandingOf& standing_of) {
    using enum FlowStanding;
    const bool may_bypass = settings_.bypasses_encrypted || settings_.bypasses_passed;
    const Burst& burst = held_.oldest();
    for (std::size_t i = 0; i < burst.size; ++i) {
        const bool matters = dropped[i] || (may_bypass && !burst.frames[i].is_excess);
        const FlowStanding standing = matters ? standing_of(burst.frames[i]) : inspected;
        if (dropped[i] && standing == held)
            wanted_marks_.emplace_back(i, FlowMark::blocked);
        else if (dropped[i] && standing == held_within)
            fail_closed_from(burst.frames[i].time);
        else if (bypassed[i] || (standing == encrypted && settings_.bypasses_encrypted) ||
                 (standing == passed && settings_.bypasses_passed))
            wanted_marks_.emplace_back(i, FlowMark::bypassed);
    }
}

// A reset must not overtake data, and the firewall would drop it once its flow is marked.
void QueuePort::release(BurstMask dropped) {
    const Burst& burst = held_.pop();
    const Time taken = burst.frames[0].time;
    socket_.judge(std::span(burst.packets).first(burst.size), dropped);
    for (const auto& [cause, reset] : resets_) send_reset(burst, cause, reset);
    for (const auto& [frame, kind] : wanted_marks_) mark(burst.frames[frame], kind);
    resets_.clear();
    wanted_marks_.clear();
    translations_.clear();
    guard_.release(burst.size, burst.weight, burst.frames[0].is_excess);
    counters_.forwarded += burst.size - dropped.count();
    counters_.time(taken, burst.size);
}

std::optional<Translation> QueuePort::translation_of(const Packet& packet) {
    const auto [known, is_new] = translations_.try_emplace(packet.header.data());
    if (is_new) known->second = conntrack_.find(packet);
    return known->second;
}

// The kernel takes a reset for a part of its connection, and so translates it, only if it is
// addressed as the end that it stands for would address it.
void QueuePort::send_reset(const Burst& burst, std::size_t cause, const Reply& reset) {
    const Frame& frame = burst.frames[cause];
    auto packet = peek_packet(frame);
    const auto plain = peek_packet({.bytes = reset.bytes, .link = LinkType::raw_ip});
    const auto translation = packet && plain && plain->transport == Transport::tcp
                                 ? translation_of(*packet)
                                 : std::nullopt;
    std::vector<std::uint8_t> translated;
    if (translation && reset.goes_back) {
        packet->source = translation->new_source;
        packet->destination = translation->new_destination;
        translated = refusal_to_sender(frame, *packet);
    } else if (translation) {
        packet->source = translation->old_source;
        packet->destination = translation->old_destination;
        translated = refusal_to_receiver(frame, *packet, plain->seq);
    }
    reset_sender_.expect(reset.bytes, frame.time);
    if (!reset_sender_.send(translated.empty() ? reset.bytes : translated,
                            burst.packets[cause].interface))
        ++counters_.resets_lost;
}

void QueuePort::mark(const Frame& frame, FlowMark mark) {
    const auto packet = peek_packet(frame);
    if (!packet) return;
    const auto& [from, to] = std::tie(packet->source, packet->destination);
    const std::uint32_t bits =
        mark == FlowMark::blocked ? settings_.block_mark : settings_.bypass_mark;
    const std::uint64_t flow =
        hash_words(bits, {from.address.high, from.address.low, to.address.high, to.address.low,
                          from.port, to.port, packet->protocol});
    RecentMark& recent = recent_marks_[flow % recent_marks_.size()];
    if (recent.flow == flow && std::chrono::abs(frame.time - recent.time) < remark_period) return;
    recent = {flow, frame.time};
    const auto translation = translation_of(*packet);
    const bool is_marked = translation && conntrack_.add_mark(bits, *packet, *translation);
    if (!is_marked && mark == FlowMark::blocked) fail_closed_from(frame.time);
}

void QueuePort::fail_closed_from(Time now) {
    closed_until_ = now + unmarked_lifetime_;
    update_fail_open(now);
}

void QueuePort::update_fail_open(Time now) {
    const auto should_fail_open = [&] { return may_shed_ && now >= closed_until_.load(); };
    if (should_fail_open() == fails_open_) return;
    const std::lock_guard lock(overflow_mutex_);
    count_overflows();
    fails_open_ = should_fail_open();
    socket_.set_fail_open(fails_open_);
}

void QueuePort::count_overflows() {
    const std::uint32_t before = std::exchange(overflows_, socket_.usage().overflows);
    const std::uint32_t count = overflows_ - before;
    (fails_open_ ? counters_.forwarded : counters_.receive_ring_full) += count;
    if (fails_open_) counters_.shed += count;
}

void QueuePort::count_shed(std::size_t frames, std::size_t bytes) {
    counters_.shed += frames;
    counters_.shed_bytes += bytes;
}

bool QueuePort::await_frames() {
    if (is_ending_) return idle_turns_ == 0;
    if (idle_turns_ >= polls_before_sleep && !busy_poll_) bell_.wait(100ms);
    return true;
}

void QueuePort::add_counts(PortCounts& counts) {
    const std::lock_guard lock(overflow_mutex_);
    count_overflows();
    counters_.add_to(counts);
}

void QueuePort::set_shedding(bool is_allowed) {
    may_shed_ = is_allowed;
    update_fail_open(std::chrono::system_clock::now());
}

void QueuePort::drain() {
    socket_.shut();
    is_draining_ = true;
    wake();
}

}  // namespace fyke

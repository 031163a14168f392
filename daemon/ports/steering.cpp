#include "daemon/ports/steering.h"

#include <algorithm>
#include <atomic>
#include <thread>

namespace fyke {
namespace {

constexpr Duration longest_rest = std::chrono::milliseconds(100);

// How long a fragment may wait for the start of its datagram. Later frames wait too.
constexpr Duration inline_patience = std::chrono::milliseconds(2);
constexpr Duration listening_patience = std::chrono::milliseconds(200);
constexpr Duration rest_while_waiting = std::chrono::microseconds(100);

// A capture's frames are numbered.
bool is_live(const Frame& frame) noexcept { return frame.number == 0; }

}  // namespace

// One ring serves both ways. A slot is dealt, taken by the worker, inspected, and collected, and
// each of those steps counts the slots that it has done.
class Steering::Outlet final : public Port {
public:
    struct Ruling {
        bool is_dropped = false;
        std::vector<Reply> replies{};
    };

    explicit Outlet(Steering& steering) : steering_(steering) {}

    // The steering thread's side.

    void put(const Frame& frame) { frames_[put_++ % slots] = frame; }

    void publish() {
        if (dealt_.exchange(put_, std::memory_order_release) != put_) wake();
    }

    Ruling* collect() {
        if (collected_ == decided_.load(std::memory_order_acquire)) return nullptr;
        return &rulings_[collected_++ % slots];
    }

    // Rests until the worker has inspected its oldest frame, if that is from a wire. A capture's
    // can wait until half are done: that saves most of the switches between threads.
    void await_rulings() {
        awaited_ =
            collected_ + (is_live(frames_[collected_ % slots]) ? 1 : (put_ - collected_ + 1) / 2);
        if (decided_ < awaited_) steering_.bell_.wait(longest_rest);
        awaited_ = never;
    }

    void close() {
        is_closed_ = true;
        wake();
    }

    // The worker's side.

    bool has_frames() const { return dealt_.load(std::memory_order_relaxed) != taken_; }

    std::span<const Frame> receive() override {
        const std::size_t first = taken_ % slots;
        const std::size_t waiting = dealt_.load(std::memory_order_acquire) - taken_;
        if (waiting == 0) return {};
        // Were several of a wire's bursts given back at once, its ring would never seem to stay
        // full.
        const std::size_t most = is_live(frames_[first]) ? wire_burst_size : burst_size;
        const auto ready =
            std::span(frames_).subspan(first, std::min({waiting, most, slots - first}));
        const std::span burst(ready.begin(),
                              std::ranges::find(ready, !ready[0].is_excess, &Frame::is_excess));
        taken_ += held_.spare() = burst.size();
        held_.push();
        return burst;
    }

    void send(std::size_t cause, const Reply& reply) override {
        rulings_[(decided_ + cause) % slots].replies.push_back(reply);
    }

    void release(BurstMask dropped) override {
        const std::size_t first = decided_;
        const std::size_t size = held_.pop();
        for (std::size_t i = 0; i < size; ++i)
            rulings_[(first + i) % slots].is_dropped = dropped[i];
        decided_ = first + size;
        if (first + size >= awaited_) steering_.bell_.ring();
        steering_.source_.wake();
    }

    void count_shed(std::size_t frames, std::size_t bytes) override {
        steering_.source_.count_shed(frames, bytes);
    }

    bool await_frames() override {
        if (is_closed_) return false;
        if (!steering_.has_own_thread() && steering_.steer_for(*this)) return true;
        if (!steering_.busy_poll_) bell_.wait(longest_rest);
        return true;
    }

    void wake() override { bell_.ring(); }

private:
    static constexpr std::size_t slots = most_dealt_bursts * burst_size;
    static constexpr std::size_t cache_line = 64;
    static constexpr std::size_t never = SIZE_MAX;

    Steering& steering_;
    Doorbell bell_;
    std::array<Frame, slots> frames_;
    std::array<Ruling, slots> rulings_;

    alignas(cache_line) std::size_t put_ = 0;
    std::size_t collected_ = 0;
    std::atomic<std::size_t> dealt_ = 0;
    std::atomic<std::size_t> awaited_ = never;  // The count of inspected slots that rings the bell.
    std::atomic<bool> is_closed_ = false;

    alignas(cache_line) std::size_t taken_ = 0;
    std::atomic<std::size_t> decided_ = 0;
    BurstQueue<std::size_t> held_;
};

Steering::Steering(Port& source, std::size_t workers, const TunnelPorts& tunnels, bool busy_poll,
                   Steerer steerer)
    : source_(source),
      busy_poll_(busy_poll),
      steerer_(std::move(steerer)),
      router_(workers, tunnels) {
    while (outlets_.size() < workers) outlets_.push_back(std::make_unique<Outlet>(*this));
}

Steering::~Steering() = default;

Port& Steering::outlet(std::size_t worker) { return *outlets_[worker]; }

bool Steering::turn() {
    catch_up();
    return receive_or_rest();
}

// It waits for nothing once it has frames of its own. False if another worker is steering.
bool Steering::steer_for(const Outlet& idle) {
    std::unique_lock lock(turn_, std::try_to_lock);
    if (!lock) return false;
    do {
        catch_up();
        steerer_.on_turn();
    } while ((!idle.has_frames() || (has_room() && !source_.may_block())) && receive_or_rest());
    lock.unlock();
    for (const auto& outlet : outlets_) outlet->wake();  // One that has no frames takes over.
    return true;
}

void Steering::catch_up() {
    deal_waiting();
    while (release_oldest()) continue;
}

bool Steering::receive_or_rest() {
    if (has_room()) {
        if (const auto burst = source_.receive(); !burst.empty())
            take(burst);
        else if (waiting_ > 0 && is_live(deals_.oldest().frames.front()))
            bell_.wait(rest_while_waiting);
        else
            has_ended_ = !source_.await_frames();
        return true;
    }
    if (deals_.size() > 0) {
        const Deal& oldest = deals_.oldest();
        if (!busy_poll_) oldest.takers[oldest.collected]->await_rulings();
        return true;
    }
    for (const auto& outlet : outlets_) outlet->close();
    return false;
}

// Frames leave in order, so excess ones wait for all that are inspected before them. Behind a long
// queue of those, the port's ring would overflow. A fragment that waits needs later bursts.
bool Steering::has_room() const {
    const std::size_t most = waiting_ > 0 || !source_.is_strained()
                                 ? most_dealt_bursts
                                 : std::clamp(outlets_.size(), most_held_bursts, most_dealt_bursts);
    return !has_ended_ && deals_.size() < most;
}

void Steering::take(std::span<const Frame> burst) {
    Deal& deal = deals_.spare();
    deal.frames = burst;
    deal.dealt = deal.collected = 0;
    for (std::size_t i = 0; i < burst.size(); ++i) deal.routes[i] = router_.route(burst[i]);
    deals_.push();
    ++waiting_;
}

void Steering::deal_waiting() {
    if (waiting_ == 0) return;
    while (waiting_ > 0 && deal(deals_[deals_.size() - waiting_])) --waiting_;
    for (const auto& outlet : outlets_) outlet->publish();
}

// False if it stopped at a fragment that has to wait.
bool Steering::deal(Deal& deal) {
    for (; deal.dealt < deal.frames.size(); ++deal.dealt) {
        Frame frame = deal.frames[deal.dealt];
        const FlowRouter::Route& route = deal.routes[deal.dealt];
        auto worker = FlowRouter::worker_of(route, false);
        if (!worker && may_wait(frame)) return false;
        if (!worker) worker = FlowRouter::worker_of(route, true);
        frame.is_missteered = route.is_missteered;
        deal.takers[deal.dealt] = outlets_[worker.value_or(0)].get();
        deal.takers[deal.dealt]->put(frame);
    }
    return true;
}

bool Steering::may_wait(const Frame& fragment) const {
    if (has_ended_ || waiting_ > most_dealt_bursts / 2) return false;
    if (!is_live(fragment)) {
        // A pipe that is empty for a moment must not change the result.
        const auto deadline = std::chrono::steady_clock::now() + listening_patience;
        while (source_.may_block()) {
            if (std::chrono::steady_clock::now() > deadline) return false;
            std::this_thread::sleep_for(rest_while_waiting);
        }
        return true;
    }
    const Duration waited = std::chrono::system_clock::now() - fragment.time;
    const bool is_inline = fragment.inlet != 0;
    return waited >= Duration{} && waited < (is_inline ? inline_patience : listening_patience);
}

bool Steering::release_oldest() {
    if (deals_.size() == waiting_) return false;
    Deal& deal = deals_.oldest();
    for (; deal.collected < deal.frames.size(); ++deal.collected) {
        Outlet::Ruling* ruling = deal.takers[deal.collected]->collect();
        if (ruling == nullptr) return false;
        deal.dropped[deal.collected] = ruling->is_dropped;
        for (const Reply& reply : ruling->replies) source_.send(deal.collected, reply);
        ruling->replies.clear();
    }
    source_.release(deals_.pop().dropped);
    return true;
}

}  // namespace fyke

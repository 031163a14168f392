#include "daemon/ports/steering.h"

#include <algorithm>
#include <atomic>

#include "engine/base/hash.h"
#include "engine/packet/decode.h"

namespace fyke {
namespace {

constexpr Duration longest_rest = std::chrono::milliseconds(100);

// A capture's frames are numbered.
bool is_live(const Frame& frame) noexcept { return frame.number == 0; }

}  // namespace

// One ring serves both ways. A slot is dealt, taken by the worker, judged, and collected, and each
// of those steps counts the slots that it has done.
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
        if (collected_ == judged_.load(std::memory_order_acquire)) return nullptr;
        return &rulings_[collected_++ % slots];
    }

    // Rests until the worker has judged its oldest frame, if that is from a wire. A capture's
    // can wait until half are done: that saves most of the switches between threads.
    void await_rulings() {
        awaited_ =
            collected_ + (is_live(frames_[collected_ % slots]) ? 1 : (put_ - collected_ + 1) / 2);
        if (judged_ < awaited_) steering_.bell_.wait(longest_rest);
        awaited_ = never;
    }

    void close() {
        is_closed_ = true;
        wake();
    }

    // The worker's side.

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
        rulings_[(judged_ + cause) % slots].replies.push_back(reply);
    }

    void release(BurstMask dropped) override {
        const std::size_t first = judged_;
        const std::size_t size = held_.pop();
        for (std::size_t i = 0; i < size; ++i)
            rulings_[(first + i) % slots].is_dropped = dropped[i];
        judged_ = first + size;
        if (first + size >= awaited_) steering_.bell_.ring();
        steering_.source_.wake();
    }

    void count_shed(std::size_t frames, std::size_t bytes) override {
        steering_.source_.count_shed(frames, bytes);
    }

    bool await_frames() override {
        if (is_closed_) return false;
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
    std::atomic<std::size_t> awaited_ = never;  // The count of judged slots that rings the bell.
    std::atomic<bool> is_closed_ = false;

    alignas(cache_line) std::size_t taken_ = 0;
    std::atomic<std::size_t> judged_ = 0;
    BurstQueue<std::size_t> held_;
};

std::optional<std::pair<Address, Address>> address_pair(const Frame& frame) noexcept {
    const auto carried = strip_links(frame);
    Packet packet;
    if (!carried || !carried->is_ip() || !decode_packet(*carried, packet)) return std::nullopt;
    return std::minmax(packet.source.address, packet.destination.address);
}

Steering::Steering(Port& source, std::size_t workers, bool busy_poll)
    : source_(source), busy_poll_(busy_poll) {
    while (outlets_.size() < workers) outlets_.push_back(std::make_unique<Outlet>(*this));
}

Steering::~Steering() = default;

Port& Steering::outlet(std::size_t worker) { return *outlets_[worker]; }

bool Steering::turn() {
    while (release_oldest()) continue;
    if (!has_ended_ && deals_.size() < most_dealt_bursts) {
        if (const auto burst = source_.receive(); burst.empty())
            has_ended_ = !source_.await_frames();
        else
            deal(burst);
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

void Steering::deal(std::span<const Frame> burst) {
    Deal& deal = deals_.spare() = {.size = burst.size(), .dropped = {}};
    deals_.push();
    for (std::size_t i = 0; i < burst.size(); ++i) {
        const auto [one, other] = address_pair(burst[i]).value_or(std::pair<Address, Address>{});
        const std::uint64_t hash = hash_words(0, {one.high, one.low, other.high, other.low});
        deal.takers[i] = outlets_[hash % outlets_.size()].get();
        deal.takers[i]->put(burst[i]);
    }
    for (const auto& outlet : outlets_) outlet->publish();
}

bool Steering::release_oldest() {
    if (deals_.size() == 0) return false;
    Deal& deal = deals_.oldest();
    for (; deal.collected < deal.size; ++deal.collected) {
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

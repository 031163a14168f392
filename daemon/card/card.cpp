#include "daemon/card/card.h"

#include <algorithm>

#include "daemon/card/session.h"
#include "daemon/ports/port.h"

namespace fyke {
namespace {

// Waking the session's threads costs about half as much as inspecting a burst. So a worker that has
// more bursts at hand sends all but one of those that it may hold together, and decodes that one
// while the card works.
constexpr std::size_t parcels_at_once = most_held_bursts - 1;

// The set-ups that want the card, in the order in which they first did.
class Claims {
public:
    // Null if a newer one has the card.
    std::shared_ptr<Parcel> load(const std::shared_ptr<const CircuitSetup>& setup,
                                 CardSession& session) {
        const std::lock_guard lock(mutex_);
        std::erase_if(setups_, [](const auto& known) { return known.expired(); });
        if (std::ranges::none_of(setups_, [&](const auto& known) { return known.lock() == setup; }))
            setups_.push_back(setup);
        const auto newest = setups_.back().lock();
        return newest && newest->hash == setup->hash ? session.load(setup) : nullptr;
    }

private:
    std::mutex mutex_;
    std::vector<std::weak_ptr<const CircuitSetup>> setups_;
};

// It outlasts its transports, so that no worker is the one to wait for a session's threads.
struct SharedCard {
    std::mutex opening;
    std::shared_ptr<CardSession> session;
    Claims claims;
};

class CardTransport final : public DeviceTransport {
public:
    explicit CardTransport(std::shared_ptr<SharedCard> card)
        : card_(std::move(card)), session_(card_->session) {}

    DeviceResult<std::uint32_t> read(Register address) override {
        if (address == Register::busy_clocks) return busy_clocks_;
        return session_->files().and_then([&](const auto& files) { return files->read(address); });
    }

    DeviceResult<void> write(Register address, std::uint32_t value) override {
        return session_->files().and_then(
            [&](const auto& files) { return files->write(address, value); });
    }

    DeviceResult<void> set_up(const std::shared_ptr<const CircuitSetup>& setup) override {
        setup_ = setup;
        const std::shared_ptr<Parcel> load = card_->claims.load(setup_, *session_);
        if (!load) return fail(DeviceFault{"newer rules have it", false, true});
        return session_->await(*load, Wait::yes).map([](bool) {});
    }

    // After a fault it is not, so that the driver comes to hear of that.
    bool is_displaced() override {
        if (session_->serves(*setup_)) return false;
        if (const auto load = card_->claims.load(setup_, *session_))
            (void)session_->await(*load, Wait::no);  // For its deadline.
        return !session_->has_failed();
    }

    std::span<std::uint64_t> reserve(std::size_t words) override {
        if (spare_.empty()) spare_.push_back(std::make_shared<Parcel>());
        Parcel& parcel = *spare_.back();
        if (parcel.room.size() < words) parcel.room.resize(words);
        parcel.words = words;
        return std::span(parcel.room).first(words);
    }

    void send(std::size_t most_records) override {
        spare_.back()->most_records = most_records;
        sent_.push_back(std::move(spare_.back()));
        spare_.pop_back();
        held_.push_back(sent_.back());
        was_asked_ = false;
        if (held_.size() == parcels_at_once) flush();
    }

    DeviceResult<std::span<const std::uint64_t>> receive(Wait wait) override {
        if (held_.size() == sent_.size()) {
            // Whoever asks twice has nothing more to send.
            if (wait == Wait::no && !std::exchange(was_asked_, true))
                return std::span<const std::uint64_t>();
            flush();
        }
        Parcel& parcel = *sent_.front();
        const auto is_there = session_->await(parcel, wait);
        if (is_there && !*is_there) return std::span<const std::uint64_t>();
        if (!is_there && !is_there.error().is_displaced) return fail(is_there.error());
        spare_.push_back(std::move(sent_.front()));
        sent_.pop_front();
        busy_clocks_ += std::exchange(parcel.busy_clocks, 0);
        return is_there.map([&](bool) { return std::span<const std::uint64_t>(parcel.records); });
    }

    void abandon(const DeviceFault& fault) override { session_->abandon(fault); }

private:
    void flush() {
        session_->submit(held_, *setup_);
        held_.clear();
    }

    std::shared_ptr<SharedCard> card_;
    std::shared_ptr<CardSession> session_;
    std::shared_ptr<const CircuitSetup> setup_;
    std::deque<std::shared_ptr<Parcel>> sent_;
    std::vector<std::shared_ptr<Parcel>> held_;  // The last of those, not yet submitted.
    bool was_asked_ = false;                     // For one of them, since the last was added.
    std::vector<std::shared_ptr<Parcel>> spare_;
    std::uint32_t busy_clocks_ = 0;
};

}  // namespace

OpenTransport share_card(OpenCard open, std::chrono::milliseconds deadline) {
    const auto card = std::make_shared<SharedCard>();
    return [=, open = std::move(open)]() -> DeviceResult<std::unique_ptr<DeviceTransport>> {
        const std::lock_guard lock(card->opening);
        if (card->session && card->session->has_failed()) std::exchange(card->session, {})->close();
        if (!card->session) {
            auto files = open();
            if (!files) return fail(files.error());
            card->session = std::make_shared<CardSession>(std::move(*files), deadline);
        }
        return std::make_unique<CardTransport>(card);
    };
}

}  // namespace fyke

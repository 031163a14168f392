// A card from the opening of its files to its first fault, at work for any number of threads.
//
// The parcels that wait become one transfer, whose answer has one TLAST. A writer sends transfer
// after transfer from the parcels' own memory, while a reader takes the answers and deals them out.
// Either thread may be stuck in the driver, so it is those who wait that keep the deadline.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>
#include <thread>

#include "daemon/card/xdma.h"

namespace fyke {

// One packet, and its answer.
struct Parcel {
    std::vector<std::uint64_t> room{};  // It only grows, so that it is not cleared for each use.
    std::size_t words = 0;
    std::size_t most_records = 1;

    std::vector<std::uint64_t> records{};
    std::uint32_t busy_clocks = 0;  // The first parcel of a transfer has those of all.

    // The session's own.
    enum class State : std::uint8_t { waiting, refused, answered };
    State state = State::waiting;
    std::shared_ptr<const CircuitSetup> loads{};
    std::chrono::steady_clock::time_point due{};
};

class CardSession {
public:
    // `deadline` is how long the answer to a parcel may take.
    CardSession(const std::shared_ptr<CardFiles>& files, std::chrono::milliseconds deadline);
    ~CardSession() { close(); }

    DeviceResult<std::shared_ptr<CardFiles>> files();

    // Sets the card up after the parcels that it has, unless that has been done or is under way.
    // It serves nobody meanwhile. The result is for await().
    std::shared_ptr<Parcel> load(const std::shared_ptr<const CircuitSetup>& setup);
    bool serves(const CircuitSetup& setup) const { return served_ == setup.hash; }

    // A parcel is the session's until await() has said true. It is refused unless the card serves
    // that set-up.
    void submit(std::span<const std::shared_ptr<Parcel>> parcels, const CircuitSetup& setup);
    DeviceResult<bool> await(const Parcel& parcel, Wait wait);

    // Does not wait. The first fault is what every later call fails with.
    void abandon(const DeviceFault& fault);
    bool has_failed() { return !files(); }

    // Returns when the files are closed, which may take the driver's time-out.
    void close();

private:
    using Clock = std::chrono::steady_clock;

    struct Transfer {
        std::vector<std::shared_ptr<Parcel>> parcels;
        int threads_at_it = 2;
    };

    void run_writer(CardFiles& files);
    std::shared_ptr<Transfer> gather();
    DeviceResult<void> apply(CardFiles& files, const CircuitSetup& setup);
    DeviceResult<void> send(CardFiles& files, const std::shared_ptr<Transfer>& transfer);
    DeviceResult<void> send_parcel(CardFiles& files, Parcel& parcel, bool is_last);
    DeviceResult<void> may_go_on() const;

    void run_reader(CardFiles& files);
    DeviceResult<void> receive(CardFiles& files, const Transfer& transfer);

    // These need the lock.
    void finish_with(Transfer& transfer);
    void keep_fault(const DeviceFault& fault);

    const std::chrono::milliseconds deadline_;
    std::atomic<std::uint64_t> served_ = 0;  // The hash of a set-up.
    std::atomic<Clock::time_point> stop_at_ = Clock::time_point::max();

    std::mutex mutex_;
    std::shared_ptr<CardFiles> files_;  // Until a fault. Each thread holds them too.
    std::optional<DeviceFault> fault_;
    std::shared_ptr<Parcel> latest_load_;
    std::deque<std::shared_ptr<Parcel>> waiting_;
    std::deque<std::shared_ptr<Transfer>> unanswered_;
    std::condition_variable may_write_;
    std::condition_variable may_read_;
    std::condition_variable answered_;

    // As last read: by the reader, or by a writer that waits for it.
    std::uint32_t busy_clocks_ = 0;

    std::jthread writer_;
    std::jthread reader_;
};

}  // namespace fyke

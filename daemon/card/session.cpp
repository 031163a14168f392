#include "daemon/card/session.h"

#include <fmt/core.h>
#include <pthread.h>

#include <algorithm>
#include <bit>
#include <csignal>
#include <cstring>

#include "daemon/devices/requests.h"

namespace fyke {
namespace {

static_assert(std::endian::native == std::endian::little, "words go to the card as they lie");

// No parcel joins a transfer that is this long, lest the first wait too long for the last.
constexpr std::size_t full_transfer_words = 65'536;
// No packet waits for a load, so it has at least the time that the driver gives a call.
constexpr std::chrono::milliseconds time_to_load{10'000};
// For the transfers that are under way at a fault.
constexpr std::chrono::milliseconds time_to_finish{1000};

void begin_stream_thread(const char* name) {
    pthread_setname_np(pthread_self(), name);
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
}

// Deals the bytes of an answer out to the parcels, each up to a closing record.
class AnswerDealer {
public:
    explicit AnswerDealer(std::span<const std::shared_ptr<Parcel>> parcels) : left_(parcels) {}

    bool is_done() const { return left_.empty(); }

    DeviceResult<void> take(Bytes bytes) {
        while (!bytes.empty()) {
            if (is_done()) return fail(DeviceFault{"it sent more than it was asked for"});
            Parcel& parcel = *left_.front();
            if (!take_word(bytes)) break;
            parcel.records.push_back(word_);
            if (parcel.records.size() > parcel.most_records)
                return fail(DeviceFault{"it sent more hits than it was allowed"});
            if (WireRecord{word_}.kind() == WireRecord::Kind::close) left_ = left_.subspan(1);
        }
        return {};
    }

private:
    // A read may end in the middle of one.
    bool take_word(Bytes& bytes) {
        if (filled_ == 0 && bytes.size() >= sizeof word_) {
            std::memcpy(&word_, bytes.data(), sizeof word_);
            bytes = bytes.subspan(sizeof word_);
            return true;
        }
        for (; !bytes.empty() && filled_ < sizeof word_; bytes = bytes.subspan(1), ++filled_)
            word_ = word_ >> 8 | std::uint64_t{bytes.front()} << 56;
        filled_ %= sizeof word_;
        return filled_ == 0;
    }

    std::span<const std::shared_ptr<Parcel>> left_;
    std::uint64_t word_ = 0;
    std::size_t filled_ = 0;
};

}  // namespace

CardSession::CardSession(const std::shared_ptr<CardFiles>& files,
                         std::chrono::milliseconds deadline)
    : deadline_(deadline),
      files_(files),
      writer_([this, files] { run_writer(*files); }),
      reader_([this, files] { run_reader(*files); }) {}

DeviceResult<std::shared_ptr<CardFiles>> CardSession::files() {
    const std::lock_guard lock(mutex_);
    if (fault_) return fail(*fault_);
    return files_;
}

std::shared_ptr<Parcel> CardSession::load(const std::shared_ptr<const CircuitSetup>& setup) {
    const std::lock_guard lock(mutex_);
    if (latest_load_ && latest_load_->loads->hash == setup->hash) return latest_load_;
    served_ = 0;
    latest_load_ = std::make_shared<Parcel>();
    latest_load_->room = setup->packet;
    latest_load_->words = setup->packet.size();
    // A copy, which does not keep the set-up's claim to the card alive.
    latest_load_->loads =
        std::make_shared<CircuitSetup>(CircuitSetup{setup->writes, {}, setup->hash});
    latest_load_->due = Clock::now() + std::max(deadline_, time_to_load);
    waiting_.push_back(latest_load_);
    may_write_.notify_one();
    return latest_load_;
}

void CardSession::submit(std::span<const std::shared_ptr<Parcel>> parcels,
                         const CircuitSetup& setup) {
    const Clock::time_point due = Clock::now() + deadline_;
    std::unique_lock lock(mutex_);
    for (const auto& parcel : parcels) {
        parcel->records.clear();
        parcel->due = due;
        parcel->state = serves(setup) || fault_ ? Parcel::State::waiting : Parcel::State::refused;
    }
    if (!serves(setup)) return;
    waiting_.insert(waiting_.end(), parcels.begin(), parcels.end());
    lock.unlock();
    may_write_.notify_one();
}

DeviceResult<bool> CardSession::await(const Parcel& parcel, Wait wait) {
    std::unique_lock lock(mutex_);
    if (parcel.state == Parcel::State::refused)
        return fail(DeviceFault{"newer rules have it", false, true});
    while (parcel.state != Parcel::State::answered && !fault_) {
        if (Clock::now() >= parcel.due)
            keep_fault({parcel.loads ? "it did not take its tables in time"
                                     : fmt::format("it did not answer in {} ms, which is "
                                                   "card.deadline_ms",
                                                   deadline_.count()),
                        true});
        else if (wait == Wait::no)
            return false;
        else
            answered_.wait_until(lock, parcel.due);
    }
    if (fault_) return fail(*fault_);
    return true;
}

void CardSession::abandon(const DeviceFault& fault) {
    const std::lock_guard lock(mutex_);
    keep_fault(fault);
}

void CardSession::close() {
    abandon({"it was closed"});
    writer_ = {};
    reader_ = {};
}

// A parcel's memory is the card's until both threads are done with it.
void CardSession::finish_with(Transfer& transfer) {
    if (--transfer.threads_at_it > 0 || fault_) return;
    for (const auto& parcel : transfer.parcels) parcel->state = Parcel::State::answered;
    if (transfer.parcels.front() == latest_load_) served_ = latest_load_->loads->hash;
    answered_.notify_all();
}

void CardSession::keep_fault(const DeviceFault& fault) {
    if (fault_) return;
    fault_ = fault;
    stop_at_ = Clock::now() + time_to_finish;
    served_ = 0;
    files_.reset();
    for (auto* change : {&may_write_, &may_read_, &answered_}) change->notify_all();
}

void CardSession::run_writer(CardFiles& files) {
    begin_stream_thread("card writer");
    while (const std::shared_ptr<Transfer> transfer = gather()) {
        const auto& loads = transfer->parcels.front()->loads;
        auto sent = loads ? apply(files, *loads) : DeviceResult<void>();
        if (sent) sent = send(files, transfer);
        if (!sent) abandon(sent.error());
    }
}

// Null after a fault. A load goes by itself, when the card has nothing else.
std::shared_ptr<CardSession::Transfer> CardSession::gather() {
    std::unique_lock lock(mutex_);
    may_write_.wait(lock, [&] {
        return fault_ || (!waiting_.empty() && (!waiting_.front()->loads || unanswered_.empty()));
    });
    if (fault_) return nullptr;
    auto transfer = std::make_shared<Transfer>();
    std::size_t words = 0;
    do {
        words += waiting_.front()->words;
        transfer->parcels.push_back(std::move(waiting_.front()));
        waiting_.pop_front();
    } while (!waiting_.empty() && words < full_transfer_words && !waiting_.front()->loads &&
             !transfer->parcels.front()->loads);
    return transfer;
}

DeviceResult<void> CardSession::apply(CardFiles& files, const CircuitSetup& setup) {
    for (const auto& [address, value] : setup.writes)
        if (auto written = files.write(address, value); !written) return written;
    if (auto paced = files.write(Register::paced, 1); !paced) return paced;
    // A write is only posted to the bus, and a read does not overtake it.
    return files.read(Register::busy_clocks).map([&](std::uint32_t now) { busy_clocks_ = now; });
}

DeviceResult<void> CardSession::send(CardFiles& files, const std::shared_ptr<Transfer>& transfer) {
    std::unique_lock lock(mutex_);
    if (fault_) return fail(*fault_);
    unanswered_.push_back(transfer);
    lock.unlock();
    may_read_.notify_one();
    for (const auto& parcel : transfer->parcels)
        if (auto sent = send_parcel(files, *parcel, parcel == transfer->parcels.back()); !sent)
            return sent;
    lock.lock();
    finish_with(*transfer);
    return {};
}

DeviceResult<void> CardSession::send_parcel(CardFiles& files, Parcel& parcel, bool is_last) {
    const std::span words = std::span(parcel.room).first(parcel.words);
    std::uint64_t& close = words[words.size() - words_in_beat];
    close = CloseHeader{CloseHeader::of(close).tag, is_last}.word();
    for (Bytes left = bytes_of(words); !left.empty();) {
        const auto sent = may_go_on().and_then([&] { return files.send(left); });
        if (!sent) return fail(sent.error());
        left = left.subspan(*sent);
    }
    return {};
}

// A transfer that has begun is seen through even after a fault, or the writer would be left to wait
// for the driver's time-out. But a card that trickles must not keep the threads for long.
DeviceResult<void> CardSession::may_go_on() const {
    if (Clock::now() < stop_at_.load()) return {};
    return fail(DeviceFault{"it was given up"});
}

void CardSession::run_reader(CardFiles& files) {
    begin_stream_thread("card reader");
    std::unique_lock lock(mutex_);
    while (true) {
        may_read_.wait(lock, [&] { return fault_ || !unanswered_.empty(); });
        if (unanswered_.empty()) return;
        const std::shared_ptr<Transfer> transfer = unanswered_.front();
        lock.unlock();
        const auto received = receive(files, *transfer);
        lock.lock();
        if (!received) return keep_fault(received.error());
        unanswered_.pop_front();
        finish_with(*transfer);
        if (!waiting_.empty() && waiting_.front()->loads) may_write_.notify_one();
    }
}

DeviceResult<void> CardSession::receive(CardFiles& files, const Transfer& transfer) {
    DeviceResult<void> done;
    for (AnswerDealer dealer(transfer.parcels); done && !dealer.is_done();)
        done = may_go_on().and_then([&] { return files.receive(); }).and_then([&](Bytes bytes) {
            return dealer.take(bytes);
        });
    if (done) done = files.write(Register::control, control_resume);
    if (!done) return done;
    return files.read(Register::busy_clocks).map([&](std::uint32_t now) {
        transfer.parcels.front()->busy_clocks = now - std::exchange(busy_clocks_, now);
    });
}

}  // namespace fyke

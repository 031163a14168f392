#include "daemon/card/simulated_card.h"

#include <fcntl.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "daemon/devices/wire.h"

namespace fyke {
namespace {

constexpr int clocks_of_reset = 4;
constexpr int clocks_of_work = 256;
constexpr int clocks_of_stopping = 16;
constexpr std::uint32_t nobody_there = 0xFFFF'FFFF;  // What a PCIe read gives if nothing answers.

using RecordKind = WireRecord::Kind;

bool is_hit_record(std::uint64_t word) {
    const RecordKind kind = WireRecord{word}.kind();
    return kind == RecordKind::candidate || kind == RecordKind::accept;
}

bool is_closing_record(std::uint64_t word) { return WireRecord{word}.kind() == RecordKind::close; }

// These two change the records from `first` on, and make the counts agree. Both need the last
// closing record to be among those.
void forget_hits(std::vector<std::uint64_t>& records, std::ptrdiff_t first) {
    std::uint64_t forgotten = 0;
    for (auto word = records.begin() + first; word != records.end(); ++word) {
        if (is_hit_record(*word)) ++forgotten;
        if (is_closing_record(*word)) *word -= std::exchange(forgotten, 0);
    }
    records.erase(std::remove_if(records.begin() + first, records.end(), is_hit_record),
                  records.end());
}

void add_wild_hit(std::vector<std::uint64_t>& records, std::size_t field) {
    const std::array wild{WireRecord::of_candidate(most_batch_jobs - 1, {1, 0}),
                          WireRecord::of_accept(0, (1 << 22) - 1, 0),
                          WireRecord::of_candidate(0, {largest_wire_count, 0})};
    ++records.back();
    records.insert(records.end() - 1, wild.at(field).word);
}

}  // namespace

SimulatedCard::SimulatedCard(std::shared_ptr<Model> model, SimulatedCardOptions options)
    : model_(std::move(model)),
      options_(std::move(options)),
      is_fault_due_(options_.faults.size()) {
    switch_on();
}

void SimulatedCard::switch_on() {
    pins_ = {};
    for (int count = 0; count < clocks_of_reset; ++count) model_->clock(pins_);
    pins_.aresetn = true;
    is_present_ = true;
}

void SimulatedCard::unplug() {
    for (Channel* channel : {&h2c_, &c2h_})
        while (!channel->calls.empty()) channel->end_call(EIO);
    drop_received();
    is_present_ = false;
    back_at_ = Clock::now() + options_.delay;
}

int SimulatedCard::open(CardFile file, int flags) {
    if (!is_present_) return ENODEV;
    if (file != CardFile::c2h) return 0;
    if (std::exchange(is_c2h_open_, true)) return EBUSY;
    stops_at_last_ = (flags & O_TRUNC) != 0;
    return 0;
}

void SimulatedCard::close(CardFile file) {
    if (file != CardFile::c2h) return;
    is_c2h_open_ = false;
    drop_received();
}

void SimulatedCard::read(CardFile file, std::uint64_t offset, std::size_t size, Reply reply) {
    if (file == CardFile::c2h) return begin(c2h_, {std::move(reply), size});
    if (file == CardFile::h2c || size < 4) return reply(EINVAL, {});
    if (offset % 4 != 0) return reply(EPROTO, {});
    const std::uint32_t value = access_register(offset, nullptr);
    reply(0, {reinterpret_cast<const std::uint8_t*>(&value), sizeof value});
}

void SimulatedCard::write(CardFile file, std::uint64_t offset, Bytes bytes, Reply reply) {
    if (file == CardFile::h2c)
        return begin(h2c_, {std::move(reply), bytes.size(), {bytes.begin(), bytes.end()}});
    if (file == CardFile::c2h || bytes.size() < 4) return reply(EINVAL, {});
    if (offset % 4 != 0) return reply(EPROTO, {});
    std::uint32_t value = 0;
    std::memcpy(&value, bytes.data(), sizeof value);
    access_register(offset, &value);
    reply(0, bytes.first(sizeof value));
}

std::uint32_t SimulatedCard::access_register(std::uint64_t offset, const std::uint32_t* written) {
    if (!is_present_) return nobody_there;
    pins_.address = static_cast<std::uint8_t>(offset);
    pins_.arvalid = written == nullptr;
    pins_.awvalid = pins_.wvalid = written != nullptr;
    if (written != nullptr) pins_.wdata = *written;
    for (int count = 0; count < clocks_of_work; ++count) {
        clock();
        if (pins_.rvalid || pins_.bvalid) return pins_.rdata;
    }
    return nobody_there;
}

void SimulatedCard::begin(Channel& channel, Call call) {
    if (!is_present_) return call.reply(EIO, {});
    if (h2c_.calls.empty() && c2h_.calls.empty()) moved_at_ = Clock::now();
    channel.calls.push_back(std::move(call));
}

void SimulatedCard::Channel::end_call(int error, Bytes moved) {
    calls.front().reply(error, moved);
    calls.pop_front();
    not_before = {};
}

bool SimulatedCard::is_sending() const {
    return !h2c_.calls.empty() && h2c_.calls.front().sent < h2c_.calls.front().size;
}

bool SimulatedCard::is_receiving() const {
    return !c2h_.calls.empty() && !has_last_ && !c2h_.calls.front().has_met_faults &&
           8 * received_.size() - delivered_ < c2h_.calls.front().size;
}

void SimulatedCard::clock() {
    pins_.s_axis_tvalid = is_sending();
    if (pins_.s_axis_tvalid) {
        const Call& call = h2c_.calls.front();
        pins_.s_axis_tdata = {};
        std::memcpy(pins_.s_axis_tdata.data(), &call.bytes[call.sent],
                    std::min(sizeof pins_.s_axis_tdata, call.size - call.sent));
    }
    pins_.m_axis_tready = is_receiving() || clocks_to_stop_ > 0;
    model_->clock(pins_);

    if (pins_.s_axis_tvalid && pins_.s_axis_tready) {
        h2c_.calls.front().sent += sizeof pins_.s_axis_tdata;
        has_moved_ = true;
    }
    if (clocks_to_stop_ > 0) {
        --clocks_to_stop_;
    } else if (pins_.m_axis_tvalid && pins_.m_axis_tready) {
        received_.push_back(pins_.m_axis_tdata);
        has_last_ = pins_.m_axis_tlast && stops_at_last_;
        if (has_last_) clocks_to_stop_ = clocks_of_stopping;
        has_moved_ = true;
    }
    if (pins_.arready) pins_.arvalid = false;
    if (pins_.awready) pins_.awvalid = false;
    if (pins_.wready) pins_.wvalid = false;
}

bool SimulatedCard::work() {
    if (!is_present_ && Clock::now() >= back_at_) switch_on();
    for (int count = 0; count < clocks_of_work && (is_sending() || is_receiving()); ++count)
        clock();
    while (clocks_to_stop_ > 0) clock();
    if (std::exchange(has_moved_, false)) moved_at_ = Clock::now();

    if (!h2c_.calls.empty() && !is_sending()) h2c_.end_call(0, h2c_.calls.front().bytes);
    if (!c2h_.calls.empty() && !is_receiving()) finish_read();
    if (Clock::now() - moved_at_ > options_.timeout) {
        if (!h2c_.calls.empty()) h2c_.end_call(ETIMEDOUT);
        if (!c2h_.calls.empty()) c2h_.end_call(ETIMEDOUT), drop_received();
        moved_at_ = Clock::now();
    }
    return is_sending() || is_receiving();
}

void SimulatedCard::finish_read() {
    if (!std::exchange(c2h_.calls.front().has_met_faults, true)) {
        ++reads_;
        for (std::size_t index = 0; const InjectedFault& fault : options_.faults) {
            auto is_due = is_fault_due_[index++];
            if (is_due || reads_ % fault.every == 0) is_due = !inflict(fault.kind);
            if (received_.empty()) return;
        }
    }
    if (Clock::now() < c2h_.not_before) return;
    const Bytes all(reinterpret_cast<const std::uint8_t*>(received_.data()), 8 * received_.size());
    const std::size_t size = std::min(all.size() - delivered_, c2h_.calls.front().size);
    c2h_.end_call(0, all.subspan(delivered_, size));
    delivered_ += size;
    if (delivered_ == all.size()) drop_received();
}

// It drops what was received only if it has ended the read. False if the fault has to wait for a
// read that has the end of a packet still to come.
bool SimulatedCard::inflict(InjectedFault::Kind kind) {
    using Kind = InjectedFault::Kind;
    const auto unread = received_.begin() + static_cast<std::ptrdiff_t>((delivered_ + 7) / 8);
    if ((kind == Kind::corrupt || kind == Kind::miss) && (!has_last_ || unread == received_.end()))
        return false;
    if (kind == Kind::delay) {
        c2h_.not_before = Clock::now() + options_.delay;
    } else if (kind == Kind::short_read) {
        std::size_t& size = c2h_.calls.front().size;
        size = 1 + dice_() % std::min(size, 8 * received_.size() - delivered_);
    } else if (kind == Kind::error) {
        c2h_.end_call(EIO);
        drop_received();
    } else if (kind == Kind::corrupt) {
        add_wild_hit(received_, dice_() % 3);
    } else if (kind == Kind::flip) {
        const auto hit = std::find_if(unread, received_.end(), is_hit_record);
        (hit == received_.end() ? received_.back() : *hit) ^= std::uint64_t{1} << dice_() % 64;
    } else if (kind == Kind::miss) {
        forget_hits(received_, unread - received_.begin());
    } else {
        unplug();
    }
    return true;
}

void SimulatedCard::drop_received() {
    received_.clear();
    delivered_ = 0;
    has_last_ = false;
}

}  // namespace fyke

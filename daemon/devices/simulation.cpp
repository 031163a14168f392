#include "daemon/devices/simulation.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <utility>

#include "engine/base/hash.h"

namespace fyke {
namespace {

constexpr int reset_clocks = 4;
constexpr int register_patience = 256;  // Clocks.

// Most stalls are short. A few are long enough to drain the shell, or to fill it.
class Stalls {
public:
    Stalls(int seed, std::uint64_t stream)
        : is_on_(seed != 0), state_(stream << 32 ^ unsigned(seed)) {}

    bool is_stalled() {
        if (!is_on_) return false;
        if (left_ > 0) return left_--, true;
        state_ = hash_words(state_, {++draws_});
        if (state_ % 4 == 0) left_ = (state_ >> 8) % (state_ % 32 == 0 ? 40 : 4);
        return false;
    }

private:
    bool is_on_;
    std::uint64_t state_;
    std::uint64_t draws_ = 0;
    std::uint64_t left_ = 0;
};

class SimulatedTransport final : public DeviceTransport {
public:
    SimulatedTransport(std::shared_ptr<Model> model, const SimulationOptions& options)
        : model_(std::move(model)),
          patience_(options.patience),
          in_stalls_(options.stall_seed, 0),
          out_stalls_(options.stall_seed, 1) {
        for (int count = 0; count < reset_clocks; ++count) model_->clock(pins_);
        pins_.aresetn = true;
    }

    DeviceResult<std::uint32_t> read(Register address) override {
        pins_.address = static_cast<std::uint8_t>(address);
        pins_.arvalid = true;
        return await(pins_.rvalid).map([&] { return pins_.rdata; });
    }

    DeviceResult<void> write(Register address, std::uint32_t value) override {
        pins_.address = static_cast<std::uint8_t>(address);
        pins_.wdata = value;
        pins_.awvalid = pins_.wvalid = true;
        return await(pins_.bvalid);
    }

    std::span<std::uint64_t> reserve(std::size_t words) override {
        reserved_.resize(words);
        return reserved_;
    }

    void send(std::size_t most_records) override {
        unsent_.insert(unsent_.end(), reserved_.begin(), reserved_.end());
        most_records_.push_back(most_records);
    }

    DeviceResult<std::span<const std::uint64_t>> receive(Wait /*wait*/) override {
        const std::size_t most = most_records_.front();
        for (quiet_clocks_ = 0; packets_.size() == 1 && packets_.front().size() <= most; clock())
            if (quiet_clocks_ > patience_) return fail(timeout(patience_));
        if (packets_.front().size() > most)
            return fail(DeviceFault{fmt::format("it sent more than {} records at once", most)});
        received_ = std::move(packets_.front());
        packets_.pop_front();
        most_records_.pop_front();
        return received_;
    }

private:
    static DeviceFault timeout(std::uint64_t clocks) {
        return {fmt::format("it did not answer in {} clocks", clocks), true};
    }

    DeviceResult<void> await(const bool& response) {
        for (int count = 0; count < register_patience; ++count) {
            clock();
            if (response) return {};
        }
        return fail(timeout(register_patience));
    }

    void clock() {
        // AXI lets a word be put off, but not be taken back.
        if (!in_stalls_.is_stalled() && !unsent_.empty()) {
            pins_.s_axis_tvalid = true;
            std::copy_n(unsent_.begin(), words_in_beat, pins_.s_axis_tdata.begin());
        }
        pins_.m_axis_tready = !out_stalls_.is_stalled();
        model_->clock(pins_);

        ++quiet_clocks_;
        if (pins_.s_axis_tvalid && pins_.s_axis_tready) {
            pins_.s_axis_tvalid = false;
            unsent_.erase(unsent_.begin(), unsent_.begin() + words_in_beat);
            quiet_clocks_ = 0;
        }
        if (pins_.m_axis_tvalid && pins_.m_axis_tready) {
            packets_.back().push_back(pins_.m_axis_tdata);
            if (pins_.m_axis_tlast) packets_.emplace_back();
            quiet_clocks_ = 0;
        }
        pins_.awvalid &= !pins_.awready;
        pins_.wvalid &= !pins_.wready;
        pins_.arvalid &= !pins_.arready;
    }

    std::shared_ptr<Model> model_;
    std::uint64_t patience_;
    Stalls in_stalls_;
    Stalls out_stalls_;
    ModelPins pins_;
    std::vector<std::uint64_t> reserved_;
    std::deque<std::uint64_t> unsent_;
    std::deque<std::size_t> most_records_;  // Of each packet that has not been received.
    std::vector<std::uint64_t> received_;
    std::deque<std::vector<std::uint64_t>> packets_{1};  // The last is not yet whole.
    std::uint64_t quiet_clocks_ = 0;
};

}  // namespace

std::unique_ptr<DeviceTransport> simulate(std::shared_ptr<Model> model,
                                          const SimulationOptions& options) {
    return std::make_unique<SimulatedTransport>(std::move(model), options);
}

}  // namespace fyke

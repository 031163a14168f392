// A Verilated circuit behind an XDMA core, as that core's Linux driver shows it.
//
// Nothing is buffered: a write lasts until the circuit has taken its last word, and the circuit
// gives a record only while a read waits. A channel serves one call at a time. c2h takes one
// opener, and a read ends when it is full or, if c2h was opened with O_TRUNC, at TLAST. The
// engine then takes a few clocks to stop, and the records that come meanwhile are lost.
#pragma once

#include <chrono>
#include <deque>
#include <functional>
#include <memory>
#include <random>
#include <vector>

#include "daemon/card/faults.h"
#include "daemon/devices/model/model_pins.h"
#include "engine/base/bytes.h"

namespace fyke {

enum class CardFile { h2c, c2h, user };

struct SimulatedCardOptions {
    std::vector<InjectedFault> faults{};
    std::chrono::milliseconds delay{3000};  // How long a delay lasts, or the card stays away.
    // The driver's time-out. Here it runs only while no word moves, since a simulation is slow.
    std::chrono::milliseconds timeout{10'000};
};

class SimulatedCard {
public:
    // Called once, at once or from work(): with an errno, or with 0 and the bytes that moved.
    using Reply = std::function<void(int error, Bytes moved)>;

    SimulatedCard(std::shared_ptr<Model> model, SimulatedCardOptions options);

    int open(CardFile file, int flags);  // An errno, or 0.
    void close(CardFile file);
    void read(CardFile file, std::uint64_t offset, std::size_t size, Reply reply);
    void write(CardFile file, std::uint64_t offset, Bytes bytes, Reply reply);

    // Runs the circuit for a moment, and ends the calls that are over. False if it is now at rest,
    // and only time or a new call can change that.
    bool work();

    // Fails the calls that wait.
    void unplug();

private:
    using Clock = std::chrono::steady_clock;

    struct Call {
        Reply reply;
        std::size_t size = 0;
        std::vector<std::uint8_t> bytes{};  // Of a write.
        std::size_t sent = 0;               // The same.
        bool has_met_faults = false;        // Of a read.
    };

    struct Channel {
        std::deque<Call> calls;
        Clock::time_point not_before;

        void end_call(int error, Bytes moved = {});
    };

    void switch_on();
    std::uint32_t access_register(std::uint64_t offset, const std::uint32_t* written);
    void begin(Channel& channel, Call call);

    bool is_sending() const;
    bool is_receiving() const;
    void clock();

    void finish_read();
    bool inflict(InjectedFault::Kind kind);
    void drop_received();

    std::shared_ptr<Model> model_;
    SimulatedCardOptions options_;
    ModelPins pins_;
    bool is_present_ = false;
    Clock::time_point back_at_;
    Clock::time_point moved_at_;
    bool has_moved_ = false;

    Channel h2c_;
    Channel c2h_;
    bool is_c2h_open_ = false;
    bool stops_at_last_ = false;
    std::vector<std::uint64_t> received_;  // From the circuit.
    std::size_t delivered_ = 0;            // How many of those bytes earlier reads took.
    bool has_last_ = false;
    int clocks_to_stop_ = 0;

    std::vector<bool> is_fault_due_;
    std::uint64_t reads_ = 0;
    std::minstd_rand dice_{1};  // NOLINT(cert-msc32-c,cert-msc51-cpp): a run can be repeated.
};

}  // namespace fyke

// Shares one port out among workers, for a port that cannot do so itself.
//
// One thread deals each burst's frames into the workers' rings, as a FlowRouter says. It gives the
// burst back when all have been inspected, so frames leave in the order in which they came. No ring
// can overflow: when a worker falls behind, frames wait in the port.
//
// That thread need not be one of its own. For a capture it can be whichever worker has run out of
// frames, since a thread more than there are cores would be kept waiting just when it is needed.
//
// While the router cannot yet place a fragment, dealing pauses and receiving goes on.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "daemon/ports/flow_router.h"
#include "daemon/ports/port.h"
#include "daemon/system/doorbell.h"

namespace fyke {

struct Steerer {
    enum class Kind { own_thread, idle_worker };

    Kind kind = Kind::own_thread;
    std::function<void()> on_turn = [] {};  // Called by the idle workers, one at a time.
};

class Steering {
public:
    Steering(Port& source, std::size_t workers, const TunnelPorts& tunnels, bool busy_poll,
             Steerer steerer);
    ~Steering();

    Port& outlet(std::size_t worker);
    bool has_own_thread() const { return steerer_.kind == Steerer::Kind::own_thread; }

    // For that thread: deals one burst, or rests. False once the source has ended, and
    // with it the outlets.
    bool turn();

private:
    class Outlet;

    struct Deal {
        std::span<const Frame> frames;
        std::array<FlowRouter::Route, burst_size> routes{};
        std::size_t dealt = 0;
        std::size_t collected = 0;
        std::array<Outlet*, burst_size> takers{};
        BurstMask dropped;
    };

    bool steer_for(const Outlet& idle);
    void catch_up();
    bool receive_or_rest();
    bool has_room() const;
    void take(std::span<const Frame> burst);
    void deal_waiting();
    bool deal(Deal& deal);
    bool may_wait(const Frame& fragment) const;
    bool release_oldest();

    Port& source_;
    bool busy_poll_;
    Steerer steerer_;
    std::mutex turn_;  // Held by the worker that steers.
    bool has_ended_ = false;
    Doorbell bell_;
    std::vector<std::unique_ptr<Outlet>> outlets_;
    FlowRouter router_;
    BurstQueue<Deal> deals_;
    std::size_t waiting_ = 0;  // How many of the newest deals have frames still to be dealt.
};

}  // namespace fyke

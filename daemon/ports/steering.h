// Shares one port out among workers, for a port that cannot do so itself.
//
// One thread deals each burst's frames into the workers' rings, by their pair of addresses, so both
// directions of a flow and its fragments reach one worker. It gives the burst back when all have
// been judged, so frames leave in the order in which they came. No ring can overflow: when a worker
// falls behind, frames wait in the port.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "daemon/ports/port.h"
#include "daemon/system/doorbell.h"

namespace fyke {

// Of the outermost IP header, the lower first. None if there is none.
std::optional<std::pair<Address, Address>> address_pair(const Frame& frame) noexcept;

class Steering {
public:
    Steering(Port& source, std::size_t workers, bool busy_poll);
    ~Steering();

    Port& outlet(std::size_t worker);

    // Deals one burst, or rests. False once the source has ended, and with it the outlets.
    bool turn();

private:
    class Outlet;

    struct Deal {
        std::size_t size = 0;
        std::size_t collected = 0;
        std::array<Outlet*, burst_size> takers{};
        BurstMask dropped;
    };

    void deal(std::span<const Frame> burst);
    bool release_oldest();

    Port& source_;
    bool busy_poll_;
    bool has_ended_ = false;
    Doorbell bell_;
    std::vector<std::unique_ptr<Outlet>> outlets_;
    BurstQueue<Deal> deals_;
};

}  // namespace fyke

// Chooses the worker for each frame, by the pair of addresses of its innermost packet. So the two
// directions of a flow meet, whichever tunnels they come through.
//
// Only the start of a fragmented datagram shows what is inside it. The router therefore remembers
// the datagrams that may be tunnels, and a fragment that comes ahead of that start has to wait.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <tuple>

#include "engine/packet/frame.h"
#include "engine/packet/packet.h"
#include "engine/packet/tunnel.h"

namespace fyke {

class FlowRouter {
    struct Datagram;

public:
    struct Route {
        std::size_t worker = 0;
        std::shared_ptr<Datagram> awaited{};  // If there is one, it decides the worker.
        bool is_missteered = false;           // See Frame.
    };

    FlowRouter(std::size_t workers, const TunnelPorts& tunnels)
        : workers_(workers), tunnel_ports_(tunnels) {}

    // Once for each frame, in their order.
    Route route(const Frame& frame);

    // The worker, or none if it is not known yet. With `must_guess` there is always one, and the
    // rest of the datagram goes there too.
    static std::optional<std::size_t> worker_of(const Route& route, bool must_guess);

private:
    using Key = std::tuple<std::uint32_t, std::uint8_t, Address, Address>;
    using Table = std::map<Key, std::shared_ptr<Datagram>>;

    Route route(const Packet& innermost, Time now, int depth);
    Route route_fragment(const Packet& fragment, Time now, int depth);
    void decide(Datagram& datagram, Time now, int depth);
    std::shared_ptr<Datagram>& slot_of(const Packet& fragment, Time now);
    std::size_t by_addresses(const Packet& packet) const;

    std::size_t workers_;
    TunnelPorts tunnel_ports_;
    Table recent_;  // When this is full or old, it takes the place of `older_`.
    Table older_;
    Time recent_since_{};
};

}  // namespace fyke

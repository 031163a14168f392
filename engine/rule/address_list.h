// The addresses that an iprep or a geoip option is about.
#pragma once

#include <functional>

#include "engine/packet/packet.h"
#include "engine/rule/state_use.h"

namespace fyke {

struct AddressList {
    std::function<bool(const Address&)> has;
    bool is_reputation = false;
};

inline bool is_listed(const AddressTest& test, const Packet& packet) noexcept {
    const auto& has = test.list->has;
    switch (test.of) {
        case AddressTest::Of::source: return has(packet.source.address);
        case AddressTest::Of::destination: return has(packet.destination.address);
        case AddressTest::Of::either:
            return has(packet.source.address) || has(packet.destination.address);
        case AddressTest::Of::both: break;
    }
    return has(packet.source.address) && has(packet.destination.address);
}

}  // namespace fyke

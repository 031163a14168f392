// The sessions and hosts whose packets `tag` options have asked to save.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/base/time.h"
#include "engine/rule/rule.h"

namespace fyke {

class Tags {
public:
    // A tag that sets no number of packets gets Snort's.
    static constexpr std::uint32_t default_packets = 256;

    void add(const Tag& tag, const Endpoint& source, const Endpoint& destination, Time now);

    // Whether the packet is to be saved. It counts against the tag.
    bool take(const Packet& packet, std::size_t frame_size, Time now);

    bool empty() const noexcept { return active_.empty(); }

private:
    struct Active {
        bool is_session = false;
        Endpoint one{};
        Endpoint other{};
        std::int64_t packets = 0;
        std::int64_t bytes = 0;
        Time until{};

        bool covers(const Endpoint& source, const Endpoint& destination) const noexcept;
    };

    std::vector<Active> active_;
};

}  // namespace fyke

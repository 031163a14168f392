#include "daemon/devices/transport.h"

#include <algorithm>

namespace fyke {

DeviceResult<void> DeviceTransport::set_up(const std::shared_ptr<const CircuitSetup>& setup) {
    for (const auto& [address, value] : setup->writes)
        if (auto written = write(address, value); !written) return written;
    return exchange(setup->packet, 1).map([](const auto& /*closing*/) {});
}

DeviceResult<std::span<const std::uint64_t>> DeviceTransport::exchange(
    std::span<const std::uint64_t> packet, std::size_t most_records) {
    std::ranges::copy(packet, reserve(packet.size()).begin());
    send(most_records);
    return receive(Wait::yes);
}

}  // namespace fyke

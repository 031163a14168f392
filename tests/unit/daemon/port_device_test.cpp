#include "daemon/ports/live/port_device.h"

#include <gtest/gtest.h>

namespace fyke {
namespace {

TEST(PacketRing, HoldsTheMtuInFramesThatLieEndToEnd) {
    for (const std::size_t mtu : {68UL, 1500UL, 1576UL, 9000UL, 65536UL}) {
        const PacketRing ring = packet_ring(mtu, 100);
        EXPECT_GE(ring.frame_size, std::min(mtu + 22 + 96, 65536UL));
        EXPECT_EQ(ring.block_size % ring.frame_size + ring.block_size % 4096, 0);
        EXPECT_EQ(ring.frames * ring.frame_size % ring.block_size, 0);
        EXPECT_GE(ring.frames, 100);
    }
}

TEST(EalArguments, ShowDpdkOnlyItsOwnDevices) {
    const auto line = [](const std::vector<PortDevice>& devices) {
        std::string text;
        for (const auto& word : eal_arguments(devices, {.eal_arguments = {"-l", "3"}}))
            text += word + " ";
        return text;
    };
    const PortDevice interface { PortDevice::Kind::interface, "eth0", "eth0", 1500 };
    const PortDevice vdev{PortDevice::Kind::vdev, "net_null0", "net_null0,size=64", 1500};
    const PortDevice card{PortDevice::Kind::pci, "0000:03:00.0", "0000:03:00.0", 1500};
    const std::string common = "fyke --no-telemetry --log-level=warning --vdev=net_null0,size=64 ";
    EXPECT_EQ(line({vdev, interface}), common + "--no-pci --no-huge --no-shconf -m 93 -l 3 ");
    EXPECT_EQ(line({vdev, card}), common + "--allow=0000:03:00.0 --in-memory -l 3 ");
}

}  // namespace
}  // namespace fyke

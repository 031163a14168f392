// A filter in tcpdump's language, compiled by libpcap. It says which frames are inspected.
//
// tcpdump tests fixed offsets, so `net 10.0.0.0/8` fails on a frame with a VLAN tag, and `port 80`
// on a later fragment. Here that would turn inspection off. So the filter is shown each packet as
// a plain Ethernet frame, whatever it was wrapped in, unless the filter itself names the wrapping.
// The fragments of a datagram share one answer.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "engine/base/result.h"
#include "engine/packet/frame.h"
#include "engine/packet/packet.h"
#include "engine/packet/tunnel.h"

namespace fyke {

// Each worker has its own copy.
class BpfFilter {
public:
    static Result<BpfFilter> compile(const std::string& expression, const TunnelPorts& tunnels);

    // An empty expression matches every frame.
    bool is_empty() const { return programs_ == nullptr; }
    bool matches(const Frame& frame);

private:
    struct DatagramAnswer {
        std::uint64_t datagram = 0;  // A hash.
        Time time{};
        bool matches = true;
    };

    bool run(Bytes frame, std::size_t wire_length, LinkType link = LinkType::ethernet) const;
    bool suits(LinkType link) const;
    bool matches_link(const Frame& frame);
    bool matches_packet(const Frame& frame, const Packet& packet, int depth);
    bool matches_fragment(const Frame& frame, const Packet& fragment, int depth);
    bool matches_headers(const Frame& frame, const Packet& packet, bool skips_extensions);
    void start_view(const Frame& frame);

    struct Programs;

    std::shared_ptr<Programs> programs_;
    TunnelPorts tunnel_ports_;
    std::size_t named_tags_ = 0;           // How many VLAN tags the filter steps over by itself.
    bool names_wrapping_ = false;          // MPLS, PPPoE, Geneve, or a tag by its EtherType.
    bool only_excludes_ = false;           // As `not host 10.0.0.1` does.
    std::vector<std::uint8_t> view_;       // What the filter is shown.
    std::vector<DatagramAnswer> answers_;  // By hash. The later of two takes the place.
};

}  // namespace fyke

// What the kernel says of an ordinary network interface.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace fyke {

struct Interface {
    std::string name;
    int index = 0;
    std::size_t mtu = 0;
    bool is_up = true;
    bool is_promiscuous = false;
    bool is_loopback = false;
    bool is_ethernet = true;
    bool is_veth = false;
    // Offloads that show a packet socket frames longer than the MTU.
    bool merges_received = false;  // GRO or LRO
    bool splits_sent = false;      // TSO or GSO
};

std::optional<Interface> find_interface(const std::string& name);
std::vector<std::string> interface_names();

// None if the interface is gone.
std::optional<std::size_t> present_mtu(const std::string& name);

// One of its IP addresses that is not link-local.
std::optional<std::string> routable_address(const std::string& name);

// False too if the interface is down or gone.
bool has_carrier(const std::string& name);

// Until somebody turns it off. If it returns false, errno says why.
bool leave_promiscuous(const std::string& name);

}  // namespace fyke

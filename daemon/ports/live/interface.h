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
    bool is_ethernet = true;
    bool has_lro = false;  // Its card merges frames in a way that cannot be undone.

    bool is_any() const { return index == 0; }  // It stands for all of them.
};

std::optional<Interface> find_interface(const std::string& name);
std::vector<std::string> interface_names();

// None if the interface is gone.
std::optional<std::size_t> present_mtu(const std::string& name);

// One of its IP addresses that is not link-local. `family` may be AF_UNSPEC.
std::optional<std::string> routable_address(const std::string& name, int family);

// Whether the kernel forwards packets of that family, and has an address or a route on the
// interface.
bool is_routed(const std::string& name, int family);

// False too if the interface is down or gone.
bool has_carrier(const std::string& name);

// Until somebody turns it off. If it returns false, errno says why.
bool leave_promiscuous(const std::string& name);

}  // namespace fyke

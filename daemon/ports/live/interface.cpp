#include "daemon/ports/live/interface.h"

#include <fmt/core.h>
#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netdb.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstdint>
#include <memory>

#include "daemon/system/file.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

// Questions to the kernel about one interface.
struct Inquiry {
    explicit Inquiry(const std::string& name) { name.copy(request.ifr_name, IFNAMSIZ - 1); }

    bool ask(unsigned long what) { return ioctl(kernel.get(), what, &request) == 0; }

    bool ask_driver(void* question) {
        request.ifr_data = static_cast<char*>(question);
        return ask(SIOCETHTOOL);
    }

    std::optional<std::uint32_t> driver_value(std::uint32_t command) {
        ethtool_value value{.cmd = command, .data = 0};
        return ask_driver(&value) ? std::optional(value.data) : std::nullopt;
    }

    int flags() { return ask(SIOCGIFFLAGS) ? request.ifr_flags : 0; }

    Descriptor kernel{socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
    ifreq request{};
};

bool is_switched_on(std::string_view version, std::string_view interface,
                    std::string_view setting) {
    const auto path = fmt::format("/proc/sys/net/{}/conf/{}/{}", version, interface, setting);
    return trim(read_file(path).value_or("0")) != "0";
}

bool forwards_from(const std::string& name, int family) {
    if (family == AF_INET) return is_switched_on("ipv4", name, "forwarding");
    return is_switched_on("ipv6", "all", "forwarding") ||
           is_switched_on("ipv6", name, "force_forwarding");
}

// Every link has routes for link-local and multicast addresses, and an IPv4 address is written
// backwards.
bool has_route(const std::string& name, int family) {
    const std::string table =
        read_file(family == AF_INET ? "/proc/net/route" : "/proc/net/ipv6_route").value_or("");
    return std::ranges::any_of(split(table, "\n"), [&](std::string_view route) {
        const auto words = split(route, " \t");
        if (words.size() < 2) return false;
        if (family == AF_INET) return words[0] == name && !words[1].ends_with("FEA9");
        return words.back() == name && !route.starts_with("fe80") && !route.starts_with("ff");
    });
}

}  // namespace

std::optional<Interface> find_interface(const std::string& name) {
    // The kernel would read an empty or overlong name as some other one.
    if (name.empty() || name.size() >= IFNAMSIZ) return std::nullopt;
    Inquiry inquiry(name);
    const ifreq& answer = inquiry.request;

    if (!inquiry.ask(SIOCGIFINDEX)) return std::nullopt;
    Interface found{.name = name, .index = answer.ifr_ifindex};
    if (inquiry.ask(SIOCGIFMTU)) found.mtu = static_cast<std::size_t>(answer.ifr_mtu);
    const int flags = inquiry.flags();
    found.is_up = flags & IFF_UP;
    found.is_ethernet = (flags & IFF_LOOPBACK) != 0 ||
                        (inquiry.ask(SIOCGIFHWADDR) && answer.ifr_hwaddr.sa_family == ARPHRD_ETHER);
    found.has_lro = inquiry.driver_value(ETHTOOL_GFLAGS).value_or(0) & ETH_FLAG_LRO;
    return found;
}

std::optional<std::size_t> present_mtu(const std::string& name) {
    Inquiry inquiry(name);
    if (!inquiry.ask(SIOCGIFMTU)) return std::nullopt;
    return static_cast<std::size_t>(inquiry.request.ifr_mtu);
}

std::optional<std::string> routable_address(const std::string& name, int family) {
    ifaddrs* first = nullptr;
    if (getifaddrs(&first) != 0) return std::nullopt;
    const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> all(first, freeifaddrs);
    for (const ifaddrs* each = first; each; each = each->ifa_next) {
        const std::string_view label = each->ifa_name;  // eth0, or eth0:1
        if (label.substr(0, label.find(':')) != name || !each->ifa_addr) continue;
        if (family != AF_UNSPEC && each->ifa_addr->sa_family != family) continue;
        char text[NI_MAXHOST];
        if (getnameinfo(each->ifa_addr, sizeof(sockaddr_storage), text, sizeof text, nullptr, 0,
                        NI_NUMERICHOST) != 0)
            continue;
        const std::string_view address = text;
        if (!address.starts_with("169.254.") && !address.starts_with("fe80:")) return text;
    }
    return std::nullopt;
}

bool is_routed(const std::string& name, int family) {
    return forwards_from(name, family) &&
           (routable_address(name, family) || has_route(name, family));
}

// IFF_RUNNING follows the carrier up to a second late, so the driver is asked first.
bool has_carrier(const std::string& name) {
    Inquiry inquiry(name);
    if (const auto link = inquiry.driver_value(ETHTOOL_GLINK)) return *link != 0;
    return (inquiry.flags() & IFF_RUNNING) != 0;
}

bool leave_promiscuous(const std::string& name) {
    Inquiry inquiry(name);
    if (!inquiry.ask(SIOCGIFFLAGS)) return false;
    inquiry.request.ifr_flags |= IFF_PROMISC;
    return inquiry.ask(SIOCSIFFLAGS);
}

std::vector<std::string> interface_names() {
    std::vector<std::string> names;
    struct if_nameindex* const all = if_nameindex();
    for (const auto* each = all; each && each->if_name; ++each) names.emplace_back(each->if_name);
    if (all) if_freenameindex(all);
    return names;
}

}  // namespace fyke

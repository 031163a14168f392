#include "daemon/ports/interface.h"

#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netdb.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <cstdint>
#include <memory>

#include "daemon/system/file.h"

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

}  // namespace

std::optional<Interface> find_interface(const std::string& name) {
    // The kernel would read an empty or overlong name as some other one.
    if (name.empty() || name.size() >= IFNAMSIZ) return std::nullopt;
    Inquiry inquiry(name);
    const ifreq& answer = inquiry.request;
    const auto offload = [&](std::uint32_t command) {
        return inquiry.driver_value(command).value_or(0);
    };

    if (!inquiry.ask(SIOCGIFINDEX)) return std::nullopt;
    Interface found{.name = name, .index = answer.ifr_ifindex};
    if (inquiry.ask(SIOCGIFMTU)) found.mtu = static_cast<std::size_t>(answer.ifr_mtu);
    const int flags = inquiry.flags();
    found.is_up = flags & IFF_UP;
    found.is_promiscuous = flags & IFF_PROMISC;
    found.is_loopback = flags & IFF_LOOPBACK;
    found.is_ethernet = found.is_loopback ||
                        (inquiry.ask(SIOCGIFHWADDR) && answer.ifr_hwaddr.sa_family == ARPHRD_ETHER);
    ethtool_drvinfo driver{};
    driver.cmd = ETHTOOL_GDRVINFO;
    found.is_veth = inquiry.ask_driver(&driver) && driver.driver == std::string_view("veth");
    found.merges_received = offload(ETHTOOL_GGRO) || (offload(ETHTOOL_GFLAGS) & ETH_FLAG_LRO);
    found.splits_sent = offload(ETHTOOL_GTSO) || offload(ETHTOOL_GGSO);
    return found;
}

std::optional<std::size_t> present_mtu(const std::string& name) {
    Inquiry inquiry(name);
    if (!inquiry.ask(SIOCGIFMTU)) return std::nullopt;
    return static_cast<std::size_t>(inquiry.request.ifr_mtu);
}

std::optional<std::string> routable_address(const std::string& name) {
    ifaddrs* first = nullptr;
    if (getifaddrs(&first) != 0) return std::nullopt;
    const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> all(first, freeifaddrs);
    for (const ifaddrs* each = first; each; each = each->ifa_next) {
        const std::string_view label = each->ifa_name;  // eth0, or eth0:1
        if (label.substr(0, label.find(':')) != name || !each->ifa_addr) continue;
        char text[NI_MAXHOST];
        if (getnameinfo(each->ifa_addr, sizeof(sockaddr_storage), text, sizeof text, nullptr, 0,
                        NI_NUMERICHOST) != 0)
            continue;
        const std::string_view address = text;
        if (!address.starts_with("169.254.") && !address.starts_with("fe80:")) return text;
    }
    return std::nullopt;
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

#include "daemon/ports/interface.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <cstdint>

#include "daemon/system/file.h"

namespace fyke {

std::optional<Interface> find_interface(const std::string& name) {
    // The kernel would read an empty or overlong name as some other one.
    if (name.empty() || name.size() >= IFNAMSIZ) return std::nullopt;
    const Descriptor kernel(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    ifreq request{};
    name.copy(request.ifr_name, name.size());
    const auto ask = [&](unsigned long what) { return ioctl(kernel.get(), what, &request) == 0; };
    const auto offload = [&](std::uint32_t command) {
        ethtool_value value{.cmd = command, .data = 0};
        request.ifr_data = reinterpret_cast<char*>(&value);
        return ask(SIOCETHTOOL) ? value.data : 0;
    };

    if (!ask(SIOCGIFINDEX)) return std::nullopt;
    Interface found{.name = name, .index = request.ifr_ifindex};
    if (ask(SIOCGIFMTU)) found.mtu = static_cast<std::size_t>(request.ifr_mtu);
    const int flags = ask(SIOCGIFFLAGS) ? request.ifr_flags : 0;
    found.is_up = flags & IFF_UP;
    found.is_promiscuous = flags & IFF_PROMISC;
    found.is_loopback = flags & IFF_LOOPBACK;
    found.is_ethernet =
        found.is_loopback || (ask(SIOCGIFHWADDR) && request.ifr_hwaddr.sa_family == ARPHRD_ETHER);
    found.merges_received = offload(ETHTOOL_GGRO) || (offload(ETHTOOL_GFLAGS) & ETH_FLAG_LRO);
    found.splits_sent = offload(ETHTOOL_GTSO) || offload(ETHTOOL_GGSO);
    return found;
}

std::vector<std::string> interface_names() {
    std::vector<std::string> names;
    struct if_nameindex* const all = if_nameindex();
    for (const auto* each = all; each && each->if_name; ++each) names.emplace_back(each->if_name);
    if (all) if_freenameindex(all);
    return names;
}

}  // namespace fyke

#include "daemon/ports/live/preflight.h"

#include <fmt/core.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "daemon/ports/dpdk/dpdk.h"
#include "daemon/system/capabilities.h"
#include "daemon/system/cores.h"
#include "daemon/system/file.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view how_to_grant = "run fyke as root, or as the systemd service";

// What follows `label` in the text, up to the end of its line or a space.
std::string_view word_after(std::string_view text, std::string_view label) {
    const std::size_t at = text.find(label);
    if (at == text.npos) return {};
    const std::string_view rest = trim(text.substr(at + label.size()));
    return rest.substr(0, rest.find_first_of(" \n"));
}

std::optional<std::uint64_t> number_in(const std::string& path, std::string_view label = "") {
    return parse_unsigned(word_after(read_file(path).value_or(""), label));
}

// As /sys writes a card's vendor and model: 0x8086. It is 0 if there is no such file.
std::uint64_t hex_in(const std::string& path) {
    return std::strtoull(read_file(path).value_or("").c_str(), nullptr, 16);
}

// Empty if it is no link.
std::string linked_name(const std::string& path) {
    std::error_code error;
    return fs::read_symlink(path, error).filename();
}

// Empty if this /sys shows another namespace's interfaces.
std::string sys_folder(const Interface& interface) {
    const std::string folder = "/sys/class/net/" + interface.name;
    const auto index = number_in(folder + "/ifindex");
    return index == static_cast<std::uint64_t>(interface.index) ? folder : "";
}

// A bridge, bond, VLAN or the like that is built on the interface.
std::optional<std::string> upper_device(const Interface& interface) {
    constexpr std::string_view prefix = "upper_";
    std::error_code error;
    for (const auto& entry : fs::directory_iterator(sys_folder(interface), error))
        if (const std::string name = entry.path().filename(); name.starts_with(prefix))
            return name.substr(prefix.size());
    return std::nullopt;
}

// Free or not, since a fyke that is to be replaced may hold them.
std::uint64_t huge_page_megabytes() {
    std::uint64_t kilobytes = 0;
    std::error_code error;
    for (const auto& size : fs::directory_iterator("/sys/kernel/mm/hugepages", error)) {
        const std::string name = size.path().filename();  // hugepages-2048kB
        kilobytes += parse_unsigned(trim(name, "hugepas-kB")).value_or(0) *
                     number_in(size.path() / "nr_hugepages").value_or(0);
    }
    return kilobytes >> 10;
}

std::uint64_t available_bytes() {
    const auto kilobytes = number_in("/proc/meminfo", "MemAvailable:");
    const auto limit =
        number_in(fmt::format("/sys/fs/cgroup{}/memory.max",
                              word_after(read_file("/proc/self/cgroup").value_or(""), "0::")));
    return std::min(kilobytes ? *kilobytes << 10 : UINT64_MAX, limit.value_or(UINT64_MAX));
}

struct Preflight {
    std::span<const PortDevice> devices;
    const Settings& settings;
    std::vector<Diagnostic> findings{};

    void refuse(std::string message) { findings.push_back({.message = std::move(message)}); }

    void warn(std::string message) {
        findings.push_back({.severity = Severity::warning, .message = std::move(message)});
    }

    std::size_t ring_bytes() const {
        std::size_t bytes = 0;
        for (const PortDevice& device : devices) bytes += device.queues * device.ring.bytes();
        return bytes + settings.nfqueue.count * settings.nfqueue.buffer;
    }

    void check_link(const Interface& interface) {
        if (!interface.is_up)
            refuse(
                fmt::format("{0} is down; bring it up with `ip link set {0} up`", interface.name));
        else if (!interface.is_any() && !has_carrier(interface.name))
            warn(fmt::format(
                "{0} has no link; look at its cable and the far end, and at `ethtool {0}`",
                interface.name));
    }

    void check_inline(const Interface& interface) {
        const std::string& name = interface.name;
        if (interface.has_lro)
            warn(
                fmt::format("{0} merges frames in a way that cannot be undone; stop that with "
                            "`ethtool -K {0} lro off`",
                            name));
        for (const auto& [family, version] : {std::pair(AF_INET, "IPv4"), {AF_INET6, "IPv6"}})
            if (is_routed(name, family))
                refuse(fmt::format(
                    "the kernel routes {} on {}, so it would deliver what fyke blocks; on a router "
                    "use --nfqueue, or else take the addresses and routes off {}",
                    version, name, name));
        const std::string folder = sys_folder(interface);
        if (!folder.empty() && access((folder + "/brport").c_str(), F_OK) == 0)
            warn(
                fmt::format("{0} is in the bridge {1}, which may forward what fyke blocks; take it "
                            "out with `ip link set {0} nomaster`",
                            name, linked_name(folder + "/master")));
    }

    // A join takes every frame from the machine's own stack, and outlives fyke.
    void check_unused(const Interface& interface) {
        if (const auto address = routable_address(interface.name, AF_UNSPEC))
            refuse(
                fmt::format("{} has the address {}, which a join would cut off; move the address "
                            "to another interface, or leave out --join",
                            interface.name, *address));
        if (const auto upper = upper_device(interface))
            refuse(
                fmt::format("{0} carries {1}, which a join would cut off; free {0} of it, or "
                            "leave out --join",
                            interface.name, *upper));
    }

    void check_pair(const PortDevice& one, const PortDevice& other) {
        for (const PortDevice* device : {&one, &other}) {
            if (device->kind == PortDevice::Kind::interface) check_inline(device->interface);
            if (!settings.join) continue;
            if (device->kind == PortDevice::Kind::interface)
                check_unused(device->interface);
            else
                refuse(
                    fmt::format("the kernel cannot join {}, which is not an ordinary interface; "
                                "leave out --join",
                                device->label));
        }
        if (one.mtu == other.mtu) return;
        const auto& [narrow, wide] =
            one.mtu < other.mtu ? std::tie(one, other) : std::tie(other, one);
        warn(fmt::format(
            "{} has an MTU of {} and {} of {}, so long frames are dropped; {}", one.label, one.mtu,
            other.label, other.mtu,
            narrow.kind == PortDevice::Kind::interface ? fmt::format("run `ip link set {} mtu {}`",
                                                                     narrow.label, wide.mtu)
                                                       : fmt::format("set dpdk.mtu to {}",
                                                                     wide.mtu)));
    }

    void check_card(const std::string& address) {
        const std::string folder = "/sys/bus/pci/devices/" + address;
        const std::string driver = linked_name(folder + "/driver");
        check_dpdk_driver(address, hex_in(folder + "/vendor"), hex_in(folder + "/device"));
        if (driver.starts_with("mlx")) return;  // Mellanox's cards share the kernel's driver.
        if (driver == "vfio-pci")
            check_vfio_group(linked_name(folder + "/iommu_group"));
        else if (driver.find("uio") == driver.npos)
            refuse(
                fmt::format("{0} is bound to {1}, not vfio-pci; run `modprobe vfio-pci && "
                            "dpdk-devbind.py --bind vfio-pci {0}`",
                            address, driver.empty() ? "no driver" : driver));
        // Without an IOMMU, DPDK has to read the physical addresses of its memory.
        else if (!has_capability(CAP_SYS_ADMIN) || access((folder + "/config").c_str(), W_OK) != 0)
            refuse(
                fmt::format("{0} is bound to {1}, which only root can use; run fyke as root, or "
                            "run `modprobe vfio-pci && dpdk-devbind.py --bind vfio-pci {0}`",
                            address, driver));
    }

    void check_dpdk_driver(const std::string& address, std::uint64_t vendor, std::uint64_t model) {
        const bool loads_drivers =
            std::ranges::any_of(settings.dpdk.eal_arguments,
                                [](const std::string& word) { return word.starts_with("-d"); });
        if (vendor != 0 && !loads_drivers && lacks_dpdk_driver(vendor, model))
            refuse(
                fmt::format("DPDK has no driver for {} ({:04x}:{:04x}); install its librte-net-* "
                            "package, or all of them with `apt install librte-meta-allpmds`",
                            address, vendor, model));
    }

    void check_vfio_group(const std::string& number) {
        const std::string group = "/dev/vfio/" + number;
        if (access(("/dev/vfio/noiommu-" + number).c_str(), F_OK) == 0 &&
            !has_capability(CAP_SYS_ADMIN))
            refuse("without an IOMMU, only root can use vfio-pci; run fyke as root");
        else if (access(group.c_str(), R_OK | W_OK) != 0 && errno == EACCES)
            refuse(
                fmt::format("this user may not open {0}; run `chown {1} {0}`", group, geteuid()));
    }

    void check_privileges() {
        const bool is_inline = settings.is_inline();
        if (ring_bytes() > 0 &&
            (!has_capability(CAP_NET_RAW) || (is_inline && !has_capability(CAP_NET_ADMIN))))
            refuse(fmt::format("{}; {}, or run `setcap {}=ep $(which fyke)`",
                               is_inline ? "running inline takes CAP_NET_RAW and CAP_NET_ADMIN"
                                         : "listening takes CAP_NET_RAW",
                               how_to_grant,
                               is_inline ? "cap_net_raw,cap_net_admin" : "cap_net_raw"));
    }

    void check_memory() {
        const std::size_t megabytes = dpdk_megabytes(devices, settings.dpdk);
        const bool is_huge = megabytes > 0 && needs_huge_pages(devices, settings.dpdk);
        if (const auto there = huge_page_megabytes(); is_huge && there < megabytes)
            refuse(
                fmt::format("DPDK needs {} MiB of huge pages, and there are {}; run "
                            "`dpdk-hugepages.py --setup {}G`",
                            megabytes, there, megabytes / 1024 + 1));
        const std::uint64_t wanted =
            settings.pipeline.limits.memory + ring_bytes() + (is_huge ? 0 : megabytes << 20);
        if (const std::uint64_t available = available_bytes(); available < wanted)
            warn(fmt::format(
                "flows and rings may take {} MiB of memory, and {} are available; add "
                "memory, or set `limits: {{memory: {} MiB}}`",
                wanted >> 20, available >> 20, std::max<std::uint64_t>(available >> 21, 1)));
    }

    void check_cores() {
        const std::vector<std::size_t> allowed = allowed_cores();
        for (const std::size_t core : settings.workers.cores)
            if (!std::ranges::binary_search(allowed, core))
                return refuse(fmt::format(
                    "fyke may not run on core {}; `taskset -cp $$` lists those that it may", core));
    }
};

}  // namespace

std::vector<Diagnostic> preflight(std::span<const PortDevice> devices, const Settings& settings) {
    Preflight checks{devices, settings};
    checks.check_cores();
    if (devices.empty() && settings.nfqueue.count == 0) return checks.findings;
    for (const PortDevice& device : devices) {
        if (device.kind == PortDevice::Kind::interface) checks.check_link(device.interface);
        if (device.kind == PortDevice::Kind::pci) checks.check_card(device.label);
    }
    if (!devices.empty() && settings.is_inline())
        for (std::size_t i = 0; i < devices.size(); i += 2)
            checks.check_pair(devices[i], devices[i + 1]);
    else if (settings.join)
        checks.refuse("--join needs a pair of ports, as in -i eth0:eth1");
    checks.check_privileges();
    checks.check_memory();
    return checks.findings;
}

}  // namespace fyke

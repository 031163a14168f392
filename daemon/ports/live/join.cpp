#include "daemon/ports/live/join.h"

#include <fmt/core.h>
#include <linux/netlink.h>
#include <nftables/libnftables.h>
#include <sys/socket.h>

#include <algorithm>
#include <cctype>

#include "daemon/system/file.h"

namespace fyke {
namespace {

// Such a name can stand in a script as it is.
bool is_plain(const std::string& name) {
    return !name.empty() && std::ranges::all_of(name, [](unsigned char letter) {
        return std::isalnum(letter) != 0 || letter == '_' || letter == '-' || letter == '.';
    });
}

// Adding it first makes sure that there is one to delete.
std::string removal(const std::string& name) {
    return fmt::format("add table netdev fyke_join_{0}\ndelete table netdev fyke_join_{0}\n", name);
}

std::string join_script(const std::string& name, const std::string& peer) {
    return fmt::format(R"(
table netdev fyke_join_{0} {{
    chain ingress_join {{ type filter hook ingress device "{0}" priority 1; fwd to "{1}"; }}
}}
table netdev fyke_hold_{0} {{
    flags owner
    chain ingress_hold {{ type filter hook ingress device "{0}" priority 0; policy drop; }}
}}
)",
                       name, peer);
}

// Where an earlier fyke's join sends the frames of this interface; empty if there is none.
std::string joined_peer(const std::string& name) {
    const KernelHold nft(nft_ctx_new(NFT_CTX_DEFAULT), nft_ctx_free);
    nft_ctx_buffer_output(nft.get());
    nft_ctx_buffer_error(nft.get());
    nft_run_cmd_from_buffer(nft.get(), ("list table netdev fyke_join_" + name).c_str());
    const std::string_view table = nft_ctx_get_output_buffer(nft.get());
    constexpr std::string_view verb = "fwd to \"";
    const std::size_t at = table.find(verb);
    if (at == table.npos) return {};
    const std::string_view rest = table.substr(at + verb.size());
    return std::string(rest.substr(0, rest.find('"')));
}

// Both halves of each earlier join, though one may be on an interface that is no longer a port.
std::string removals(std::span<const PortDevice> devices) {
    std::string script;
    for (const PortDevice& device : devices) {
        const std::string& name = device.interface.name;
        if (!is_plain(name)) continue;
        script += removal(name);
        if (const std::string peer = joined_peer(name); is_plain(peer)) script += removal(peer);
    }
    return script;
}

// All of the script takes effect at once, or none of it.
Result<KernelHold> run_script(const std::string& script) {
    KernelHold nft(nft_ctx_new(NFT_CTX_DEFAULT), nft_ctx_free);
    nft_ctx_buffer_error(nft.get());
    if (nft_run_cmd_from_buffer(nft.get(), script.c_str()) == 0) return nft;
    const std::string_view error = nft_ctx_get_error_buffer(nft.get());
    return fail(
        fmt::format("the kernel cannot join the ports, which takes Linux 5.12 with nftables, "
                    "and no other fyke on them: {}",
                    error.substr(0, error.find('\n'))));
}

// libnftables ends the process if it can open no socket.
bool has_netfilter() {
    return bool{Descriptor(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_NETFILTER))};
}

}  // namespace

Result<KernelHold> join_and_hold(std::span<const PortDevice> devices) {
    if (!has_netfilter()) return fail("the kernel cannot join the ports: it has no nftables");
    std::string script = removals(devices);
    for (std::size_t i = 0; i < devices.size(); ++i) {
        const std::string& name = devices[i].interface.name;
        if (!is_plain(name))
            return fail(
                fmt::format("cannot join {}: give it a name of letters, digits and _-.", name));
        if (!leave_promiscuous(name))
            return fail(fmt::format("cannot make {} promiscuous: {}", name, system_error_text()));
        script += join_script(name, devices[i ^ 1].interface.name);
    }
    return run_script(script);
}

void remove_join(std::span<const PortDevice> devices) {
    if (!has_netfilter()) return;
    // A kernel that refuses this could not have made the join.
    if (const std::string script = removals(devices); !script.empty())
        std::ignore = run_script(script);
}

}  // namespace fyke

#include "daemon/ports/dpdk/card_plan.h"

#include <algorithm>
#include <array>
#include <string_view>

namespace fyke {
namespace {

// Addresses alone, since a fragment has no ports. RTE_ETH_RSS_IP would not do. It has the flags for
// fragments, with which iavf hashes their identification too; and those are all that i40e has of
// it.
constexpr std::uint64_t by_addresses = RTE_ETH_RSS_IPV4 | RTE_ETH_RSS_IPV6;

// A Toeplitz key that repeats every 16 bits hashes both directions alike (Woo and Park, "Scalable
// TCP Session Monitoring with Symmetric Receive-side Scaling"). DPDK keeps the pointer.
std::uint8_t* symmetric_key() {
    static auto key = [] {
        std::array<std::uint8_t, UINT8_MAX> bytes{};
        for (std::size_t i = 0; i < bytes.size(); ++i) bytes[i] = i % 2 == 0 ? 0x6D : 0x5A;
        return bytes;
    }();
    return key.data();
}

}  // namespace

// vmxnet3 adds TCP's ports to the hash unasked.
bool can_steer(const rte_eth_dev_info& info, std::size_t queues) {
    return (info.flow_type_rss_offloads & by_addresses) == by_addresses &&
           info.reta_size >= queues && std::min(info.max_rx_queues, info.max_tx_queues) >= queues &&
           (info.driver_name == nullptr || std::string_view(info.driver_name) != "net_vmxnet3");
}

rte_eth_conf plan_configuration(const rte_eth_dev_info& info, std::size_t queues, std::size_t mtu) {
    constexpr std::uint8_t usual_key_size = 40;
    rte_eth_conf configuration{};
    configuration.rxmode.mtu = static_cast<std::uint32_t>(mtu);
    // A buffer has room for any frame, but some cards fill only a part of it.
    if (mtu > RTE_ETHER_MTU)
        configuration.rxmode.offloads = info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER;
    if (queues == 1) return configuration;

    rte_eth_rss_conf& rss = configuration.rx_adv_conf.rss_conf;
    configuration.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    rss.rss_key = symmetric_key();
    rss.rss_key_len = info.hash_key_size > 0 ? info.hash_key_size : usual_key_size;
    rss.rss_hf = by_addresses;
    return configuration;
}

// Every group of entries is the same, so ports whose tables differ in size still agree. mlx5's has
// only an entry for each queue, if they are a power of two.
std::vector<rte_eth_rss_reta_entry64> plan_redirection(const rte_eth_dev_info& info,
                                                       std::size_t queues) {
    constexpr std::size_t group_size = RTE_ETH_RETA_GROUP_SIZE;
    rte_eth_rss_reta_entry64 group{};
    group.mask = UINT64_MAX;
    for (std::size_t i = 0; i < group_size; ++i)
        group.reta[i] = static_cast<std::uint16_t>(i % queues);
    return std::vector((info.reta_size + group_size - 1) / group_size, group);
}

}  // namespace fyke

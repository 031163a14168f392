// Cards that QEMU lacks, by what their drivers' dev_infos_get() fill in, in DPDK 22.11 and 24.11.
#include "daemon/ports/dpdk/card_plan.h"

#include <gtest/gtest.h>

#include <bit>

namespace fyke {
namespace {

rte_eth_dev_info card(const char* driver, std::uint64_t hashes, std::size_t table,
                      std::uint8_t key) {
    rte_eth_dev_info info{};
    info.driver_name = driver;
    info.flow_type_rss_offloads = hashes;
    info.reta_size = static_cast<std::uint16_t>(table);
    info.hash_key_size = key;
    info.max_rx_queues = info.max_tx_queues = 64;
    info.rx_offload_capa = RTE_ETH_RX_OFFLOAD_SCATTER | RTE_ETH_RX_OFFLOAD_VLAN_STRIP;
    return info;
}

constexpr std::uint64_t addresses = RTE_ETH_RSS_IPV4 | RTE_ETH_RSS_IPV6;
constexpr std::uint64_t tcp_ports = RTE_ETH_RSS_NONFRAG_IPV4_TCP | RTE_ETH_RSS_NONFRAG_IPV6_TCP;
constexpr std::uint64_t ports =
    tcp_ports | RTE_ETH_RSS_NONFRAG_IPV4_UDP | RTE_ETH_RSS_NONFRAG_IPV6_UDP;
constexpr std::uint64_t by_kind = ports | RTE_ETH_RSS_SCTP | RTE_ETH_RSS_FRAG_IPV4 |
                                  RTE_ETH_RSS_FRAG_IPV6 | RTE_ETH_RSS_NONFRAG_IPV4_OTHER |
                                  RTE_ETH_RSS_NONFRAG_IPV6_OTHER;

rte_eth_dev_info mlx5(std::size_t table) {
    return card("mlx5_pci", RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_TCP, table, 40);
}

TEST(CardPlan, LeavesSteeringToSoftwareUnlessTheCardHashesAddressesAlone) {
    EXPECT_FALSE(can_steer(card("net_i40e", by_kind | RTE_ETH_RSS_L2_PAYLOAD, 512, 52), 4));
    EXPECT_FALSE(can_steer(card("net_ena", ports, 128, 40), 4));
    EXPECT_FALSE(can_steer(card("net_vmxnet3", addresses | tcp_ports, 128, 0), 4));
    EXPECT_FALSE(can_steer(card("net_virtio", 0, 0, 0), 4));
    EXPECT_FALSE(can_steer(mlx5(512), 65));

    for (const rte_eth_dev_info& info :
         {card("net_ixgbe", addresses | ports | RTE_ETH_RSS_IPV6_EX, 128, 40),
          card("net_ice", addresses | by_kind | RTE_ETH_RSS_L2_PAYLOAD, 512, 52),
          card("net_iavf", addresses | by_kind, 64, 52), mlx5(512)}) {
        EXPECT_TRUE(can_steer(info, 4)) << info.driver_name;
        const rte_eth_rss_conf rss = plan_configuration(info, 4, 1500).rx_adv_conf.rss_conf;
        EXPECT_EQ(rss.rss_hf, addresses);
        ASSERT_EQ(rss.rss_key_len, info.hash_key_size);
        EXPECT_TRUE(std::equal(rss.rss_key + 2, rss.rss_key + rss.rss_key_len, rss.rss_key));
    }
}

TEST(CardPlan, FillsATableOfAnySizeSoThatTwoCardsAgree) {
    for (std::size_t queues = 2; queues <= 64; ++queues) {
        const std::size_t size = std::has_single_bit(queues) ? queues : 512;
        const auto table = plan_redirection(mlx5(size), queues);
        const auto other = plan_redirection(card("net_ixgbe", addresses, 128, 40), queues);
        ASSERT_GE(table.size() * 64, size);
        std::vector<bool> is_used(queues);
        for (std::size_t hash = 0; hash < 512; ++hash) {
            const std::uint16_t queue = table[hash % size / 64].reta[hash % size % 64];
            ASSERT_EQ(queue, other[hash % 128 / 64].reta[hash % 64]);
            is_used.at(queue) = true;
        }
        EXPECT_EQ(is_used, std::vector(queues, true));
    }
}

TEST(CardPlan, AllowsChainedBuffersOnlyForJumboFrames) {
    EXPECT_EQ(plan_configuration(mlx5(512), 1, 1500).rxmode.offloads, 0);
    EXPECT_EQ(plan_configuration(mlx5(512), 1, 9000).rxmode.offloads, RTE_ETH_RX_OFFLOAD_SCATTER);
}

}  // namespace
}  // namespace fyke

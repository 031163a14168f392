// What to ask of a driver, given what it says that it can do. Nothing here touches a card.
#pragma once

#include <rte_ethdev.h>

#include <cstdint>
#include <vector>

namespace fyke {

// Whether the card can send both directions of a flow, and its fragments, to one of these queues.
bool can_steer(const rte_eth_dev_info& info, std::size_t queues);

rte_eth_conf plan_configuration(const rte_eth_dev_info& info, std::size_t queues, std::size_t mtu);

// For `info.reta_size` entries, which some drivers change when they are configured.
std::vector<rte_eth_rss_reta_entry64> plan_redirection(const rte_eth_dev_info& info,
                                                       std::size_t queues);

}  // namespace fyke

// The values of the keys that say how `fyke run` works and is reached. An error says what was
// expected.
#pragma once

#include <string_view>

#include "daemon/settings/settings.h"

namespace fyke {

// An address, or a network as ADDRESS/LENGTH; or several, with commas.
Result<AddressSet> parse_networks(std::string_view text);

Result<void> set_worker_count(Settings& settings, std::string_view text);  // 0: one for each core.
Result<void> add_cores(Settings& settings, std::string_view text);         // "2", or "2-5,8"
Result<void> set_queues(Settings& settings, std::string_view text);
Result<void> add_kernel_bypass(Settings& settings, std::string_view text);
Result<std::uint32_t> parse_mark(std::string_view text);
Result<void> set_steering(Settings& settings, std::string_view text);
Result<void> add_bypass(Settings& settings, std::string_view text);
Result<void> set_metrics(Settings& settings, std::string_view text);  // "[ADDRESS:]PORT"

}  // namespace fyke

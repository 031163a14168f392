// Which cores the calling thread may run on. A new thread starts with its maker's.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace fyke {

std::vector<std::size_t> allowed_cores();
void run_on(std::span<const std::size_t> cores);

// Leaves `cores` to others, unless no core would remain.
void keep_off(std::span<const std::size_t> cores);

}  // namespace fyke

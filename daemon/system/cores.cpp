#include "daemon/system/cores.h"

#include <sched.h>

#include <algorithm>

namespace fyke {

std::vector<std::size_t> allowed_cores() {
    cpu_set_t set{};
    sched_getaffinity(0, sizeof set, &set);
    std::vector<std::size_t> cores;
    for (std::size_t core = 0; core < CPU_SETSIZE; ++core)
        if (CPU_ISSET(core, &set)) cores.push_back(core);
    return cores;
}

void run_on(std::span<const std::size_t> cores) {
    cpu_set_t set{};
    for (const std::size_t core : cores) CPU_SET(core, &set);
    sched_setaffinity(0, sizeof set, &set);
}

void keep_off(std::span<const std::size_t> cores) {
    std::vector<std::size_t> rest = allowed_cores();
    std::erase_if(rest, [&](std::size_t core) { return std::ranges::count(cores, core) > 0; });
    if (!rest.empty()) run_on(rest);
}

}  // namespace fyke

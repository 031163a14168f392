#include "engine/backends/emulator.h"

#include <algorithm>
#include <set>

namespace fyke {

Focus focus_on(std::span<const Element> elements, std::vector<bool> patterns) {
    Focus focus{std::move(patterns), std::vector<std::uint64_t>(elements.size() / 64 + 1)};
    const auto is_wanted = [&](std::uint32_t pattern) -> bool { return focus.patterns[pattern]; };
    std::vector<std::uint32_t> pending;
    for (std::uint32_t index = 0; index < elements.size(); ++index)
        if (std::ranges::any_of(elements[index].patterns, is_wanted)) pending.push_back(index);

    std::set<std::uint32_t> look_aheads;
    while (!pending.empty()) {
        const std::uint32_t index = pending.back();
        pending.pop_back();
        if (focus.has(index)) continue;
        focus.elements[index / 64] |= 1ULL << (index % 64);
        for (const std::uint32_t source : elements[index].sources) pending.push_back(source);
        for (const std::uint32_t look_ahead : elements[index].guard) look_aheads.insert(look_ahead);
    }
    focus.look_aheads.assign(look_aheads.begin(), look_aheads.end());
    return focus;
}

}  // namespace fyke

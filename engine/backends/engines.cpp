#include "engine/backends/engines.h"

#include <fmt/core.h>

#include "engine/backends/hyperscan.h"
#include "engine/match/bitparallel.h"

namespace fyke {

Result<Engine> find_engine(std::string_view name, std::string_view architecture) {
    std::vector<Engine> engines{bitparallel_engine()};
#ifdef FYKE_HYPERSCAN
    engines.push_back(hyperscan_engine());
#endif
    std::string choices;
    for (const Engine& engine : engines) {
        choices += (choices.empty() ? "" : ", ") + engine.name;
        if (engine.name != name) continue;
        if (architecture.empty() || architecture == name) return engine;
        return fail(fmt::format("the {} engine has no architecture '{}'", name, architecture));
    }
    return fail(fmt::format("this build has no engine '{}'; it has {}", name, choices));
}

}  // namespace fyke

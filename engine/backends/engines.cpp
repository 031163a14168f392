#include "engine/backends/engines.h"

#include <fmt/core.h>

#include "engine/backends/hyperscan.h"
#include "engine/backends/plan_engines.h"
#include "engine/match/bitparallel.h"
#include "engine/match/fallback.h"

namespace fyke {
namespace {

struct Choice {
    Engine engine;
    std::string_view architecture;
};

// An engine's first row is its default.
std::vector<Choice> all_choices() {
    return {
        {bitparallel_engine(), "bitparallel"},
        {with_fallback(nfa_split_engine()), "nfa-split"},
        {with_fallback(nfa_split_engine({.units = 0})), "clark"},
        {with_fallback(mnfau_engine()), "mnfau"},
        {with_fallback(systolic_engine()), "systolic"},
#ifdef FYKE_HYPERSCAN
        {with_fallback(hyperscan_engine()), "hyperscan"},
#endif
    };
}

void append(std::string& list, std::string_view item) {
    list.append(list.empty() ? "" : ", ").append(item);
}

}  // namespace

Result<Engine> find_engine(std::string_view name, std::string_view architecture) {
    std::string names;
    std::string architectures;
    for (const Choice& choice : all_choices()) {
        if (!names.ends_with(choice.engine.name)) append(names, choice.engine.name);
        if (choice.engine.name != name) continue;
        if (architecture.empty() || architecture == choice.architecture) return choice.engine;
        append(architectures, choice.architecture);
    }
    if (architectures.empty())
        return fail(fmt::format("this build has no engine '{}'; it has {}", name, names));
    return fail(fmt::format("the {} engine has no architecture '{}'; it has {}", name, architecture,
                            architectures));
}

}  // namespace fyke

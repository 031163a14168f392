#include "engine/match/exact_scan.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "engine/match/pcre.h"

namespace fyke {
namespace {

using Gap = ExactScan::Gap;

void confirm(const Pattern& pattern, PatternId id, Bytes bytes, std::uint32_t budget,
             ExactScan& scan) {
    const auto found = pcre_match_ends(pattern, bytes, budget);
    if (!found) {
        scan.gaps.push_back({id, Gap::Kind::refused, "PCRE2 says: " + found.error().message});
        return;
    }
    for (const std::size_t end : found->ends)
        scan.hits.push_back({.pattern = id, .end = static_cast<std::uint32_t>(end)});
    if (!found->complete) scan.gaps.push_back({id, Gap::Kind::out_of_budget});
}

}  // namespace

Result<ExactScan> scan_exactly(const Engine& engine, std::vector<Pattern> patterns, Bytes bytes,
                               std::uint32_t budget) {
    std::vector<PatternId> group(patterns.size());
    std::iota(group.begin(), group.end(), PatternId{0});
    const PatternSet set{std::move(patterns), {group}};
    const auto matcher = engine.compile(set);
    if (!matcher) return fail(matcher.error());
    if (const std::size_t longest = (*matcher)->longest_job(); bytes.size() > longest)
        return fail(
            fmt::format("the {} engine scans at most {} bytes at once", engine.name, longest));

    ExactScan scan;
    const Job job{.bytes = bytes};
    const auto scanner = (*matcher)->open();
    scanner->submit({&job, 1});
    scanner->collect(scan.hits, Wait::yes);

    const auto placements = (*matcher)->placements();
    std::vector<bool> suspected(group.size());
    std::erase_if(scan.hits, [&](const Hit& hit) {
        if (placements[hit.pattern].fidelity == Fidelity::exact) return false;
        suspected[hit.pattern] = true;
        return true;
    });
    for (const PatternId id : group) {
        if (placements[id].fidelity == Fidelity::declined)
            scan.gaps.push_back({id, Gap::Kind::refused, placements[id].reason});
        else if (suspected[id])
            confirm(set.patterns[id], id, bytes, budget, scan);
    }
    std::ranges::sort(scan.hits, {}, [](const Hit& hit) {
        return std::pair{hit.end, hit.pattern};
    });
    scan.hits.erase(std::unique(scan.hits.begin(), scan.hits.end()), scan.hits.end());
    return scan;
}

}  // namespace fyke

#include "daemon/devices/audit.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <iterator>

namespace fyke {

PatternSet with_gated_apart(PatternSet set) {
    const std::size_t groups = set.groups.size();
    set.groups.resize(2 * groups);
    const auto is_gated = [&](PatternId id) { return set.is_gated(id); };
    for (GroupId group = 0; group < groups; ++group) {
        std::ranges::copy_if(set.groups[group], std::back_inserter(set.groups[groups + group]),
                             is_gated);
        std::erase_if(set.groups[group], is_gated);
    }
    return set;
}

Auditor::Auditor(const PatternSet& set, std::span<const Placement> circuit, const Matcher& software)
    : software_(software), groups_(static_cast<GroupId>(set.groups.size())) {
    for (PatternId id = 0; id < set.patterns.size(); ++id)
        terms_.push_back({circuit[id].fidelity == Fidelity::exact,
                          software.placements()[id].fidelity == Fidelity::exact,
                          set.patterns[id].kind == Pattern::Kind::regex});
}

bool Auditor::is_comparable(const Hit& hit, const Job& job) const {
    const Terms& terms = terms_[hit.pattern];
    return terms.is_exact_in_software &&
           (!terms.is_regex || (job.starts_buffer && job.ends_buffer));
}

// Leaves, in order, what every right answer has in common.
void Auditor::keep_essentials(const Job& job, bool is_gated, std::vector<Hit>& hits) const {
    const bool wants_all = job.overlap == Job().overlap;
    std::erase_if(hits, [&](const Hit& hit) {
        return !is_comparable(hit, job) ||
               (!wants_all && hit.end <= job.overlap && !terms_[hit.pattern].is_regex);
    });
    for (Hit& hit : hits)
        if (const Terms& terms = terms_[hit.pattern];
            !terms.is_exact_in_circuit || (terms.is_regex && (is_gated || !wants_all)))
            hit.end = 0;
    std::ranges::sort(hits);
    if (!wants_all) hits.erase(std::ranges::unique(hits, {}, &Hit::pattern).begin(), hits.end());
}

Result<void> Auditor::check(const Job& job, bool is_gated, std::vector<Hit>& hits,
                            std::size_t first) const {
    std::vector<Hit> found, truth;
    std::ranges::copy_if(std::span(hits).subspan(first), std::back_inserter(found),
                         [&](const Hit& hit) { return hit.tag == job.tag; });
    const bool has_regexes = std::erase(found, Hit{job.tag, regexes_scanned, 0}) > 0 || !is_gated;
    std::array jobs{job, job};
    jobs[1].group += groups_;
    const auto software = software_.open();
    software->submit(std::span(jobs).first(has_regexes ? 2 : 1));
    software->collect(truth, Wait::yes);
    for (const Hit& hit : truth)
        if (!is_comparable(hit, job))
            hits.push_back({hit.tag, hit.pattern, is_gated ? 0 : hit.end});

    keep_essentials(job, is_gated, found);
    keep_essentials(job, is_gated, truth);
    for (const Hit& hit : truth)
        if (!std::ranges::binary_search(found, hit))
            return fail(
                fmt::format("it missed a match that software found in {} bytes", job.bytes.size()));
    for (const Hit& hit : found)
        if (terms_[hit.pattern].is_exact_in_circuit && !std::ranges::binary_search(truth, hit))
            return fail(fmt::format("it reported a match that software does not find in {} bytes",
                                    job.bytes.size()));
    return {};
}

}  // namespace fyke

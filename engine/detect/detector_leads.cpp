// Detecting: from a section's hits, and what its flow remembers, to the rules that are worth a try.
#include <algorithm>
#include <bit>
#include <tuple>

#include "engine/base/prefetch.h"
#include "engine/detect/detector.h"

namespace fyke {
namespace {

constexpr std::size_t hot_bytes = 256;  // Of a Program: as far as its rule's header.

}  // namespace

void Detector::gather_leads(const Section& section, Candidates* candidates) {
    section_visit_ = ++visit_;
    leads_.clear();
    scanned_.clear();
    if (!burst_->plans[section_]->shares_hits) section_start_ = {job_, hit_};
    std::tie(job_, hit_) = section_start_;
    for (; job_ < burst_->jobs.size() && burst_->sources[job_].section <= section_; ++job_)
        take_hits();
    const Grain grain(inspection_->packet, section.direction == inspection_->direction);
    for (const Sieve& sieve : burst_->plans[section_]->keyless)
        if (sieve.passes(grain) && sieve.passes(section)) add_hit(sieve.rule);
    if (leads_.empty() && (candidates == nullptr || candidates->empty())) return;
    std::erase_if(leads_, [&](const Lead& lead) { return !is_due(lead.rule, section); });
    for (std::uint32_t index = 0; index < leads_.size(); ++index)
        rule_marks_[leads_[index].rule].lead = index;

    for (std::uint32_t index = 0; candidates != nullptr && index < candidates->size(); ++index) {
        Candidate& candidate = (*candidates)[index];
        candidate.progress.suspensions.prefetch(sizeof(Suspension));
        const Mark& mark = rule_marks_[candidate.rule];
        const bool is_hit = mark.visit == section_visit_;
        const KeyNews key = candidate.has_untried_key ? KeyNews::unknown
                            : is_hit                  ? KeyNews::again
                                                      : KeyNews::none;
        candidate.has_untried_key |= is_hit;
        const bool sleeps =
            key == KeyNews::none && candidate.progress.needs_key && candidate.earlier.empty();
        if (is_hit && mark.lead != Lead::none)
            leads_[mark.lead] = {candidate.rule, index, true, key};
        else if (!sleeps && candidate.is_alive() &&
                 applies_to(rules_.program(candidate.rule), section))
            leads_.push_back({candidate.rule, index, false, key});
    }
    sort_leads();
    for (const Lead& lead : leads_) {
        const Program& program = rules_.program(lead.rule);
        prefetch(program.steps.data());
        prefetch(program.rule.checks.data(), 2 * sizeof(Check));
    }
}

// A packet that is packed with keys has hundreds. A bit for each rule puts those in order with no
// comparisons to mispredict.
void Detector::sort_leads() {
    const std::size_t few = 8 + lead_bits_.size() / 8;
    if (leads_.size() <= few) {
        std::ranges::sort(leads_, {}, &Lead::rule);
        return;
    }
    unsorted_leads_.swap(leads_);
    leads_.clear();
    for (std::uint32_t index = 0; index < unsorted_leads_.size(); ++index) {
        const RuleId rule = unsorted_leads_[index].rule;
        rule_marks_[rule].lead = index;
        lead_bits_[rule / 64] |= std::uint64_t{1} << rule % 64;
    }
    for (std::size_t word = 0; word < lead_bits_.size(); ++word)
        for (auto bits = std::exchange(lead_bits_[word], 0); bits != 0; bits &= bits - 1) {
            const std::size_t rule = word * 64 + static_cast<unsigned>(std::countr_zero(bits));
            leads_.push_back(unsorted_leads_[rule_marks_[rule].lead]);
        }
}

// Those of the job at hand.
void Detector::take_hits() {
    const JobSource& source = burst_->sources[job_];
    const auto first = burst_->hits.begin() + static_cast<std::ptrdiff_t>(hit_);
    const std::span hits(first, std::find_if(first, burst_->hits.end(),
                                             [&](const Hit& hit) { return hit.tag != job_; }));
    hit_ += hits.size();
    const std::uint64_t visit = ++visit_;
    for (const Hit& hit : hits) {
        if (hit.end <= source.overlap ||
            std::exchange(pattern_visits_[hit.pattern], visit) == visit)
            continue;
        for (const auto& [rule, buffer] : rules_.keyed_by(hit.pattern))
            if (buffer == source.buffer) add_hit(rule);
    }
    if (!rules_.scans_regexes()) return;
    if (const Job& job = burst_->jobs[job_]; job.starts_buffer && job.ends_buffer)
        scanned_.push_back({job.bytes, rules_.patterns().groups[job.group], hits});
}

// The rule itself is looked at only once all are on their way into the cache.
void Detector::add_hit(RuleId rule) {
    Mark& mark = rule_marks_[rule];
    if (std::exchange(mark.visit, section_visit_) == section_visit_) return;
    mark.lead = Lead::none;
    leads_.emplace_back(rule, Lead::none, true);
    prefetch(&rules_.program(rule), hot_bytes);
}

bool Detector::is_due(RuleId rule, const Section& section) const noexcept {
    const Program& program = rules_.program(rule);
    return (is_field(program.key_buffer) || is_tried(program, section.stage, section.raw_rules)) &&
           applies_to(program, section);
}

}  // namespace fyke

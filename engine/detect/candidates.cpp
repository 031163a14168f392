#include "engine/detect/candidates.h"

#include <algorithm>
#include <bit>

#include "engine/base/prefetch.h"
#include "engine/detect/header_tests.h"

namespace fyke {
namespace {

constexpr std::size_t hot_bytes = 256;  // Of a Program: as far as its rule's header.

bool applies_to(const Program& program, const PacketContext& context, Subject subject) noexcept {
    return applies(program, context, subject.direction(), subject.service(),
                   subject.payload != nullptr);
}

bool is_due(const Program& program, Subject subject) noexcept {
    if (subject.payload != nullptr) return program.is_raw();
    return program.is_found_in_field || is_tried(program, UpdateKind::of(*subject.update));
}

// The bytes that raw rules count their offsets from, or none if they may count from several places.
View only_start(Subject subject) noexcept {
    const Payload* payload = subject.payload;
    if (payload == nullptr || !payload->is_stream) return subject.data();
    const bool is_one_segment = payload->turns.empty() &&
                                payload->command_start == payload->start &&
                                payload->data.end() - payload->start == payload->segment;
    return is_one_segment ? payload->data.from(payload->start) : View{};
}

}  // namespace

CandidateFinder::CandidateFinder(const RuleSet& rules)
    : rules_(rules),
      pattern_visits_(rules.patterns().patterns.size()),
      rule_marks_(rules.size()),
      rule_bits_(rules.size() / 64 + 1) {}

std::span<const Candidate> CandidateFinder::find(const ScanBatch& batch, const Scans& scans,
                                                 const PacketContext& context, Subject subject,
                                                 RuleStates* states) {
    call_visit_ = ++visit_;
    found_.clear();
    scanned_.clear();
    const View start = only_start(subject);
    const auto take = [&](std::uint32_t job) {
        if (!batch.hits_of(job).empty() || rules_.scans_regexes()) take_hits(batch, job, start);
    };
    if (scans.shared_job) take(*scans.shared_job);
    for (std::uint32_t job = scans.first_job; job < scans.jobs_end; ++job) take(job);
    const HeaderSummary header(context.packet, subject.direction() == context.direction);
    for (const HeaderPrefilter& prefilter : scans.plan->always)
        if (prefilter.passes(header)) add_hit(prefilter.rule);
    if (found_.empty() && (states == nullptr || states->empty())) return {};

    std::erase_if(found_, [&](const Candidate& candidate) {
        const Program& program = rules_.program(candidate.rule);
        return !is_due(program, subject) || !applies_to(program, context, subject);
    });
    if (states != nullptr) add_states(context, subject, *states);
    sort();
    for (const Candidate& candidate : found_) {
        const Program& program = rules_.program(candidate.rule);
        prefetch(program.steps.data());
        prefetch(program.rule.checks.data(), 2 * sizeof(Check));
    }
    return found_;
}

void CandidateFinder::take_hits(const ScanBatch& batch, std::uint32_t job, const View& start) {
    const auto hits = batch.hits_of(job);
    const std::uint32_t overlap = batch.jobs[job].overlap;
    const BufferId buffer = batch.buffers[job];
    const std::uint64_t visit = ++visit_;
    bool has_regexes = rules_.scans_regexes();
    for (const Hit& hit : hits) {
        has_regexes |= hit.pattern == regexes_scanned;
        if (hit.end <= overlap || std::exchange(pattern_visits_[hit.pattern], visit) == visit)
            continue;
        for (const PatternUse& use : rules_.uses_of(hit.pattern))
            if (use.buffer == buffer && !use.byte_prefilter.rules_out(start)) add_hit(use.rule);
    }
    if (!has_regexes) return;
    if (const Job& whole = batch.jobs[job]; whole.starts_buffer && whole.ends_buffer)
        scanned_.push_back({whole.bytes, rules_.patterns().groups[whole.group], hits});
}

// The rule itself is looked at only once all are on their way into the cache.
void CandidateFinder::add_hit(RuleId rule) {
    Mark& mark = rule_marks_[rule];
    if (std::exchange(mark.visit, call_visit_) == call_visit_) return;
    mark.place = Candidate::none;
    found_.emplace_back(rule, Candidate::none, true);
    prefetch(&rules_.program(rule), hot_bytes);
}

void CandidateFinder::add_states(const PacketContext& context, Subject subject,
                                 RuleStates& states) {
    for (std::uint32_t place = 0; place < found_.size(); ++place)
        rule_marks_[found_[place].rule].place = place;
    for (std::uint32_t index = 0; index < states.size(); ++index) {
        RuleState& state = states[index];
        const Mark& mark = rule_marks_[state.rule];
        const bool is_hit = mark.visit == call_visit_;
        if (!is_hit && state.sleeps()) continue;
        const HitNews news = state.has_untried_hit ? HitNews::unknown
                             : is_hit              ? HitNews::again
                                                   : HitNews::none;
        state.has_untried_hit |= is_hit;
        state.progress.suspensions.prefetch(sizeof(Suspension));
        state.progress.states.prefetch(1);
        if (is_hit && mark.place != Candidate::none)
            found_[mark.place] = {state.rule, index, true, news};
        else if (state.is_alive() && applies_to(rules_.program(state.rule), context, subject))
            found_.push_back({state.rule, index, false, news});
    }
}

// A packet that is packed with fast patterns has hundreds. A bit for each rule puts those in order
// with no comparisons to mispredict.
void CandidateFinder::sort() {
    const std::size_t few = 8 + rule_bits_.size() / 8;
    if (found_.size() <= few) {
        std::ranges::sort(found_, {}, &Candidate::rule);
        return;
    }
    unsorted_.swap(found_);
    found_.clear();
    for (std::uint32_t index = 0; index < unsorted_.size(); ++index) {
        const RuleId rule = unsorted_[index].rule;
        rule_marks_[rule].place = index;
        rule_bits_[rule / 64] |= std::uint64_t{1} << rule % 64;
    }
    for (std::size_t word = 0; word < rule_bits_.size(); ++word)
        for (auto bits = std::exchange(rule_bits_[word], 0); bits != 0; bits &= bits - 1) {
            const std::size_t rule = word * 64 + static_cast<unsigned>(std::countr_zero(bits));
            found_.push_back(unsorted_[rule_marks_[rule].place]);
        }
}

}  // namespace fyke

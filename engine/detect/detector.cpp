#include "engine/detect/detector.h"

#include <algorithm>

#include "engine/detect/header_tests.h"

namespace fyke {
namespace {

constexpr std::int64_t never = INT64_MAX;

// A short burst shows that there is time to spare. Of the others, one in so many is timed.
constexpr std::size_t busy_burst = 16;
constexpr unsigned sample_period = 17;

// The reading that the head of the section's message belongs to.
std::uint8_t reading_of_head(const Section& section) noexcept {
    return section.reading & (reading::of_stream | reading::headless);
}

}  // namespace

Detector::Detector(const RuleSet& rules, const PipelineOptions& options, Pool& pool,
                   Thresholds& thresholds, Tally& tally)
    : rules_(rules),
      window_(static_cast<std::int64_t>(options.limits.window)),
      pool_(pool),
      thresholds_(thresholds),
      tally_(tally),
      evaluator_(options.limits, rules.matcher().placements(), tally),
      stopwatch_(options.stopwatch),
      costs_(stopwatch_ != nullptr ? rules.size() : 0),
      pattern_visits_(rules.patterns().patterns.size()),
      rule_marks_(rules.size()),
      lead_bits_(rules.size() / 64 + 1) {}

void Detector::begin(const Burst& burst) noexcept {
    burst_ = &burst;
    section_ = 0;
    job_ = hit_ = 0;
    if (stopwatch_ != nullptr)
        sample_weight_ = burst.cases.size() < busy_burst       ? 1
                         : ++busy_bursts_ % sample_period == 0 ? sample_period
                                                               : 0;
    for (const Inspection& inspection : burst.inspections) {
        if (inspection.flow == nullptr || !inspection.flow->memory ||
            inspection.packet.payload.empty())
            continue;
        const Watch& watch = inspection.flow->memory->watches[inspection.direction];
        for (const Candidates* candidates : {&watch.message, &watch.parsed})
            candidates->prefetch(4 * sizeof(Candidate));
    }
}

void Detector::skip(const Inspection& inspection) noexcept {
    section_ = inspection.sections_end;
    while (job_ < burst_->jobs.size() && burst_->sources[job_].section < section_) ++job_;
    while (hit_ < burst_->hits.size() && burst_->hits[hit_].tag < job_) ++hit_;
}

void Detector::inspect(const Inspection& inspection, Time time, std::vector<Match>& matches) {
    inspection_ = &inspection;
    time_ = time;
    matches_ = &matches;
    if (inspection.events != 0) try_without_payload(rules_.event_rules());
    if (inspection.is_real && !inspection.is_refused) try_packet_rules();
    if (section_ == inspection.sections_end) return;
    Flow* flow = inspection.flow;
    std::int64_t debt = 0;
    if (flow != nullptr && flow->memory) {
        if (flow->memory->roster != rules_.roster()) adopt(*flow->memory);
        debt = flow->memory->regex_debt;
    }
    const std::int64_t pay =
        fixed_limit::regex_steps_per_byte * std::ssize(inspection.packet.payload);
    evaluator_.set_regex_debt(debt - pay);
    for (; section_ < inspection.sections_end; ++section_) try_section(burst_->sections[section_]);
    if (flow == nullptr) return;
    if (debt > 0 || evaluator_.regex_debt() > 0)
        memory().regex_debt = std::max<std::int64_t>(evaluator_.regex_debt(), 0);
    if (inspection.leaves_parser_idle && flow->memory) tidy(*flow);
}

// Between messages a connection may rest for long, so it lets go of what is of no more use.
void Detector::tidy(Flow& flow) const noexcept {
    auto& watches = flow.memory->watches;
    for (Watch* watch : {&watches.to_server, &watches.to_client}) {
        watch->parsed.release();
        watch->file.release();
    }
    watches[opposite(inspection_->direction)].message.release();
    if (flow.readings.empty()) flow.memory->other_readings.clear();
    if (flow.memory->empty() && !flow.has_drops) flow.memory.reset();
}

// After a reload, a rule that is still there starts over on the bytes that the flow has kept.
void Detector::adopt(FlowMemory& memory) {
    constexpr RuleId gone = UINT32_MAX;
    const auto before = std::exchange(memory.roster, rules_.roster());
    const auto renumber = [&](RuleId& id) {
        id = memory.roster->translate(id, *before).value_or(gone);
    };
    std::vector watches{&memory.watches.to_server, &memory.watches.to_client};
    for (auto& other : memory.other_readings)
        watches.insert(watches.end(), {&other.watches.to_server, &other.watches.to_client});
    for (Watch* watch : watches) {
        for (Candidates* candidates : {&watch->message, &watch->parsed, &watch->file}) {
            for (Candidate& candidate : *candidates) {
                renumber(candidate.rule);
                candidate.progress.forget();
                for (Evaluation& each : candidate.earlier) each.progress.forget();
            }
            candidates->erase_if([](const Candidate& each) { return each.rule == gone; });
        }
        std::ranges::for_each(watch->fired_early, renumber);
        watch->fired_early.erase(gone);
    }
}

void Detector::try_packet_rules() {
    const Inspection& inspection = *inspection_;
    const Packet& packet = inspection.packet;
    packet_rules_.clear();
    rules_.address_index().find(packet.source.address, packet_rules_);
    rules_.address_index().find(packet.destination.address, packet_rules_);
    const bool is_listed = !packet_rules_.empty();
    const Grain grain(packet, true);
    if (inspection.lane->kinds[grain.kind])
        for (const Sieve& sieve : inspection.lane->per_packet)
            if (sieve.passes(grain)) packet_rules_.push_back(sieve.rule);
    if (is_listed) std::ranges::sort(packet_rules_);
    try_without_payload(packet_rules_);
}

void Detector::try_without_payload(std::span<const RuleId> rules) {
    const Inspection& inspection = *inspection_;
    for (const RuleId id : rules) {
        const Program& program = rules_.program(id);
        if (packet_tests_hold(program.rule, inspection) &&
            applies(program, inspection, inspection.direction, inspection.service, true) &&
            flowbits_hold(program))
            fire(id, inspection.direction, Match::raw);
    }
}

FlowMemory& Detector::memory() {
    auto& memory = inspection_->flow->memory;
    if (!memory) memory = make_pooled<FlowMemory>(pool_, pool_, rules_.roster());
    return *memory;
}

Watch& Detector::watch_of(const Section& section, std::uint8_t reading) {
    if (reading == 0) return memory().watches[section.direction];
    auto& others = memory().other_readings;
    auto other = std::ranges::find(others, reading, &FlowMemory::OtherReading::reading);
    if (other == others.end()) other = others.insert(other, {reading});
    return other->watches[section.direction];
}

Candidates* Detector::candidates_for(const Section& section, bool create) {
    if (section.stage == Stage::packet || (!create && !inspection_->flow->memory)) return nullptr;
    Watch& watch = watch_of(section, section.reading);
    return section.stage == Stage::message ? &watch.message
           : section.stage == Stage::file  ? &watch.file
                                           : &watch.parsed;
}

void Detector::start_over(const Section& section, Candidates& candidates) {
    candidates.clear();
    if (section.stage == Stage::message) return;
    Watch& of_head = watch_of(section, reading_of_head(section));
    if (section.stage == Stage::head || section.fields == nullptr) {
        of_head.is_excused = false;
        return;
    }
    // Each file or decoding of a body is tried with the rules whose keys were in the head.
    for (const Candidate& standing : of_head.parsed)
        if (standing.expires == never && !standing.has_fired)
            candidates.push_back(pool_, new_candidate(standing.rule, section)).expires = never;
}

void Detector::expire(const Section& section, Candidates& candidates) {
    const std::int64_t seen = section.data.end() - section.data.fresh;
    candidates.erase_if([&](const Candidate& old) {
        if (old.expires > seen) return false;
        if (old.is_alive() && !old.progress.needs_key && !old.has_untried_key)
            tally_.count(Limit::window);
        return true;
    });
    // A key whose rule was not due in its own turn, for want of a flowbit, has had its chance.
    if (section.turns.empty() || section.turns.back() != seen) return;
    for (Candidate& candidate : candidates)
        if (candidate.has_untried_key) settle(candidate, seen - 1, seen);
}

void Detector::try_section(const Section& section) {
    Candidates* candidates = candidates_for(section, false);
    if (candidates != nullptr && section.starts)
        start_over(section, *candidates);
    else if (candidates != nullptr && section.stage != Stage::head)
        expire(section, *candidates);

    gather_leads(section, candidates);
    if (sample_weight_ > 0 && !leads_.empty())
        follow_timed(section);
    else
        for (const Lead& lead : leads_) follow(lead, section);
    // A segment in order finds nothing waiting, so all that came early has been shown.
    if (section.segment > 0 && inspection_->flow->memory)
        memory().watches[section.direction].fired_early.clear();
}

bool Detector::applies_to(const Program& program, const Section& section) const noexcept {
    return applies(program, *inspection_, section.direction, section.service,
                   section.stage <= Stage::message);
}

Candidate& Detector::candidate_of(const Lead& lead, const Section& section) {
    Candidates& candidates = *candidates_for(section, true);
    if (lead.candidate != Lead::none) return candidates[lead.candidate];
    return candidates.push_back(pool_, new_candidate(lead.rule, section));
}

Candidate Detector::new_candidate(RuleId rule, const Section& section) {
    Candidate candidate{.rule = rule, .has_untried_key = true};
    if (rules_.program(rule).joins_head && section.stage != Stage::file)
        candidate.earlier.push_back(pool_, {});
    return candidate;
}

bool Detector::advance(Candidate& candidate, const Scene& scene) {
    const Program& program = rules_.program(candidate.rule);
    candidate.has_untried_key = false;
    if (candidate.progress.is_alive() &&
        evaluator_.advance(program, scene, candidate.progress, pool_))
        return true;
    if (candidate.earlier.empty()) return false;
    Scene joined = scene;
    joined.joins_head = true;
    Progress& progress = candidate.earlier.back().progress;
    const bool has_head = scene.section.with_head.end() > 0;
    const bool matches = has_head && evaluator_.advance(program, joined, progress, pool_);
    if (!has_head || !progress.is_alive()) candidate.earlier.release();
    return matches;
}

// A rule fires once for all the decodings of a body.
bool Detector::is_new_in_body(const Section& section, RuleId rule) {
    if ((section.reading & reading::decoding) == 0) return true;
    Candidates& usual = watch_of(section, reading_of_head(section)).parsed;
    auto* known = std::ranges::find(usual, rule, &Candidate::rule);
    if (known == usual.end()) known = &usual.push_back(pool_, {.rule = rule});
    known->expires = never;
    return !std::exchange(known->has_fired, true);
}

void Detector::follow(const Lead& lead, const Section& section) {
    if (section.stage == Stage::packet)
        try_on_packet(lead, section);
    else if (section.stage == Stage::message)
        try_on_message(lead, section);
    else
        try_on_parsed(lead, section);
    if (evaluator_.take_run_out() && rules_.program(lead.rule).can_block)
        has_unsettled_block_ = true;
}

void Detector::follow_timed(const Section& section) {
    Duration before = stopwatch_();
    for (const Lead& lead : leads_) {
        follow(lead, section);
        const Duration after = stopwatch_();
        costs_[lead.rule].tries += sample_weight_;
        costs_[lead.rule].time += (after - std::exchange(before, after)) * sample_weight_;
    }
}

void Detector::try_on_packet(const Lead& lead, const Section& section) {
    const Program& program = rules_.program(lead.rule);
    const Inspection& inspection = *inspection_;
    if (inspection.headers_only && !program.tests_fragments) return;
    if (!packet_tests_hold(program.rule, inspection) || !flowbits_hold(program) ||
        !evaluator_.matches(program, {section, inspection.packet, section.data, scanned_}))
        return;
    if (section.is_early) {
        auto& early = memory().watches[section.direction].fired_early;
        if (std::ranges::find(early, lead.rule) == early.end())
            early.push_back(pool_, lead.rule);
        else if (inspection.repeats_some && program.rule.signature.action == Action::alert)
            return;
    }
    fire(lead.rule, section.direction, Match::raw);
}

// A rule fires once in a parsed message, so that the cut makes no difference.
void Detector::try_on_parsed(const Lead& lead, const Section& section) {
    const Program& program = rules_.program(lead.rule);
    const bool is_head = section.stage == Stage::head;
    const bool is_decoded_once =
        section.stage == Stage::body && (section.reading & reading::decoding) != 0;
    if (is_decoded_once && !program.takes_any_decoding) return;
    const bool is_stream = inspection_->packet.transport == Transport::tcp;
    Candidate* candidate = nullptr;
    if (lead.candidate != Lead::none || !is_head ||
        (is_stream && (program.on_body || program.on_trailer))) {
        candidate = &candidate_of(lead, section);
        if (candidate->has_fired || !candidate->is_alive()) return;
        // A key in the head holds for the whole message. An absence may take a window to settle.
        if (lead.is_hit && candidate->expires != never)
            candidate->expires = is_head ? never : section.data.end() + 2 * window_;
    }
    const Action action = program.rule.signature.action;
    const bool must_wait = section.is_preview && (action == Action::alert || !program.rule.acts);
    if (!is_tried(program, section.stage, section.raw_rules) || must_wait ||
        !flowbits_hold(program))
        return;

    Scene scene{section, inspection_->packet, section.data, scanned_, 0, lead.key};
    if (section.is_preview) scene.data.growth = Growth::open;
    if (program.is_raw() && scene.data.grows()) scene.data.growth = Growth::provisional;
    if (!(is_head ? evaluator_.matches(program, scene) : advance(*candidate, scene))) return;

    if (candidate == nullptr) candidate = &candidate_of(lead, section);
    candidate->has_fired = true;
    candidate->expires = never;
    candidate->progress.starts_over = false;
    candidate->earlier.release();
    if (program.is_raw() && claim_match_on_the_wire(lead.rule, section)) return;
    if (!is_new_in_body(section, lead.rule)) return;
    bool& is_excused = watch_of(section, reading_of_head(section)).is_excused;
    const bool is_silenced = is_excused && action != Action::pass;
    if (!packet_tests_hold(program.rule, *inspection_) || is_silenced) return;
    is_excused |= action == Action::pass && program.rule.acts && !program.is_raw();
    fire(lead.rule, section.direction, program.is_raw() ? Match::raw : section_);
}

bool Detector::flowbits_hold(const Program& program) const noexcept {
    if (program.flowbit_tests.empty()) return true;
    const Flow* flow = inspection_->flow;
    return (flow != nullptr && flow->memory ? flow->memory->flowbits : no_flowbits_)
        .hold(program.flowbit_tests);
}

// A PDU or a body that ends later shows again what has matched in the raw message.
bool Detector::claim_match_on_the_wire(RuleId rule, const Section& section) {
    const Candidates& candidates = watch_of(section, section.reading & reading::of_stream).message;
    auto* const candidate = std::ranges::find(candidates, rule, &Candidate::rule);
    if (candidate == candidates.end() || candidate->unclaimed == 0) return false;
    --candidate->unclaimed;
    return true;
}

// A raw rule fires once for a frame, and is reported for the innermost packet that it matches.
void Detector::fire(RuleId rule, Direction direction, std::uint32_t section) {
    const Program& program = rules_.program(rule);
    const Section* seen = program.steps.empty() ? nullptr : &burst_->sections[section_];
    const std::size_t latest = rule_marks_[rule].match;
    const bool has_fired = latest < matches_->size() && (*matches_)[latest].rule == rule;
    if (seen != nullptr && seen->is_replay) return;
    // Readings that agree are one match.
    if (seen != nullptr && has_fired &&
        reading_of_head(*(*matches_)[latest].seen) != reading_of_head(*seen))
        return;
    for (Match& earlier : std::span(*matches_).first(has_fired ? latest + 1 : 0)) {
        if (earlier.rule != rule || earlier.section != section) continue;
        earlier = {rule, inspection_, direction, section, earlier.acts, seen};
        return;
    }
    if (!program.flowbit_changes.empty() && inspection_->flow != nullptr)
        memory().flowbits.change(program.flowbit_changes, pool_);
    const auto& rate = program.rule.detection_filter;
    const bool is_held_back =
        rate &&
        !thresholds_.exceeds(*rate,
                             {program.rule.signature, inspection_->sender(direction).address,
                              inspection_->receiver(direction).address, time_},
                             tally_);
    add_match({rule, inspection_, direction, section, program.rule.acts && !is_held_back, seen});
}

void Detector::add_match(const Match& match) {
    rule_marks_[match.rule].match = static_cast<std::uint32_t>(matches_->size());
    matches_->push_back(match);
}

}  // namespace fyke

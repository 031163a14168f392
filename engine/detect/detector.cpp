#include "engine/detect/detector.h"

#include <algorithm>

#include "engine/detect/header_tests.h"

namespace fyke {
namespace {

constexpr std::int64_t never = INT64_MAX;

// A short burst shows that there is time to spare. Of the others, one in so many is timed.
constexpr std::size_t busy_burst = 16;
constexpr unsigned sample_period = 17;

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
    evaluator_.earn(inspection.packet.payload.size());
    if (Flow* flow = inspection.flow;
        flow && flow->memory && flow->memory->roster != rules_.roster())
        adopt(*flow->memory);
    for (; section_ < inspection.sections_end; ++section_) try_section(burst_->sections[section_]);
    if (inspection.leaves_parser_idle && inspection.flow->memory) tidy(*inspection.flow);
}

// Between messages a connection may rest for long, so it lets go of what is of no more use.
void Detector::tidy(Flow& flow) const noexcept {
    auto& watches = flow.memory->watches;
    for (Watch* watch : {&watches.to_server, &watches.to_client}) {
        watch->parsed.release();
        watch->file.release();
    }
    watches[opposite(inspection_->direction)].message.release();
    if (flow.memory->empty() && !flow.has_drops) flow.memory.reset();
}

// After a reload, a rule that is still there starts over on the bytes that the flow has kept.
void Detector::adopt(FlowMemory& memory) {
    constexpr RuleId gone = UINT32_MAX;
    const auto before = std::exchange(memory.roster, rules_.roster());
    const auto renumber = [&](RuleId& id) {
        id = memory.roster->translate(id, *before).value_or(gone);
    };
    for (Watch* watch : {&memory.watches.to_server, &memory.watches.to_client}) {
        for (Candidates* candidates : {&watch->message, &watch->parsed, &watch->file}) {
            for (Candidate& candidate : *candidates) {
                renumber(candidate.rule);
                candidate.progress.forget();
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
    if (!memory) memory = make_pooled<FlowMemory>(pool_, rules_.roster());
    return *memory;
}

Candidates* Detector::candidates_for(const Section& section, bool create) {
    if (section.stage == Stage::packet || (!create && !inspection_->flow->memory)) return nullptr;
    Watch& watch = memory().watches[section.direction];
    return section.stage == Stage::message ? &watch.message
           : section.stage == Stage::file  ? &watch.file
                                           : &watch.parsed;
}

void Detector::try_section(const Section& section) {
    Candidates* candidates = candidates_for(section, false);
    if (candidates != nullptr && section.starts) {
        candidates->clear();
        if (section.stage == Stage::head ||
            (section.stage == Stage::file && section.fields == nullptr))
            memory().watches[section.direction].is_excused = false;
        // Each file of an upload is tried with the rules whose keys were in the head.
        if (section.stage == Stage::file && section.fields != nullptr)
            for (const Candidate& standing : memory().watches[section.direction].parsed)
                if (standing.expires == never && !standing.has_fired)
                    candidates->push_back(pool_, {.rule = standing.rule, .expires = never});
    } else if (candidates != nullptr && section.stage != Stage::head) {
        const std::int64_t seen = section.data.end() - section.data.fresh;
        candidates->erase_if([&](const Candidate& old) { return old.expires <= seen; });
    }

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
    return candidates.push_back(pool_, {.rule = lead.rule, .has_untried_key = true});
}

bool Detector::advance(Candidate& candidate, const Scene& scene) {
    candidate.has_untried_key = false;
    return evaluator_.advance(rules_.program(candidate.rule), scene, candidate.progress, pool_);
}

void Detector::follow(const Lead& lead, const Section& section) {
    if (section.stage == Stage::packet)
        try_on_packet(lead, section);
    else if (section.stage == Stage::message)
        try_on_message(lead, section);
    else
        try_on_parsed(lead, section);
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

void Detector::try_on_message(const Lead& lead, const Section& section) {
    const Program& program = rules_.program(lead.rule);
    const Packet& packet = inspection_->packet;
    const bool bits_hold = flowbits_hold(program);
    const bool tries_segment =
        lead.is_hit && bits_hold && section.segment > 0 && program.rule.in_stream != true &&
        (program.segment_only || (program.sees_edges && section.segment < section.data.end()));
    const bool segment_matches =
        tries_segment && packet_tests_hold(program.rule, *inspection_) &&
        evaluator_.matches(
            program, {section, packet, View::whole(section.data.bytes.last(section.segment))});
    if (segment_matches) fire(lead.rule, section.direction, Match::raw);
    if (program.segment_only) return;

    Candidate& candidate = candidate_of(lead, section);
    const std::int64_t end = section.data.end();
    // A new key after a match may be a new match.
    if (lead.is_hit && candidate.has_fired && program.can_recur && !candidate.progress.is_alive())
        candidate.progress.starts_over = true;
    if (lead.is_hit && candidate.progress.is_alive()) candidate.expires = end + window_;
    const bool message_matches =
        !segment_matches && bits_hold && candidate.progress.is_alive() &&
        advance(candidate, {section, packet, section.data, {}, candidate.floor, lead.key});
    if (!segment_matches && !message_matches) return;

    candidate = {.rule = lead.rule,
                 .has_fired = true,
                 .unclaimed = static_cast<std::uint16_t>(candidate.unclaimed + 1),
                 .floor = end,
                 .expires = end + window_,
                 .progress = {.starts_over = false}};
    const bool is_known = section.segment == 0 &&
                          memory().watches[section.direction].fired_early.erase(lead.rule) > 0;
    if (!message_matches || !packet_tests_hold(program.rule, *inspection_)) return;
    if (!is_known) return fire(lead.rule, section.direction, Match::raw);
    // This may be another match than the early one, and must then be dropped too.
    if (inspection_->flow->has_drops && program.rule.signature.action == Action::drop)
        add_match({lead.rule, inspection_, section.direction, Match::raw, program.rule.acts,
                   &section, false});
}

// A rule fires once in a parsed message, so that the cut makes no difference.
void Detector::try_on_parsed(const Lead& lead, const Section& section) {
    const Program& program = rules_.program(lead.rule);
    const bool is_head = section.stage == Stage::head;
    const bool is_stream = inspection_->packet.transport == Transport::tcp;
    Candidate* candidate = nullptr;
    if (lead.candidate != Lead::none || !is_head ||
        (is_stream && (program.on_body || program.on_trailer))) {
        candidate = &candidate_of(lead, section);
        if (candidate->has_fired || !candidate->progress.is_alive()) return;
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
    if (program.is_raw() && claim_match_on_the_wire(lead.rule, section.direction)) return;
    bool& is_excused = memory().watches[section.direction].is_excused;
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
bool Detector::claim_match_on_the_wire(RuleId rule, Direction direction) noexcept {
    const Candidates& candidates = inspection_->flow->memory->watches[direction].message;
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

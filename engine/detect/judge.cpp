#include "engine/detect/judge.h"

#include <algorithm>

#include "engine/detect/header_tests.h"
#include "engine/detect/observer.h"
#include "engine/packet/refusal.h"

namespace fyke {
namespace {

// What earlier verdicts on its flow mean for a packet.
Verdict standing_verdict(const Inspection& inspection) noexcept {
    const Flow* flow = inspection.flow;
    if (flow == nullptr || inspection.is_new_syn) return Verdict::forward;
    if (flow->is_blocked) return Verdict::blocked_flow;
    if (!flow->has_drops || inspection.packet.payload.empty()) return Verdict::forward;
    const Dropped& dropped = flow->memory->dropped[static_cast<std::size_t>(inspection.direction)];
    const bool repeats_a_drop =
        inspection.offset < dropped.to &&
        inspection.offset + std::ssize(inspection.packet.payload) > dropped.from;
    return repeats_a_drop ? dropped.reason : Verdict::forward;
}

bool is_suppressed(const Rule& rule, const Thresholds::Event& event) noexcept {
    return std::ranges::any_of(rule.suppressions, [&](const Suppression& suppression) {
        return suppression.addresses.contains(
            as_number(suppression.track == Track::source ? event.source : event.destination));
    });
}

Thresholds::Event event_of(const Match& match, const Rule& rule, Time time) noexcept {
    return {rule.signature, match.inspection->sender(match.direction).address,
            match.inspection->receiver(match.direction).address, time};
}

Outcome outcome_of(Action taken, bool is_carried_out) noexcept {
    if (taken == Action::alert) return Outcome::allow;
    if (taken == Action::drop) return is_carried_out ? Outcome::drop : Outcome::would_drop;
    return is_carried_out ? Outcome::block : Outcome::would_block;
}

}  // namespace

Judge::Judge(const RuleSet& rules, const PipelineOptions& options, Pool& pool, Counters& counters,
             Thresholds& thresholds, Tags& tags, SpoiltDatagrams& spoilt)
    : rules_(rules),
      options_(options),
      pool_(pool),
      counters_(counters),
      thresholds_(thresholds),
      detector_(rules, options, pool, thresholds_, counters),
      tags_(tags),
      spoilt_(spoilt) {
    if (options.evidence != EvidenceLevel::none) witness_.emplace(rules, options);
}

Judgement Judge::judge(const Burst& burst, bool is_monitoring) {
    enforces_ = options_.is_inline && !is_monitoring;
    verdicts_.clear();
    alerts_.clear();
    replies_.clear();
    tagged_.clear();
    burst_ = &burst;
    detector_.begin(burst);
    std::size_t first = 0;
    for (const Case& item : burst.cases) {
        const auto inspections =
            std::span(burst.inspections).subspan(first, item.inspections_end - first);
        first = item.inspections_end;
        const bool is_tagged =
            item.has_frame && !inspections.empty() && !tags_.empty() &&
            tags_.take(inspections.back().packet, item.frame.bytes.size(), item.frame.time);
        if (is_tagged) tagged_.push_back(static_cast<std::uint32_t>(verdicts_.size()));
        const std::size_t earlier_alerts = alerts_.size();
        const Verdict verdict = judge(item, inspections);
        if (!item.has_frame) continue;
        verdicts_.push_back(enforces_ ? verdict : Verdict::forward);
        if (options_.is_inline && verdict != verdicts_.back()) ++counters_.spared;
        if (verdicts_.back() != Verdict::forward)
            for (Alert& alert : std::span(alerts_).subspan(earlier_alerts))
                alert.was_dropped = true;
        ++counters_.received;
        counters_.bytes += item.frame.bytes.size();
        ++(verdicts_.back() == Verdict::forward
               ? counters_.forwarded
               : counters_.drops[static_cast<std::size_t>(verdict)]);
    }
    counters_.alerts += alerts_.size();
    return {verdicts_, alerts_, replies_, tagged_};
}

Verdict Judge::judge(const Case& item, std::span<const Inspection> inspections) {
    Verdict verdict = item.verdict;
    bool is_blocked = false;
    for (const Inspection& inspection : inspections) {
        if (inspection.flow != nullptr && inspection.is_real) --inspection.flow->unjudged;
        const Verdict standing = standing_verdict(inspection);
        if (standing == Verdict::forward || is_blocked || (!inspection.is_real && item.has_frame))
            continue;
        verdict = standing;
        is_blocked = standing == Verdict::blocked_flow;
    }
    matches_.clear();
    const std::uint64_t limits_before = counters_.limit_total;
    for (const Inspection& inspection : inspections)
        is_blocked ? detector_.skip(inspection)
                   : detector_.inspect(inspection, item.frame.time, matches_);
    if (options_.observer != nullptr)
        options_.observer->inspected(*burst_, item, inspections, matches_, is_blocked);
    if (is_blocked && !enforces_)
        counters_.uninspected_bytes += inspections.back().packet.payload.size();

    const bool hit_limit = item.hit_limit || counters_.limit_total != limits_before;
    const bool has_unsettled_block = detector_.take_unsettled_block();
    const bool may_evade =
        hit_limit && item.has_frame && options_.drops_limit_evasion && !is_blocked &&
        std::ranges::none_of(matches_, [&](const Match& match) {
            return match.section == Match::raw &&
                   rules_.program(match.rule).rule.signature.action == Action::pass;
        });
    if (!matches_.empty()) {
        settle_matches(item.frame.time);
        const Action taken = act(item, inspections);
        raise_alerts(item, taken);
        if (taken != Action::alert) verdict = Verdict::rule;
    }
    if (enforces_ && verdict == Verdict::forward && has_spoilt_fragment(item, inspections))
        verdict = Verdict::blocked_flow;
    if (inspections.empty()) return verdict;
    const bool fails_closed =
        options_.fail == Fail::closed && (hit_limit || counters_.limit_total != limits_before);
    if (((may_evade && drops_for_limit(inspections, has_unsettled_block)) || fails_closed) &&
        verdict == Verdict::forward)
        verdict = Verdict::limit;
    if (enforces_) {
        spoil_fragments(item, inspections, verdict);
        if (verdict != Verdict::forward && !is_blocked) remember_drop(inspections.back(), verdict);
    }
    // What was dropped must stay dropped.
    if (const Inspection& last = inspections.back(); last.ends_flow && !last.flow->has_drops)
        last.flow->memory.reset();
    return verdict;
}

bool Judge::has_spoilt_fragment(const Case& item, std::span<const Inspection> inspections) {
    return std::ranges::any_of(inspections, [&](const Inspection& inspection) {
        return inspection.packet.is_fragment() && spoilt_.has(inspection.packet, item.frame);
    });
}

// Once a fragment has been taken in but dropped, so is the rest of its datagram.
void Judge::spoil_fragments(const Case& item, std::span<const Inspection> inspections,
                            Verdict verdict) {
    for (const Inspection& inspection : inspections) {
        if (!inspection.packet.is_fragment() || inspection.is_refused ||
            inspection.has(Event::fragment_conflict))
            continue;
        const bool is_doubtful =
            inspection.has(Event::fragments_uneven) && options_.remedies(Event::fragments_uneven);
        if (verdict != Verdict::forward || is_doubtful) spoilt_.add(inspection.packet, item.frame);
    }
}

// A sender that has run into a limit of its own must gain nothing by it. A segment that found no
// room is only dropped, and may come again. Past any other limit the flow can no longer be
// followed.
bool Judge::drops_for_limit(std::span<const Inspection> inspections, bool has_unsettled_block) {
    constexpr LimitSet of_one_segment = bit(Limit::stream_bytes) | bit(Limit::stream_start);
    bool drops = has_unsettled_block;
    bool blocks = has_unsettled_block;
    for (const Inspection& inspection : inspections) {
        if (inspection.exceeded == 0 || !inspection.is_real || !could_block(inspection)) continue;
        drops = true;
        blocks |= (inspection.exceeded & ~of_one_segment) != 0;
    }
    if (Flow* flow = inspections.back().flow; blocks && enforces_ && flow != nullptr)
        flow->is_blocked = true;
    return drops;
}

// Whether a blocking rule could have matched what a limit has kept out of sight.
bool Judge::could_block(const Inspection& inspection) const {
    return std::ranges::any_of(rules_.blocking_rules(), [&](RuleId id) {
        if ((inspection.exceeded & bit(Limit::tunnel_depth)) != 0) return true;
        const Program& program = rules_.program(id);
        const auto applies_in = [&](Direction way) {
            return applies(program, inspection, way, inspection.service, false);
        };
        // Responses are read by the light of their requests.
        const bool is_answer_at_stake = inspection.direction == Direction::to_server &&
                                        (inspection.exceeded & bit(Limit::pipeline_depth)) != 0;
        return !program.steps.empty() && (applies_in(inspection.direction) ||
                                          (applies_in(opposite(inspection.direction)) &&
                                           (is_answer_at_stake || reads_request(program.rule))));
    });
}

// Leaves the matches that act, in Snort's order. A `pass` rule excuses what it saw: a raw one the
// whole packet, and one on a parsed message that message but not the others in the packet.
void Judge::settle_matches(Time time) {
    std::erase_if(matches_, [](const Match& match) { return !match.acts; });
    for (Match& match : matches_) {
        const Rule& rule = rules_.program(match.rule).rule;
        match.action = thresholds_.action_for(rule, event_of(match, rule, time), counters_);
    }
    const auto is_pass = [](const Match& match) { return match.action == Action::pass; };
    for (auto pass = std::ranges::find_if(matches_, is_pass); pass != matches_.end();
         pass = std::ranges::find_if(matches_, is_pass))
        std::erase_if(matches_, [excused = pass->section](const Match& match) {
            return excused == Match::raw || match.section == excused || match.section == Match::raw;
        });
    std::ranges::sort(matches_, std::greater{}, [&](const Match& match) {
        return std::uint64_t{~match.section} << 32 | rules_.rank(match.rule);
    });
}

// Returns the strongest action among the matches.
Action Judge::act(const Case& item, std::span<const Inspection> inspections) {
    Action taken = Action::alert;
    for (const Match& match : matches_) {
        const Action action = match.action;
        const Inspection& inspection = *match.inspection;
        // What is left of a flow that has ended cannot condemn the packet that ended it.
        if (!inspection.is_real && item.has_frame) continue;
        if (enforces_ && action >= Action::block && inspection.flow != nullptr)
            inspection.flow->is_blocked = true;
        const bool is_outermost =
            inspection.packet.header.data() == inspections.front().packet.header.data();
        if (enforces_ && action == Action::reject && taken != Action::reject && item.has_frame &&
            is_outermost)
            refuse(item, inspection);
        taken = std::max(taken, action);
    }
    return taken;
}

void Judge::raise_alerts(const Case& item, Action taken) {
    for (const Match& match : matches_) {
        if (!match.alerts) continue;
        const Rule& rule = rules_.program(match.rule).rule;
        const Inspection& inspection = *match.inspection;
        const Endpoint& source = inspection.sender(match.direction);
        const Endpoint& destination = inspection.receiver(match.direction);
        const Thresholds::Event event = event_of(match, rule, item.frame.time);
        std::optional<Observer::Filter> withheld_by;
        if (is_suppressed(rule, event))
            withheld_by = Observer::Filter::suppression;
        else if (rule.event_filter &&
                 !thresholds_.lets_through(*rule.event_filter, event, counters_))
            withheld_by = Observer::Filter::event_filter;
        if (options_.observer != nullptr) options_.observer->acted(match, withheld_by);
        if (withheld_by) continue;
        if (rule.tag) tags_.add(*rule.tag, source, destination, item.frame.time);
        alerts_.push_back({.signature = &rule.signature,
                           .time = item.frame.time,
                           .packet_number = item.number,
                           .outcome = outcome_of(taken, enforces_ && item.has_frame),
                           .transport = inspection.packet.transport,
                           .source = source,
                           .destination = destination,
                           .vlan = inspection.packet.vlan,
                           .to_server = match.direction == Direction::to_server,
                           .is_v6 = inspection.packet.is_v6});
        if (witness_) alerts_.back().evidence = witness_->gather(*burst_, item, match);
    }
}

void Judge::refuse(const Case& item, const Inspection& inspection) {
    const auto send = [&](bool goes_back, std::vector<std::uint8_t> bytes) {
        if (!bytes.empty())
            replies_.push_back(
                {static_cast<std::uint32_t>(verdicts_.size()), goes_back, std::move(bytes)});
    };
    send(true, refusal_to_sender(item.frame, inspection.packet));
    send(false, refusal_to_receiver(item.frame, inspection.packet,
                                    inspection.packet.seq + inspection.expected_ahead));
}

// The stream has taken these bytes in, and would let them pass as a mere repeat next time.
void Judge::remember_drop(const Inspection& inspection, Verdict reason) {
    if (!inspection.joined_stream) return;
    auto& memory = inspection.flow->memory;
    if (!memory) memory = make_pooled<FlowMemory>(pool_, pool_, rules_.roster());
    while (memory->dropped.size() < 2) memory->dropped.push_back(pool_, {});
    Dropped& dropped = memory->dropped[static_cast<std::size_t>(inspection.direction)];
    dropped = {std::min(dropped.from, inspection.offset),
               std::max(dropped.to, inspection.offset + std::ssize(inspection.packet.payload)),
               reason};
    inspection.flow->has_drops = true;
}

}  // namespace fyke

#include "engine/detect/judge.h"

#include <algorithm>
#include <tuple>

#include "engine/detect/observer.h"
#include "engine/packet/refusal.h"

namespace fyke {
namespace {

// What earlier verdicts on its flow mean for a packet.
Verdict standing_verdict(const Inspection& inspection) noexcept {
    const Flow* flow = inspection.flow;
    if (flow == nullptr || inspection.is_new_syn) return Verdict::forward;
    if (flow->is_blocked) return Verdict::blocked_flow;
    if (!flow->memory || inspection.packet.payload.empty()) return Verdict::forward;
    const Watch& watch = flow->memory->watches[inspection.direction];
    const bool repeats_a_drop =
        inspection.offset < watch.dropped_to &&
        inspection.offset + std::ssize(inspection.packet.payload) > watch.dropped_from;
    return repeats_a_drop ? watch.drop_reason : Verdict::forward;
}

// What was dropped must stay dropped.
void forget(Flow& flow) noexcept {
    if (flow.memory && flow.memory->watches.to_server.drop_reason == Verdict::forward &&
        flow.memory->watches.to_client.drop_reason == Verdict::forward)
        flow.memory.reset();
}

bool is_suppressed(const Rule& rule, const Thresholds::Event& event) noexcept {
    return std::ranges::any_of(rule.suppressions, [&](const Suppression& suppression) {
        return suppression.addresses.contains(
            as_number(suppression.track == Track::source ? event.source : event.destination));
    });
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
      is_inline_(options.is_inline),
      fail_(options.fail),
      pool_(pool),
      counters_(counters),
      thresholds_(thresholds),
      detector_(rules, options, pool, thresholds_, counters),
      tags_(tags),
      spoilt_(spoilt),
      observer_(options.observer) {
    if (options.evidence != EvidenceLevel::none) witness_.emplace(rules, options);
}

Judgement Judge::judge(const Burst& burst, bool is_monitoring) {
    enforces_ = is_inline_ && !is_monitoring;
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
        if (is_inline_ && verdict != verdicts_.back()) ++counters_.spared;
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
    if (observer_ != nullptr)
        observer_->inspected(*burst_, item, inspections, matches_, is_blocked);
    if (is_blocked && !enforces_)
        counters_.uninspected_bytes += inspections.back().packet.payload.size();
    if (is_blocked) return judge_fragments(item, inspections, verdict);

    if (!matches_.empty()) {
        settle_matches();
        const Action taken = act(item, inspections);
        raise_alerts(item, taken);
        if (taken != Action::alert) verdict = Verdict::rule;
    }
    verdict = judge_fragments(item, inspections, verdict);
    const bool hit_limit = item.hit_limit || counters_.limit_total != limits_before;
    if (hit_limit && fail_ == Fail::closed && verdict == Verdict::forward)
        verdict = judge_fragments(item, inspections, Verdict::limit);
    if (enforces_ && verdict != Verdict::forward && !inspections.empty())
        remember_drop(inspections.back(), verdict);
    if (!inspections.empty() && inspections.back().ends_flow) forget(*inspections.back().flow);
    return verdict;
}

// Once a fragment has been taken in but dropped, so is the rest of its datagram.
Verdict Judge::judge_fragments(const Case& item, std::span<const Inspection> inspections,
                               Verdict verdict) {
    if (!enforces_ || verdict == Verdict::conflicting_overlap) return verdict;
    for (const Inspection& inspection : inspections) {
        if (!inspection.packet.is_fragment()) continue;
        if (verdict == Verdict::forward && spoilt_.has(inspection.packet, item.frame))
            verdict = Verdict::blocked_flow;
        if (verdict != Verdict::forward) spoilt_.add(inspection.packet, item.frame);
    }
    return verdict;
}

Action Judge::action_of(const Match& match) const noexcept {
    return rules_.program(match.rule).rule.signature.action;
}

// Leaves the matches that act, in Snort's order. A `pass` rule excuses what it saw: a raw one the
// whole packet, and one on a parsed message that message but not the others in the packet.
void Judge::settle_matches() {
    std::erase_if(matches_, [](const Match& match) { return !match.acts; });
    const auto is_pass = [&](const Match& match) { return action_of(match) == Action::pass; };
    for (auto pass = std::ranges::find_if(matches_, is_pass); pass != matches_.end();
         pass = std::ranges::find_if(matches_, is_pass))
        std::erase_if(matches_, [excused = pass->section](const Match& match) {
            return excused == Match::raw || match.section == excused || match.section == Match::raw;
        });
    std::ranges::sort(matches_, std::greater{}, [&](const Match& match) {
        const Program& program = rules_.program(match.rule);
        const Signature& signature = program.rule.signature;
        return std::tuple(~match.section, signature.action, program.longest_content, signature.sid,
                          signature.gid);
    });
}

// Returns the strongest action among the matches.
Action Judge::act(const Case& item, std::span<const Inspection> inspections) {
    Action taken = Action::alert;
    for (const Match& match : matches_) {
        const Action action = action_of(match);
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
        const Rule& rule = rules_.program(match.rule).rule;
        const Inspection& inspection = *match.inspection;
        const Endpoint& source = inspection.sender(match.direction);
        const Endpoint& destination = inspection.receiver(match.direction);
        const Thresholds::Event event{rule.signature, source.address, destination.address,
                                      item.frame.time};
        std::optional<Observer::Filter> withheld_by;
        if (is_suppressed(rule, event))
            withheld_by = Observer::Filter::suppression;
        else if (rule.event_filter &&
                 !thresholds_.lets_through(*rule.event_filter, event, counters_))
            withheld_by = Observer::Filter::event_filter;
        if (observer_ != nullptr) observer_->acted(match, withheld_by);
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
    if (!memory) memory = make_pooled<FlowMemory>(pool_, pool_);
    Watch& watch = memory->watches[inspection.direction];
    const bool is_first = watch.drop_reason == Verdict::forward;
    watch.dropped_from =
        is_first ? inspection.offset : std::min(watch.dropped_from, inspection.offset);
    watch.dropped_to =
        std::max(watch.dropped_to, inspection.offset + std::ssize(inspection.packet.payload));
    watch.drop_reason = reason;
}

}  // namespace fyke

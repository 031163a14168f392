#include "engine/pipeline/verdict_stage.h"

#include <algorithm>

#include "engine/detect/header_tests.h"
#include "engine/packet/peek.h"
#include "engine/packet/refusal.h"
#include "engine/pipeline/observer.h"

namespace fyke {
namespace {

// A short burst shows that there is time to spare.
constexpr std::size_t busy_burst = 16;

// What earlier verdicts on its flow mean for a packet.
Verdict standing_verdict(const Inspection& inspection) noexcept {
    const Flow* flow = inspection.flow;
    if (flow == nullptr || inspection.is_new_syn) return Verdict::forward;
    if (flow->is_blocked) return Verdict::blocked_flow;
    if (flow->dropped.empty() || inspection.packet.payload.empty()) return Verdict::forward;
    const DroppedRange& dropped = flow->dropped[index_of(inspection.direction)];
    const bool repeats_a_drop =
        inspection.offset < dropped.to &&
        inspection.offset + std::ssize(inspection.packet.payload) > dropped.from;
    return repeats_a_drop ? dropped.reason : Verdict::forward;
}

void count_in_flow(Flow& flow, Direction direction, const Frame& frame) noexcept {
    ++flow.packets[direction];
    flow.bytes[direction] += std::max<std::size_t>(frame.wire_length, frame.bytes.size());
}

// The scan has had the cache since the flows were last touched.
void prefetch_flows(const Burst& burst, const FrameResult& now) noexcept {
    constexpr std::size_t ahead = 3;
    if (const auto later = static_cast<std::size_t>(&now - burst.frames.data()) + ahead;
        later < burst.frames.size() && burst.frames[later].flow != nullptr)
        prefetch(&burst.frames[later].flow->packets);
    const auto flow_at = [&](std::size_t index) {
        return index < burst.inspections.size() ? burst.inspections[index].flow : nullptr;
    };
    if (const Flow* flow = flow_at(now.inspections_end + ahead)) {
        prefetch(&flow->is_blocked);
        prefetch(&flow->detection);
    }
    if (const Flow* flow = flow_at(now.inspections_end + 1); flow != nullptr && flow->detection)
        prefetch(flow->detection.get(), sizeof(DetectionState));
}

FlowTotals totals_of(const Inspection& inspection, Time time) noexcept {
    const Flow* flow = inspection.flow;
    const Packet& packet = inspection.packet;
    if (flow == nullptr) return {flow_id(packet, packet.vlan, time), time};
    return {flow_id(packet, flow->vlan, flow->start), flow->start, flow->packets, flow->bytes};
}

bool is_flow_passed(const Inspection& inspection) noexcept {
    return inspection.flow != nullptr && inspection.flow->pass == FlowPass::granted &&
           !inspection.is_new_syn;
}

// The last ACK is yet to come, and must not pass for the first packet of its direction.
void release_detection_state(Flow& flow, const RuleSet& rules, Pool& pool) {
    if (!flow.detection) return;
    if (!flow.detection->tried_once.empty()) flow.detection->adopt(rules.rule_ids());
    auto tried_once = std::move(flow.detection->tried_once);
    flow.detection.reset();
    if (tried_once.empty()) return;
    flow.detection = make_pooled<DetectionState>(pool, pool, rules.rule_ids());
    flow.detection->tried_once = std::move(tried_once);
}

Outcome outcome_of(Action taken, bool is_carried_out) noexcept {
    if (taken == Action::alert) return Outcome::allow;
    if (taken == Action::drop) return is_carried_out ? Outcome::drop : Outcome::would_drop;
    return is_carried_out ? Outcome::block : Outcome::would_block;
}

}  // namespace

VerdictStage::VerdictStage(const RuleSet& rules, const PipelineOptions& options, Pool& pool,
                           Counters& counters, Thresholds& thresholds, VerdictState& state)
    : rules_(rules),
      options_(options),
      pool_(pool),
      counters_(counters),
      thresholds_(thresholds),
      state_(state),
      detector_(rules, {options.limits.window, options.limits.regex_steps, options.stopwatch}, pool,
                thresholds, state.tally),
      awaited_passes_(rules) {
    if (options.evidence != EvidenceLevel::none) alert_context_.emplace(rules, options);
    if (options.records.needs_recorder())
        recorder_.emplace(options, state.record_pool, state.tally);
}

BurstResult VerdictStage::decide(const Burst& burst) {
    verdicts_.clear();
    records_.clear();
    sources_.clear();
    replies_.clear();
    tagged_.clear();
    burst_ = &burst;
    detector_.start_burst(burst.batch, burst.frames.size() >= busy_burst);
    std::size_t first = 0;
    for (const FrameResult& result : burst.frames) {
        const auto inspections =
            std::span(burst.inspections).subspan(first, result.inspections_end - first);
        first = result.inspections_end;
        prefetch_flows(burst, result);
        if (!state_.tags.empty() && is_tagged(result, inspections))
            tagged_.push_back(static_cast<std::uint32_t>(verdicts_.size()));
        if (Flow* flow = result.flow) {
            count_in_flow(*flow, result.direction, result.frame);
            if (flow->pass == FlowPass::granted && !flow->is_blocked)
                state_.tally.leave_uninspected(result.payload_size);
            count(result, flow->is_blocked ? Verdict::blocked_flow : Verdict::forward);
            continue;
        }
        const std::size_t earlier_records = records_.size();
        const Verdict verdict = inspections.empty() ? result.verdict : decide(result, inspections);
        if (!result.has_frame) continue;
        count(result, verdict);
        for (Record& record : std::span(records_).subspan(earlier_records))
            record.was_dropped = verdicts_.back() != Verdict::forward;
    }
    counters_.alerts += records_.size();
    if (!recorder_) return {verdicts_, records_, replies_, tagged_};
    return {verdicts_, recorder_->record(burst, verdicts_, records_, sources_), replies_, tagged_};
}

bool VerdictStage::is_tagged(const FrameResult& result, Inspections inspections) {
    std::optional<Packet> packet;
    if (result.flow != nullptr) packet = peek_packet(result.frame);
    if (result.has_frame && !inspections.empty()) packet = inspections.back().packet;
    return packet && state_.tags.take(*packet, result.frame.bytes.size(), result.frame.time);
}

// A monitor carries out no verdict.
void VerdictStage::count(const FrameResult& result, Verdict verdict) {
    const Verdict carried_out =
        verdicts_.emplace_back(options_.enforces() ? verdict : Verdict::forward);
    if (options_.is_inline && verdict != carried_out) ++counters_.spared;
    ++counters_.received;
    counters_.bytes += result.frame.bytes.size();
    ++(carried_out == Verdict::forward ? counters_.forwarded
                                       : counters_.drops[static_cast<std::size_t>(verdict)]);
}

Verdict VerdictStage::decide(const FrameResult& result, Inspections inspections) {
    Verdict verdict = result.verdict;
    for (const Inspection& inspection : inspections) {
        if (inspection.flow != nullptr && inspection.is_real) {
            --inspection.flow->in_flight;
            count_in_flow(*inspection.flow, inspection.direction, result.frame);
        }
        const Verdict standing = standing_verdict(inspection);
        if (standing != Verdict::forward && verdict != Verdict::blocked_flow &&
            (inspection.is_real || !result.has_frame))
            verdict = standing;
    }
    const bool is_blocked = verdict == Verdict::blocked_flow;
    const Inspection& last = inspections.back();
    detector_.start_frame(result.frame.time);
    if (!is_blocked)
        inspect(inspections);
    else if (!options_.enforces())
        state_.tally.leave_uninspected(last.packet.payload.size());
    if (options_.observer != nullptr)
        options_.observer->inspected(*burst_, result, inspections, detector_.matches(), is_blocked);
    if (options_.file_sink != nullptr && !is_blocked)
        state_.files.select(rules_, burst_->batch, detector_.matches(), inspections,
                            options_.enforces(), state_.tally);
    if (!is_blocked) verdict = apply_rules(result, inspections, verdict);

    if (options_.enforces()) {
        remember_fragments(result, inspections, verdict);
        if (verdict != Verdict::forward && !is_blocked) remember_segment(last, verdict);
    }
    if (last.ends_flow) release_detection_state(*last.flow, rules_, pool_);
    return verdict;
}

void VerdictStage::inspect(Inspections inspections) {
    for (const Inspection& inspection : inspections) {
        if (is_flow_passed(inspection)) {
            if (&inspection == &inspections.back())
                state_.tally.leave_uninspected(inspection.packet.payload.size());
            continue;
        }
        if (!awaited_passes_.empty()) awaited_passes_.follow(inspection, burst_->batch);
        detector_.inspect(inspection);
    }
}

// Matches, and the limits that may have hidden one.
Verdict VerdictStage::apply_rules(const FrameResult& result, Inspections inspections,
                                  Verdict verdict) {
    const auto& matches = detector_.matches();
    if (!matches.empty()) discard_doubtful_matches();
    const bool is_passed = std::ranges::any_of(matches, [&](const Match& match) {
        return match.is_raw() && rules_.program(match.rule).rule.signature.action == Action::pass;
    });
    if (!matches.empty()) {
        settle_matches(result.frame.time);
        const Action taken = act(result, inspections);
        raise_alerts(result, taken);
        if (taken != Action::alert) verdict = Verdict::rule;
    }
    if (options_.enforces() && verdict == Verdict::forward &&
        follows_dropped_fragment(result, inspections))
        verdict = Verdict::blocked_flow;
    if (state_.tally.take_findings().limits == 0 && !result.hit_limit) return verdict;
    const bool is_evasion = options_.drops_limit_evasion && result.has_frame && !is_passed &&
                            !is_flow_passed(inspections.back()) && drops_for_limit(inspections);
    return verdict == Verdict::forward && (is_evasion || options_.fail == Fail::closed)
               ? Verdict::limit
               : verdict;
}

bool VerdictStage::follows_dropped_fragment(const FrameResult& result, Inspections inspections) {
    return std::ranges::any_of(inspections, [&](const Inspection& inspection) {
        return inspection.packet.is_fragment() &&
               state_.datagrams.has(inspection.packet, result.frame);
    });
}

// Once a fragment has been taken in but dropped, so is the rest of its datagram.
void VerdictStage::remember_fragments(const FrameResult& result, Inspections inspections,
                                      Verdict verdict) {
    for (const Inspection& inspection : inspections) {
        if (!inspection.packet.is_fragment() || inspection.is_refused ||
            inspection.has(Anomaly::fragment_conflict))
            continue;
        const bool is_doubtful = inspection.has(Anomaly::fragments_uneven) &&
                                 options_.remedies(Anomaly::fragments_uneven);
        if (verdict != Verdict::forward || is_doubtful)
            state_.datagrams.add(inspection.packet, result.frame);
    }
}

// A sender that has run into a limit of its own must gain nothing by it. A segment that found no
// room is only dropped, and may come again. Past any other limit the flow can no longer be
// followed.
bool VerdictStage::drops_for_limit(Inspections inspections) {
    constexpr LimitSet of_one_segment = bit(Limit::stream_bytes) | bit(Limit::stream_start);
    bool drops = detector_.has_unsettled_block();
    bool blocks = drops;
    for (const Inspection& inspection : inspections) {
        if (inspection.findings.exceeded == 0 || !inspection.is_real || !could_block(inspection))
            continue;
        drops = true;
        blocks |= (inspection.findings.exceeded & ~of_one_segment) != 0;
    }
    if (Flow* flow = inspections.back().flow; blocks && options_.enforces() && flow != nullptr)
        flow->is_blocked = true;
    return drops;
}

// Whether a blocking rule could have matched what a limit has kept out of sight.
bool VerdictStage::could_block(const Inspection& inspection) const {
    const LimitSet exceeded = inspection.findings.exceeded;
    if (inspection.may_hide_match || (exceeded & bit(Limit::tunnel_depth)) != 0)
        return rules_.can_drop();
    const Protocol& protocol = protocol_of(inspection.service);
    const bool is_request = inspection.direction == Direction::to_server;
    // Responses are read by the light of their requests.
    const bool is_answer_at_stake = (exceeded & bit(Limit::pipeline_depth)) != 0;
    return std::ranges::any_of(rules_.blocking_rules(), [&](RuleId id) {
        const Program& program = rules_.program(id);
        const auto applies_in = [&](Direction way) {
            return applies(program, inspection, way, inspection.service, false);
        };
        // A raw rule needs a head only to know where the body starts.
        const bool has_seen_all =
            exceeded == bit(Limit::message_head) && program.is_raw() &&
            !(protocol.shows_bodies && is_tried(program, {Phase::body, true, false}));
        return program.reads_payload() && !has_seen_all &&
               (applies_in(inspection.direction) ||
                (is_request && (is_answer_at_stake || program.reads_request) &&
                 applies_in(Direction::to_client)));
    });
}

// Returns the strongest action among the matches.
Action VerdictStage::act(const FrameResult& result, Inspections inspections) {
    Action taken = Action::alert;
    for (const Match& match : detector_.matches()) {
        const Action action = match.action;
        const Inspection& inspection = inspection_of(match);
        // What is left of a flow that has ended cannot condemn the packet that ended it.
        if ((!inspection.is_real && result.has_frame) || action == Action::pass) continue;
        const Rule& rule = rule_of(match);
        const bool refuses_datagram = action == Action::reject && rule.is_suricatas &&
                                      inspection.packet.transport != Transport::tcp &&
                                      !covers_flow(match);
        if (options_.enforces() && action >= Action::block && !refuses_datagram &&
            inspection.flow != nullptr)
            inspection.flow->is_blocked = true;
        const bool is_outermost =
            inspection.packet.header.data() == inspections.front().packet.header.data();
        if (options_.enforces() && action == Action::reject && taken != Action::reject &&
            result.has_frame && is_outermost)
            refuse(result, inspection, rule.resets);
        taken = std::max(taken, action);
    }
    return taken;
}

void VerdictStage::raise_alerts(const FrameResult& result, Action taken) {
    for (const Match& match : detector_.matches()) {
        const Rule& rule = rules_.program(match.rule).rule;
        const Inspection& inspection = inspection_of(match);
        const Endpoint& source = inspection.sender(match.direction);
        const Endpoint& destination = inspection.receiver(match.direction);
        std::optional<Observer::Filter> withheld_by;
        if (is_suppressed(match))
            withheld_by = Observer::Filter::suppression;
        else if (match.filtered != Filtered::through)
            withheld_by = Observer::Filter::event_filter;
        if (options_.observer != nullptr) options_.observer->acted(match, withheld_by);
        if (withheld_by) continue;
        if (rule.tag) state_.tags.add(*rule.tag, source, destination, result.frame.time);
        records_.push_back({.signature = &rule.signature,
                            .time = result.frame.time,
                            .flow = totals_of(inspection, result.frame.time),
                            .packet_number = result.number,
                            .outcome = outcome_of(taken, options_.enforces() && result.has_frame),
                            .transport = inspection.packet.transport,
                            .protocol = inspection.packet.protocol,
                            .source = source,
                            .destination = destination,
                            .vlan = inspection.packet.vlan,
                            .to_server = match.direction == Direction::to_server,
                            .is_v6 = inspection.packet.is_v6});
        if (recorder_) sources_.push_back({&result, &inspection, match.seen.update});
        if (alert_context_)
            records_.back().evidence = alert_context_->gather(*burst_, result, match);
    }
}

void VerdictStage::refuse(const FrameResult& result, const Inspection& inspection, Resets resets) {
    const auto send = [&](bool goes_back, std::vector<std::uint8_t> bytes) {
        if (!bytes.empty())
            replies_.push_back(
                {static_cast<std::uint32_t>(verdicts_.size()), goes_back, std::move(bytes)});
    };
    if (resets != Resets::receiver) send(true, refusal_to_sender(result.frame, inspection.packet));
    if (resets != Resets::sender)
        send(false, refusal_to_receiver(result.frame, inspection.packet,
                                        inspection.packet.seq + inspection.expected_ahead));
}

// The stream has taken these bytes in, and would let them pass as a mere repeat next time.
void VerdictStage::remember_segment(const Inspection& inspection, Verdict reason) {
    if (!inspection.joined_stream) return;
    auto& ranges = inspection.flow->dropped;
    while (ranges.size() < 2) ranges.push_back(pool_, {});
    DroppedRange& dropped = ranges[index_of(inspection.direction)];
    dropped = {std::min(dropped.from, inspection.offset),
               std::max(dropped.to, inspection.offset + std::ssize(inspection.packet.payload)),
               reason};
}

}  // namespace fyke

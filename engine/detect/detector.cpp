#include "engine/detect/detector.h"

#include <algorithm>

#include "engine/detect/header_tests.h"
#include "engine/detect/payload_detector.h"
#include "engine/detect/transaction_detector.h"

namespace fyke {
namespace {

constexpr unsigned sample_period = 17;

// Between messages a connection may rest for long, so it lets go of what is of no more use.
void tidy(const PacketContext& packet) {
    auto& state = *packet.state;
    state->stream(opposite(packet.direction)).rules.release();
    if (state->transactions.empty()) state->transactions.release();
    if (state->empty()) state.reset();
}

bool is_first_try(RuleId rule, const DetectionContext& context) {
    const PacketContext& packet = *context.packet;
    if (packet.state == nullptr) return true;
    const std::uint64_t mark = std::uint64_t{rule} << 1 | index_of(packet.direction);
    DetectionState& state = context.state();
    state.adopt(context.rules.rule_ids());
    if (std::ranges::count(state.tried_once, mark) == 0) {
        state.tried_once.push_back(context.pool, mark);
        return true;
    }
    // A SYN may ask for a new connection on the ports of one that is blocked.
    return context.rules.program(rule).rule.signature.action != Action::alert &&
           packet.packet.transport == Transport::tcp &&
           (packet.packet.flags & (tcp_flag::syn | tcp_flag::ack)) == tcp_flag::syn;
}

}  // namespace

bool has_header_rules(const RuleSet& rules, const RuleGroup& group, const Packet& packet) noexcept {
    const HeaderSummary header(packet, true);
    const auto passes = [&](const HeaderPrefilter& prefilter) { return prefilter.passes(header); };
    return rules.address_index().may_list(packet.source.address) ||
           rules.address_index().may_list(packet.destination.address) ||
           (group.kinds[header.kind] && std::ranges::any_of(group.per_packet, passes));
}

void Detector::start_burst(const ScanBatch& batch, bool is_busy) noexcept {
    context_.batch = &batch;
    if (context_.stopwatch == nullptr) return;
    context_.sample_weight = !is_busy ? 1 : ++busy_bursts_ % sample_period == 0 ? sample_period : 0;
}

void Detector::start_frame(Time time) noexcept {
    context_.matches.start_frame(time);
    context_.has_unsettled_block = false;
}

void Detector::inspect(const PacketContext& packet) {
    context_.packet = &packet;
    if (packet.findings.events != 0) try_without_payload(packet, context_.rules.anomaly_rules());
    if (packet.is_real && !packet.is_refused) try_header_rules(packet);
    if (packet.payloads_end > packet.first_payload || packet.updates_end > packet.first_update)
        try_payload_rules(packet);
}

void Detector::try_header_rules(const PacketContext& packet) {
    const AddressIndex& index = context_.rules.address_index();
    header_rules_.clear();
    index.find(packet.packet.source.address, header_rules_);
    index.find(packet.packet.destination.address, header_rules_);
    const bool is_listed = !header_rules_.empty();
    const HeaderSummary header(packet.packet, true);
    if (packet.group->kinds[header.kind])
        for (const HeaderPrefilter& prefilter : packet.group->per_packet)
            if (prefilter.passes(header)) header_rules_.push_back(prefilter.rule);
    if (is_listed) std::ranges::sort(header_rules_);
    try_without_payload(packet, header_rules_);
}

void Detector::try_without_payload(const PacketContext& packet, std::span<const RuleId> rules) {
    for (const RuleId id : rules) {
        const Program& program = context_.rules.program(id);
        if (packet_tests_hold(program.rule, packet) &&
            applies(program, packet, packet.direction, packet.service, true) &&
            (!program.is_tried_once || is_first_try(id, context_)) &&
            context_.flowbits_hold(program) &&
            (program.steps.empty() ||
             context_.evaluator.matches(program, {.packet = packet.packet, .data = {}})))
            context_.matches.add(id, packet, {});
    }
}

void Detector::try_payload_rules(const PacketContext& packet) {
    std::int64_t debt = 0;
    if (DetectionState* state = context_.state_if_any()) {
        state->adopt(context_.rules.rule_ids());
        debt = state->regex_debt;
    }
    Evaluator& evaluator = context_.evaluator;
    evaluator.start_packet(debt, std::ssize(packet.packet.payload), packet.is_overloaded);
    const ScanBatch& batch = *context_.batch;
    for (std::uint32_t i = packet.first_payload; i < packet.payloads_end; ++i)
        detect_in_payload(context_, batch.payloads[i], batch.payload_scans[i]);
    for (std::uint32_t i = packet.first_update; i < packet.updates_end; ++i)
        detect_in_update(context_, batch.updates[i], batch.update_scans[i]);
    if (packet.state == nullptr) return;
    if (debt > 0 || evaluator.regex_debt() > 0)
        context_.state().regex_debt = std::max<std::int64_t>(evaluator.regex_debt(), 0);
    if (packet.is_at_rest && *packet.state) tidy(packet);
}

}  // namespace fyke

#include "engine/pipeline/awaited_passes.h"

#include <algorithm>

#include "engine/detect/header_tests.h"

namespace fyke {
namespace {

// What a lossy or reordering path, or a lax client, may do to a sound first message. Any other
// anomaly ends the wait, since a message that cannot be parsed will never pass.
constexpr AnomalySet ordinary_events =
    bit(Anomaly::bad_checksum) | bit(Anomaly::low_ttl) | bit(Anomaly::fragments_uneven) |
    bit(Anomaly::tcp_gap_filled) | bit(Anomaly::tcp_syn_data) | bit(Anomaly::tcp_one_sided) |
    bit(Anomaly::http_bare_line_feed) | bit(Anomaly::http_folded_request);

bool can_await_pass(const Inspection& inspection) noexcept {
    return inspection.flow != nullptr && inspection.flow->pass <= FlowPass::awaited &&
           inspection.packet.transport >= Transport::tcp && inspection.is_real;
}

// A datagram that its parser does not call a part of a message is a message of its own.
bool ends_wait(const Inspection& inspection, std::span<const TxUpdate> updates) noexcept {
    const auto is_message = [](const TxUpdate& update) {
        return !update.is_preview && !update.is_partial;
    };
    if (inspection.direction == Direction::to_client ||
        (inspection.findings.events & ~ordinary_events) != 0 ||
        std::ranges::any_of(updates, is_message))
        return true;
    if (inspection.packet.transport == Transport::udp) return updates.empty();
    return inspection.offset + std::ssize(inspection.packet.payload) >
           fixed_limit::bytes_before_pass;
}

bool is_catch_all(const Program& program) noexcept {
    const Rule& rule = program.rule;
    return rule.is_suricatas && rule.signature.action != Action::alert &&
           rule.signature.action != Action::pass && program.steps.empty() &&
           rule.packet_tests.empty() && !program.is_tried_once;
}

}  // namespace

AwaitedPasses::AwaitedPasses(const RuleSet& rules) : rules_(rules) {
    for (const Program& program : rules.programs()) {
        const Rule& rule = program.rule;
        if (!rule.is_suricatas || rule.signature.action != Action::pass) continue;
        for (std::size_t service = 1; service < protocols().size(); ++service)
            if (rule.services[service])
                passes_.push_back({&program, static_cast<ServiceId>(service)});
    }
}

void AwaitedPasses::follow(const Inspection& inspection, const ScanBatch& batch) const noexcept {
    const bool is_parsed =
        inspection.joined_stream || inspection.packet.transport == Transport::udp;
    if (can_await_pass(inspection) && is_parsed &&
        ends_wait(inspection, batch.updates_of(inspection)))
        inspection.flow->pass = FlowPass::missed;
}

bool AwaitedPasses::defers(const Match& match) const noexcept {
    const Inspection& inspection = inspection_of(match);
    if (!can_await_pass(inspection) || !is_catch_all(rules_.program(match.rule))) return false;
    if (inspection.packet.transport == Transport::tcp &&
        (!inspection.established ||
         (!inspection.packet.payload.empty() && !inspection.joined_stream)))
        return false;
    const bool may_pass = std::ranges::any_of(passes_, [&](const Pass& pass) {
        return (inspection.is_unidentified || pass.service == inspection.service) &&
               applies(*pass.program, inspection, Direction::to_server, pass.service, false);
    });
    if (may_pass) inspection.flow->pass = FlowPass::awaited;
    return may_pass;
}

}  // namespace fyke

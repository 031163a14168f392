// The variables, host bits and datasets that matches test and change.
#include "engine/detect/matches.h"
#include "engine/rule/dataset.h"

namespace fyke {
namespace {

HostBits::Ends ends_of(const PacketContext& context, Direction direction) noexcept {
    return {context.sender(direction).address, context.receiver(direction).address,
            context.packet.is_v6};
}

}  // namespace

bool MatchList::variables_hold(const Rule& rule, const PacketContext& context) const {
    return std::ranges::all_of(rule.variables, [&](const StateUse& use) {
        if (!use.is_test()) return true;
        if (use.of >= StateUse::Of::source)
            return thresholds_.host_bits().holds(use, ends_of(context, context.direction), time_);
        if (use.of == StateUse::Of::packet_text) return packet_variables_.holds(use);
        if (context.state == nullptr) return false;
        return *context.state ? (*context.state)->variables.holds(use) : FlowVariables().holds(use);
    });
}

void MatchList::change_variables(const Rule& rule, const Match& match) {
    const PacketContext& context = *match.context;
    for (const StateUse& use : rule.variables) {
        if (use.is_test()) continue;
        if (use.of >= StateUse::Of::source)
            thresholds_.host_bits().change(use, ends_of(context, match.direction), time_, tally_);
        else if (use.of == StateUse::Of::flow_number && context.state != nullptr)
            state_of(context, rules_, pool_).variables.change(use, pool_);
    }
}

// False if another worker has changed a dataset first. An entry that finds no room is still new.
bool MatchList::take_effects(const PacketContext& context) {
    bool has_changes = false;
    bool has_made_any = false;
    for (const auto& [capture, change, value] : effects_.all()) {
        if (change != nullptr) {
            const bool adds = change->operation == DatasetTest::Operation::set;
            const auto done = adds ? change->dataset->add(value) : change->dataset->remove(value);
            if (done == Dataset::Change::no_room) tally_.hit(Limit::thresholds);
            has_changes = true;
            has_made_any |= done != Dataset::Change::needless;
        } else if (capture->of == StateUse::Of::packet_text) {
            packet_variables_.set_text(capture->id, value, pool_);
        } else if (context.state != nullptr) {
            state_of(context, rules_, pool_).variables.set_text(capture->id, value, pool_);
        }
    }
    return has_made_any || !has_changes;
}

}  // namespace fyke

// The verdict stage's first step: which of a frame's matches count, and with what action.
#include <algorithm>

#include "engine/pipeline/observer.h"
#include "engine/pipeline/verdict_stage.h"

namespace fyke {
namespace {

void pass_flow_of(const Match& match) noexcept {
    const Inspection& inspection = inspection_of(match);
    if (inspection.flow != nullptr && !inspection.is_new_syn)
        inspection.flow->pass = FlowPass::granted;
}

}  // namespace

bool VerdictStage::covers_flow(const Match& match) const noexcept {
    const Reach reach = rules_.program(match.rule).reach;
    return reach == Reach::flow ||
           (reach == Reach::flow_if_streamed &&
            (match.seen.update != nullptr || match.context->joined_stream) &&
            match.context->packet.transport == Transport::tcp);
}

bool VerdictStage::is_suppressed(const Match& match) const noexcept {
    return std::ranges::any_of(rule_of(match).suppressions, [&](const Suppression& suppression) {
        const auto has = [&](const Endpoint& end) {
            return suppression.addresses.contains(as_number(end.address));
        };
        return (suppression.track != Track::destination &&
                has(match.context->sender(match.direction))) ||
               (suppression.track != Track::source &&
                has(match.context->receiver(match.direction)));
    });
}

// An unusual reading of a stream excuses nothing, and one that reopens a message can only block.
void VerdictStage::discard_doubtful_matches() {
    std::erase_if(detector_.matches(), [&](const Match& match) {
        if (match.is_raw() || (match.seen.reading() & stream_readings) == 0) return false;
        const Action action = rule_of(match).signature.action;
        return action == Action::pass ||
               (action == Action::alert && inspection_of(match).reopens_message);
    });
}

// Leaves the matches that act, in Snort's order.
void VerdictStage::settle_matches(Time time) {
    auto& matches = detector_.matches();
    for (const Match& match : matches)
        if (rule_of(match).bypasses && (!match.seen || match.seen.reading() == 0))
            pass_flow_of(match);
    std::erase_if(matches, [&](const Match& match) {
        return !match.acts || (!awaited_passes_.empty() && awaited_passes_.defers(match));
    });
    for (Match& match : matches) {
        match.action = thresholds_.action_for(
            rule_of(match), threshold_event(match, rules_, pool_, time), state_.tally);
        if (match.action == Action::drop && covers_flow(match)) match.action = Action::block;
    }
    if (std::ranges::count(matches, Action::pass, &Match::action) > 0) {
        filter_matches(time, true);
        excuse_by_suricatas_passes();
        excuse_by_snorts_passes();
    }
    std::ranges::sort(matches, std::greater{}, [&](const Match& match) {
        const auto place =
            match.is_raw()
                ? UINT32_MAX
                : static_cast<std::uint32_t>(match.update - burst_->batch.updates.data());
        return std::uint64_t{~place} << 32 | rules_.rank(match.rule);
    });
    filter_matches(time, false);
}

// Event filters. Under Snort's, a rule always acts. Under Suricata's, not before its count.
void VerdictStage::filter_matches(Time time, bool of_passes) {
    auto& matches = detector_.matches();
    for (Match& match : matches) {
        const Rule& rule = rule_of(match);
        const bool is_pass = match.action == Action::pass;
        if (!rule.event_filter || is_pass != of_passes || (is_pass && !rule.is_suricatas)) continue;
        if (!is_suppressed(match))
            match.filtered = thresholds_.filter(
                *rule.event_filter, threshold_event(match, rules_, pool_, time), state_.tally);
        match.acts = match.filtered != Filtered::out || !rule.is_suricatas;
        if (!match.acts && options_.observer != nullptr)
            options_.observer->acted(match, Observer::Filter::event_filter);
    }
    std::erase_if(matches, [](const Match& match) { return !match.acts; });
}

// Such a rule excuses its packet, but not another that the packet carries, and by its kind the rest
// of its flow. It stays among the matches if it is to be logged.
void VerdictStage::excuse_by_suricatas_passes() {
    auto& matches = detector_.matches();
    const auto is_pass = [&](const Match& match) {
        return match.action == Action::pass && rule_of(match).is_suricatas;
    };
    for (const Match& pass : matches) {
        if (!is_pass(pass)) continue;
        if (covers_flow(pass)) pass_flow_of(pass);
        for (Match& match : matches)
            if (match.context == pass.context)
                match.acts = is_pass(match) && rule_of(match).logs_pass;
    }
    std::erase_if(matches, [](const Match& match) { return !match.acts; });
}

// Such a rule excuses what it saw: a raw one the whole packet, and one on a transaction that update
// but not the others in the packet.
void VerdictStage::excuse_by_snorts_passes() {
    auto& matches = detector_.matches();
    const auto find_pass = [&] {
        return std::ranges::find_if(matches, [&](const Match& match) {
            return match.action == Action::pass && !rule_of(match).is_suricatas;
        });
    };
    for (auto pass = find_pass(); pass != matches.end(); pass = find_pass())
        std::erase_if(matches, [excused = pass->update](const Match& match) {
            return excused == nullptr || match.update == excused || match.is_raw();
        });
}

}  // namespace fyke

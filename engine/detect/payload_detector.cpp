#include "engine/detect/payload_detector.h"

#include <algorithm>

#include "engine/detect/header_tests.h"

namespace fyke {
namespace {

// An evaluation that is tied to its start soon ends. Of the others, the oldest covers the rest.
constexpr std::int64_t recent_bytes = 64;
constexpr std::size_t most_old_evaluations = 4;

constexpr std::size_t most_early_matches = 256;  // Past that, a match may alert twice.

constexpr std::size_t most_turns_in_line = 1024;

// Whether the rule asks how many bytes follow a single content or regex, as for an overflow.
bool measures_line(const Program& program) noexcept {
    int searches = 0;
    for (const Check& check : program.rule.checks) {
        if (const auto* data_at = std::get_if<DataAt>(&check);
            data_at != nullptr && !data_at->negated)
            return true;
        if ((std::holds_alternative<Content>(check) || std::holds_alternative<RegexTest>(check)) &&
            ++searches > 1)
            break;
    }
    return false;
}

// The later fragments of a datagram do not show its ports, nor its ICMP header.
bool needs_missing_header(const Program& program, const PacketContext& context) noexcept {
    const Packet& packet = context.packet;
    if (context.is_real || context.state != nullptr) return false;
    if (packet.transport == Transport::icmp)
        return packet.fragment_offset > 0 && !program.rule.packet_tests.empty();
    return packet.transport != Transport::ip && packet.source.port == 0 &&
           packet.destination.port == 0 && !program.takes_any_port;
}

class PayloadDetector {
public:
    PayloadDetector(DetectionContext& context, const Payload& payload) noexcept
        : context_(context), packet_(*context.packet), payload_(payload) {}

    void detect_in_packet(const Scans& scans) {
        context_.try_candidates(
            scans, {&payload_}, nullptr, [&](const Candidate& candidate, const Program& program) {
                if (packet_.headers_only && !program.tests_fragments) return;
                if (needs_missing_header(program, packet_)) return;
                if (program.rule.in_stream == true && packet_.packet.has(tcp_flag::rst)) return;
                if (context_.flowbits_hold(program) && matches_alone(program, payload_.data) &&
                    (!payload_.is_early || note_early_match(candidate.rule)))
                    context_.matches.add(candidate.rule, packet_, {&payload_});
            });
    }

    void detect_in_stream(const Scans& scans) {
        StreamState* known = context_.state_if_any() != nullptr ? &stream() : nullptr;
        if (known != nullptr) catch_up(known->rules);
        context_.try_candidates(scans, {&payload_}, known != nullptr ? &known->rules : nullptr,
                                [&](const Candidate& candidate, const Program& program) {
                                    try_on_stream(candidate, program);
                                });
        // A segment in order finds nothing waiting, so all that came early has been shown.
        if (known != nullptr && payload_.segment > 0) known->early.release();
    }

private:
    StreamState& stream() const {
        return context_.state().stream(payload_.direction, payload_.reading);
    }

    // In a reading without its urgent byte, the packet's payload is shorter.
    bool holds_for_packet(const Rule& rule) const noexcept {
        if (payload_.reading == 0 || payload_.segment == 0) return packet_tests_hold(rule, packet_);
        PacketContext shorter = packet_;
        shorter.packet.payload = payload_.data.bytes.last(payload_.segment);
        return packet_tests_hold(rule, shorter);
    }

    bool matches_alone(const Program& program, const View& data) const {
        return holds_for_packet(program.rule) &&
               context_.evaluator.matches(
                   program,
                   {.packet = packet_.packet, .data = data, .scanned = context_.finder.scanned()});
    }

    // False if the match is not new.
    bool note_early_match(RuleId rule) const {
        StreamState& state = stream();
        if (state.alerted_segment(rule, payload_.start + context_.evaluator.match_end()))
            return false;
        if (state.early.size() < most_early_matches)
            state.early.push_back(context_.pool,
                                  {rule, payload_.start, payload_.start + payload_.data.end()});
        return true;
    }

    void catch_up(RuleStates& states) const {
        const std::int64_t seen = payload_.data.end() - payload_.data.fresh;
        if (payload_.starts) return states.clear();
        context_.expire(states, seen);
        // A hit whose rule was not due in its own turn, for want of a flowbit, has had its chance.
        if (payload_.turns.empty() || payload_.turns.back() != seen) return;
        for (RuleState& state : states)
            if (state.has_untried_hit) settle(state, seen - 1, seen);
    }

    // Nothing before `end`, which lies in the turn that starts at `turn`, is to match again.
    void settle(RuleState& state, std::int64_t turn, std::int64_t end) const noexcept {
        state = {.rule = state.rule,
                 .matched_to = end,
                 .expires = end + context_.window,
                 .start = turn,
                 .progress = {.starts_over = false}};
    }

    void try_on_stream(const Candidate& candidate, const Program& program) {
        // An unusual reading excuses nothing.
        if (payload_.reading != 0 && program.rule.signature.action == Action::pass) return;
        const std::int64_t turn = payload_.turn_start();
        const std::int64_t end = payload_.data.end();
        const bool bits_hold = context_.flowbits_hold(program);
        const bool starts_afresh = program.sees_edges && payload_.segment < end - turn &&
                                   (!payload_.continues_pdu || program.rule.is_suricatas);
        const bool segment_matches =
            candidate.is_hit && bits_hold && payload_.segment > 0 &&
            program.rule.in_stream != true && (program.segment_only || starts_afresh) &&
            matches_alone(program, View::whole(payload_.data.bytes.last(payload_.segment)));
        if (segment_matches) context_.matches.add(candidate.rule, packet_, {&payload_});
        if (program.segment_only) return;

        const std::int64_t start =
            program.rule.is_suricatas ? payload_.start : payload_.command_start;
        RuleStates& states = stream().rules;
        RuleState& state =
            candidate.state != Candidate::none
                ? states[candidate.state]
                : states.push_back(context_.pool, {.rule = candidate.rule, .start = -1});
        if (state.start < start) {
            if (!candidate.is_hit) return settle(state, state.start, start);
            state = {.rule = candidate.rule, .has_untried_hit = true, .start = start};
        }
        // A new hit after a match may be a new match.
        if (candidate.is_hit && state.matched_to > turn && program.can_recur && !state.is_alive())
            state.progress.starts_over = true;
        if (candidate.is_hit && (state.is_alive() || state.start < turn))
            state.expires = end + context_.window;
        if (segment_matches) return settle(state, turn, end);
        if (!bits_hold || !has_new_match(state, program, candidate.news)) return;
        settle(state, turn, end);
        if (holds_for_packet(program.rule))
            context_.matches.add(candidate.rule, packet_, {&payload_});
    }

    // Looks on past a match in a segment that came early, and has had its alert.
    bool has_new_match(RuleState& state, const Program& program, HitNews news) const {
        const std::int64_t first_fresh = payload_.data.end() - payload_.data.fresh + 1;
        while (const auto end =
                   advance_turns(state, program, std::exchange(news, HitNews::unknown))) {
            if (stream().early.empty()) return true;
            const std::int64_t before = state.matched_to;
            const auto alerted =
                stream().alerted_segment(state.rule, std::max({*end, first_fresh, before + 1}));
            if (!alerted) return true;
            settle(state, payload_.turn_start(), *alerted);
            state.progress.starts_over = program.can_recur && *alerted < payload_.data.end();
        }
        return false;
    }

    // Where a match ends in the stream, if there is one.
    std::optional<std::int64_t> advance_turns(RuleState& state, const Program& program,
                                              HitNews news) const {
        state.has_untried_hit = false;
        auto& earlier = state.earlier;
        for (Evaluation& each : earlier)
            if (const auto end = advance(state, program, each.start, each.progress, news))
                return end;
        earlier.erase_if([](const Evaluation& each) { return !each.progress.is_alive(); });
        if (const auto end = advance(state, program, state.start, state.progress, news)) return end;

        // A turn is worth an evaluation only once the fast pattern has been hit in it, or after it.
        if (news == HitNews::none) return std::nullopt;
        const std::int64_t covered = state.progress.is_alive() ? state.last_turn : 0;
        for (auto turn = std::ranges::upper_bound(payload_.turns, std::max(state.start, covered));
             turn != payload_.turns.end(); ++turn) {
            if (state.progress.is_alive()) {
                if (program.restart == Restart::nowhere) break;
                if (program.restart == Restart::within_lines && follows_line(*turn)) {
                    state.last_turn = *turn;
                    continue;
                }
                if (earlier.size() > most_old_evaluations &&
                    earlier[most_old_evaluations].start < *turn - recent_bytes)
                    earlier.erase_if([second = earlier[1].start](const Evaluation& each) {
                        return each.start == second;
                    });
                earlier.push_back(context_.pool, {state.start, std::move(state.progress)});
            }
            state.start = *turn;
            state.progress = {};
            if (const auto end = advance(state, program, state.start, state.progress, news))
                return end;
        }
        return std::nullopt;
    }

    bool follows_line(std::int64_t turn) const noexcept {
        return turn > payload_.data.origin && payload_.data.between(turn - 1, turn)[0] == '\n';
    }

    // Whether a line has ended and been answered, between `start` and the fresh bytes.
    bool has_answered_line(std::int64_t start) const noexcept {
        const View& data = payload_.data;
        const auto turns = payload_.turns.last(std::min(payload_.turns.size(), most_turns_in_line));
        return std::any_of(turns.rbegin(), turns.rend(), [&](std::int64_t turn) {
            return turn > start && turn <= data.end() - data.fresh && follows_line(turn);
        });
    }

    std::optional<std::int64_t> advance(const RuleState& state, const Program& program,
                                        std::int64_t start, Progress& progress,
                                        HitNews news) const {
        if (news == HitNews::none ? progress.sleeps() : !progress.is_alive()) return std::nullopt;
        if (start < payload_.turn_start() && measures_line(program) && has_answered_line(start)) {
            progress = {.starts_over = false};
            return std::nullopt;
        }
        const EvalContext from_start{.packet = packet_.packet,
                                     .data = payload_.data.from(start),
                                     .after = std::max<std::int64_t>(state.matched_to - start, 0),
                                     .news = news,
                                     .may_start_over = payload_.turns.empty()};
        if (!context_.evaluator.advance(program, from_start, progress, context_.pool))
            return std::nullopt;
        return start + context_.evaluator.match_end();
    }

    DetectionContext& context_;
    const PacketContext& packet_;
    const Payload& payload_;
};

}  // namespace

void detect_in_payload(DetectionContext& context, const Payload& payload, const Scans& scans) {
    PayloadDetector detector(context, payload);
    payload.is_stream ? detector.detect_in_stream(scans) : detector.detect_in_packet(scans);
}

}  // namespace fyke

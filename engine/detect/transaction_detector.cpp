#include "engine/detect/transaction_detector.h"

#include "engine/detect/header_tests.h"

namespace fyke {
namespace {

class TransactionDetector {
public:
    TransactionDetector(DetectionContext& context, const TxUpdate& update) noexcept
        : context_(context), packet_(*context.packet), update_(update) {}

    void detect(const Scans& scans) {
        if (update_.parent != 0 && find(update_.id) == nullptr) inherit();
        TxState* known = find(update_.id);
        if (known != nullptr && update_.phase == Phase::body)
            context_.expire(known->rules, update_.data.end() - update_.data.fresh);
        context_.try_candidates(scans, {.update = &update_},
                                known != nullptr ? &known->rules : nullptr,
                                [&](const Candidate& candidate, const Program& program) {
                                    try_rule(candidate, program);
                                });
    }

private:
    TxState* find(TransactionId id) const noexcept {
        const DetectionState* state = context_.state_if_any();
        return state != nullptr ? state->find(id, update_.direction) : nullptr;
    }

    TxState& find_or_add(TransactionId id) const {
        TxState* known = find(id);
        return known != nullptr ? *known
                                : context_.state().transactions.push_back(context_.pool,
                                                                          {id, update_.direction});
    }

    RuleState new_state(RuleId rule) const {
        RuleState state{.rule = rule, .has_untried_hit = true};
        if (context_.rules.program(rule).joins_head) state.earlier.push_back(context_.pool, {});
        return state;
    }

    RuleState& state_of(const Candidate& candidate) const {
        RuleStates& states = find_or_add(update_.id).rules;
        return candidate.state != Candidate::none
                   ? states[candidate.state]
                   : states.push_back(context_.pool, new_state(candidate.rule));
    }

    // Each file or decoding of a body is tried with the rules that were hit in the head.
    void inherit() const {
        const TxState* parent = find(update_.parent);
        if (parent == nullptr) return;
        for (const RuleState& standing : std::span(parent->rules.begin(), parent->rules.end()))
            if (standing.expires == RuleState::never && !standing.has_fired)
                find_or_add(update_.id)
                    .rules.push_back(context_.pool, new_state(standing.rule))
                    .expires = RuleState::never;
    }

    void try_rule(const Candidate& candidate, const Program& program) const {
        if (update_.is_other_decoding && update_.is_body && !program.takes_any_decoding) return;
        if (program.rule.is_suricatas ? update_.is_unnamed_part : update_.is_suricatas) return;
        const bool is_head = update_.phase == Phase::head;
        RuleState* state = nullptr;
        if (candidate.state != Candidate::none ||
            (!update_.ends && (!is_head || program.on_body || program.on_trailer))) {
            state = &state_of(candidate);
            if (state->has_fired || !state->is_alive()) return;
            // A hit in the head holds for the whole message. An absence may take a window to
            // settle.
            if (candidate.is_hit && state->expires != RuleState::never)
                state->expires = is_head || program.rule.file_needs != 0
                                     ? RuleState::never
                                     : update_.data.end() + 2 * context_.window;
        }
        const Action action = program.rule.signature.action;
        const bool must_wait =
            update_.is_preview && (action == Action::alert || !program.rule.acts);
        if (!is_tried(program, UpdateKind::of(update_)) || must_wait ||
            !context_.flowbits_hold(program))
            return;
        if (!matches(program, candidate.news, is_head ? nullptr : state)) {
            if (context_.evaluator.found_negated()) rule_out(candidate.rule, state);
            return;
        }

        if (state == nullptr && !update_.ends) state = &state_of(candidate);
        if (state != nullptr)
            *state = {.rule = candidate.rule,
                      .has_fired = true,
                      .expires = RuleState::never,
                      .progress = {.starts_over = false}};
        if (is_new(candidate.rule, program) && packet_tests_hold(program.rule, packet_) &&
            !is_excused(program))
            context_.matches.add(candidate.rule, packet_, {.update = &update_});
    }

    // A rule that fails on text that it negates is settled for all decodings of the body.
    void rule_out(RuleId rule, RuleState* state) const {
        if (!update_.is_file || (state != nullptr && state->is_alive())) return;
        if (!update_.is_other_decoding && state != nullptr) state->has_fired = true;
        // Text in its own charset outweighs the bytes. One more percent-decoding does not.
        if (update_.is_other_decoding && update_.reading <= stream_readings && !update_.is_body)
            settle_in_parent(rule);
    }

    // False if it was settled already.
    bool settle_in_parent(RuleId rule) const {
        RuleStates& usual = find_or_add(update_.parent).rules;
        auto* known = std::ranges::find(usual, rule, &RuleState::rule);
        if (known == usual.end()) known = &usual.push_back(context_.pool, {.rule = rule});
        known->expires = RuleState::never;
        return !std::exchange(known->has_fired, true);
    }

    // Without a state, nothing is kept for the next update.
    bool matches(const Program& program, HitNews news, RuleState* state) const {
        EvalContext eval{.packet = packet_.packet,
                         .data = update_.data,
                         .update = &update_,
                         .scanned = context_.finder.scanned(),
                         .news = news};
        if (program.transforms_stream && update_.phase == Phase::body) {
            eval.transformed = &find_or_add(update_.id).transformed;
            eval.pool = &context_.pool;
        }
        if (update_.is_preview) eval.data.growth = Growth::open;
        if (program.is_raw() && eval.data.grows()) eval.data.growth = Growth::provisional;
        const auto holds = [&](Progress* progress) {
            if (progress == nullptr) return context_.evaluator.matches(program, eval);
            return progress->is_alive() &&
                   context_.evaluator.advance(program, eval, *progress, context_.pool);
        };
        if (state != nullptr) state->has_untried_hit = false;
        // Suricata counts the payload's offsets from the head, and never from the body.
        const bool needs_head =
            program.joins_head && program.rule.is_suricatas && update_.head_size > 0;
        if (!needs_head && holds(state != nullptr ? &state->progress : nullptr)) return true;
        if (!program.joins_head || (state != nullptr && state->earlier.empty())) return false;

        Progress* with_head = state != nullptr ? &state->earlier.back().progress : nullptr;
        // The head does not lie before a file within the body, and is tried by itself.
        const bool is_apart = update_.is_file && !update_.is_body && update_.message;
        eval.data =
            is_apart ? View::whole(update_.message->head_bytes()) : update_.data_with_head();
        const bool has_head = is_apart || update_.head_size > 0;
        if (has_head && holds(with_head)) return true;
        if (state != nullptr && (!has_head || !with_head->is_alive())) state->earlier.release();
        return false;
    }

    // Not if it has alerted on the wire, or in another decoding of the same body.
    bool is_new(RuleId rule, const Program& program) const {
        if (program.is_raw()) {
            DetectionState* state = context_.state_if_any();
            const std::int64_t end =
                update_.offset + (update_.is_decoded ? 0 : context_.evaluator.match_end());
            return state == nullptr ||
                   !state->stream(update_.direction, update_.reading).alerted_segment(rule, end);
        }
        return !update_.is_other_decoding || settle_in_parent(rule);
    }

    // A `pass` rule excuses the rest of its message, files and all.
    bool is_excused(const Program& program) const {
        const TransactionId message = update_.parent != 0 ? update_.parent : update_.id;
        if (program.rule.signature.action != Action::pass) {
            const TxState* state = find(message);
            return state != nullptr && state->is_excused;
        }
        if (program.rule.acts && !program.is_raw()) find_or_add(message).is_excused = true;
        return false;
    }

    DetectionContext& context_;
    const PacketContext& packet_;
    const TxUpdate& update_;
};

}  // namespace

void detect_in_update(DetectionContext& context, const TxUpdate& update, const Scans& scans) {
    if (!update.is_blank) TransactionDetector(context, update).detect(scans);
    if (DetectionState* state = context.state_if_any(); state != nullptr && update.ends)
        state->transactions.erase_if([&](const TxState& each) {
            return each.id == update.id && each.direction == update.direction;
        });
}

}  // namespace fyke

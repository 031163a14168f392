#include "engine/detect/evaluator.h"

#include <algorithm>

#include "engine/detect/trace.h"

namespace fyke {
namespace {

// A rule's budget is in checks, with 64 bytes searched or 8 bytes of a regex counting as one. Runs
// on a growing buffer share one, which each run and each fresh byte add to. So starting over stays
// linear too.
constexpr std::int64_t least_pay_per_run = 512;

}  // namespace

Evaluator::Evaluator(std::size_t window, std::size_t regex_steps,
                     std::span<const Placement> placements, Tally& tally)
    : window_(static_cast<std::int64_t>(window)),
      placements_(placements),
      tally_(tally),
      pcre_scratch_(regex_steps),
      full_reserve_(fixed_limit::regex_budgets_in_reserve * pcre_scratch_.steps_left()),
      made_(default_buffer),
      tried_(default_buffer) {}

void Evaluator::prepare(const Program& program, const EvalContext& context, std::int64_t debt) {
    program_ = &program;
    context_ = &context;
    const std::int64_t pay = std::max(least_pay_per_run, std::ssize(context.data.bytes) / 32) +
                             fixed_limit::rule_checks_per_byte * context.data.fresh;
    budget_ = fixed_limit::rule_checks - std::max<std::int64_t>(debt - pay, 0);
    transformed_.release();
    settled_by_ = 0;
    match_end_ = 1;
    found_negated_ = false;
    pcre_scratch_.renew_budget();
}

bool Evaluator::matches(const Program& program, const EvalContext& context) {
    prepare(program, context, 0);
    return start() == Outcome::match;
}

bool Evaluator::advance(const Program& program, const EvalContext& context, Progress& progress,
                        Pool& pool) {
    prepare(program, context, progress.debt);
    Outcome outcome = Outcome::try_another;
    if (progress.starts_over) {
        outcome = start();
    } else {
        suspensions_.clear();
        states_.assign(progress.states.begin(), progress.states.end());
        std::fill_n(tried_.begin(), program.steps.size(), Tried{});
        for (const Suspension& suspension : progress.suspensions)
            if (outcome == Outcome::try_another) outcome = resume(suspension);
        // An absence that held at the time may have been undone by the bytes since.
        const bool may_be_undone = program.sees_edges && context.data.growth == Growth::provisional;
        if (outcome == Outcome::match && may_be_undone) outcome = start();
    }
    keep(progress, outcome == Outcome::match, pool);
    return outcome == Outcome::match;
}

bool Evaluator::trace(const Program& program, const EvalContext& context, Trace& trace) {
    trace_ = &trace;
    const bool matched = matches(program, context);
    trace_ = nullptr;
    return matched;
}

void Evaluator::keep(Progress& progress, bool matched, Pool& pool) {
    progress.suspensions.clear();
    progress.states.clear();
    progress.debt =
        static_cast<std::int32_t>(fixed_limit::rule_checks - std::max<std::int64_t>(budget_, 0));
    if (matched || budget_ < 0) suspensions_.clear();
    const bool resumes = program_->can_resume && !is_brief();
    progress.starts_over = suspensions_.size() > (resumes ? most_suspensions : 0);
    progress.needs_hit = !progress.starts_over;
    progress.is_suspended = !progress.starts_over && !suspensions_.empty();
    if (progress.starts_over) return;
    for (Suspension suspension : suspensions_) {
        const Step& step = program_->steps[suspension.step];
        const auto state = saved_state(suspension);
        progress.needs_hit &=
            step.is_fast_pattern || (step.holds_fast_pattern && Regex::is_idle(state));
        suspension.state = static_cast<std::uint32_t>(progress.states.size());
        for (const std::uint64_t word : state) progress.states.push_back(pool, word);
        progress.suspensions.push_back(pool, suspension);
    }
}

Evaluator::Outcome Evaluator::start() {
    suspensions_.clear();
    states_.clear();
    if (program_->byte_prefilter.rules_out(context_->data) && trace_ == nullptr)
        return Outcome::give_up;
    base64_ = {};
    effects_.clear();
    variables_ = {};
    std::fill_n(tried_.begin(), program_->steps.size(), Tried{});
    lacks_bytes_ = false;
    settled_by_ = 0;
    const Outcome outcome = run(0, {context_->data});
    if (lacks_bytes_ && outcome != Outcome::match) tally_.count(Limit::window);
    return outcome;
}

Evaluator::Outcome Evaluator::resume(const Suspension& suspension) {
    const auto& checks = program_->rule.checks;
    const std::size_t selector = suspension.selected_by;
    const Cursor cursor{selector == default_buffer
                            ? context_->data
                            : stream_of(std::get<Select>(checks[selector]).buffer),
                        suspension.cursor, suspension.selected_by};
    variables_ = suspension.variables;
    const std::size_t step = suspension.step;
    if (const auto* content = std::get_if<Content>(&checks[step]);
        content != nullptr && !content->ends_buffer)
        return resume(*content, suspension, cursor);
    if (const auto* regex = std::get_if<RegexTest>(&checks[step]))
        return search(*regex, step, cursor, suspension.from, saved_state(suspension));
    return run(step, cursor);
}

Evaluator::Outcome Evaluator::run(std::size_t step, const Cursor& cursor) {
    if (trace_ != nullptr) [[unlikely]]
        trace_->enter(step, cursor.view, cursor.at);
    if (step == program_->steps.size()) {
        match_end_ = std::max(match_end_, cursor.at);
        return Outcome::match;
    }
    if (!spend(1)) return Outcome::give_up;
    const bool is_barrier = program_->steps[step].is_barrier;
    if (is_barrier) {
        if (program_->steps[step].selects) settled_by_ = step;
        suspensions_.resize(std::min(suspensions_.size(), kept_suspensions_));
    }
    const Outcome outcome = std::visit([&](const auto& kind) { return check(kind, step, cursor); },
                                       program_->rule.checks[step]);
    if (outcome == Outcome::match && program_->captures) capture(step, cursor);
    if (outcome == Outcome::match) match_end_ = std::max(match_end_, cursor.at);
    return is_barrier && outcome == Outcome::try_another ? Outcome::give_up : outcome;
}

Evaluator::Outcome Evaluator::next_if(bool holds, std::size_t step, const Cursor& cursor) {
    return holds ? run(step + 1, cursor) : Outcome::try_another;
}

Evaluator::Outcome Evaluator::suspend(std::size_t step, const Cursor& cursor, std::int64_t from,
                                      std::int64_t limit) {
    // One more than can be kept is enough to show that there are too many.
    if (cursor.view.grows() && suspensions_.size() <= most_suspensions)
        suspensions_.push_back({cursor.at, from, limit, variables_,
                                static_cast<std::uint32_t>(states_.size()),
                                static_cast<std::uint8_t>(step), cursor.selected_by});
    return Outcome::try_another;
}

bool Evaluator::spend(std::size_t work) {
    if (budget_ < 0) return false;
    budget_ -= static_cast<std::int64_t>(work);
    if (budget_ >= 0) return true;
    tally_.hit(Limit::rule_steps);
    has_run_out_ = true;
    return false;
}

std::uint64_t Evaluator::bits_of(const Operand& operand) const noexcept {
    return operand.variable ? variables_[*operand.variable]
                            : static_cast<std::uint64_t>(operand.constant);
}

std::int64_t Evaluator::value_of(const Operand& operand) const noexcept {
    if (!operand.variable) return operand.constant;
    return static_cast<std::int64_t>(std::min<std::uint64_t>(bits_of(operand), UINT32_MAX));
}

}  // namespace fyke

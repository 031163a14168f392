// The evaluator's checks that look a buffer up, or that leave something to be kept.
#include "engine/detect/evaluator.h"
#include "engine/rule/dataset.h"
#include "engine/rule/rule_regex.h"

namespace fyke {

Evaluator::Outcome Evaluator::check(const DatasetTest& test, std::size_t step,
                                    const Cursor& cursor) {
    using enum DatasetTest::Operation;
    const View& view = cursor.view;
    if (view.origin > 0) return Outcome::try_another;
    if (view.growth == Growth::open) return suspend(step, cursor);
    const std::string_view value = as_text(view.bytes);
    if (value.empty() || (test.operation == set && !test.dataset->fits(value)))
        return Outcome::try_another;
    if (!spend(value.size() / 16)) return Outcome::give_up;
    const auto reputation = test.dataset->find(value);
    const bool is_there = reputation && *reputation >= test.lowest && *reputation <= test.highest;
    const Outcome outcome =
        next_if(is_there == (test.operation == is_set || test.operation == unset), step, cursor);
    if (outcome == Outcome::match && (test.operation == set || test.operation == unset))
        effects_.add(nullptr, &test, view.bytes);
    return outcome;
}

// Automata know no groups, so PCRE2 runs once the whole rule has matched.
void Evaluator::capture(std::size_t step, const Cursor& cursor) {
    const auto* regex = std::get_if<RegexTest>(&program_->rule.checks[step]);
    if (regex == nullptr || regex->captures.empty()) return;
    const std::int64_t start = regex->relative ? cursor.at : 0;
    const View view = cursor.view.since(start);
    const std::int64_t from = regex->relative ? start : context_->after;
    const PcreSubject subject{
        view.bytes,
        static_cast<std::size_t>(std::clamp(from, view.origin, view.end()) - view.origin),
        view.origin == start};
    const PcreAnswer answer = backtrack(regex->compiled->pcre, subject);
    if (answer.kind == PcreAnswer::Kind::out_of_budget) {
        tally_.hit(Limit::regex_steps);
        has_run_out_ = true;
    }
    if (answer.kind != PcreAnswer::Kind::match) return;
    for (const RegexCapture& each : regex->captures)
        if (const auto group = Pcre::group(each.group, view.bytes, pcre_scratch_))
            effects_.add(&each, nullptr, *group);
}

}  // namespace fyke

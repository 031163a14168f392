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

}  // namespace fyke

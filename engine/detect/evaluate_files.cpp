// The evaluator's checks on a file. What is not known yet is tried again with the file's next
// bytes.
#include "engine/detect/evaluator.h"

namespace fyke {

Evaluator::Outcome Evaluator::check(const FileTest& test, std::size_t step, const Cursor& cursor) {
    const TxUpdate* update = context_->update;
    if (update == nullptr || !update->file) return Outcome::try_another;
    const auto answer = test.condition.answer(file_state(*update->file), blocks(program_->rule));
    if (answer == FileCondition::Answer::later) return suspend(step, {context_->data});
    return next_if(answer == FileCondition::Answer::yes, step, cursor);
}

}  // namespace fyke

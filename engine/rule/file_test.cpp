#include "engine/rule/file_test.h"

#include <algorithm>

#include "engine/base/text.h"

namespace fyke {
namespace file_conditions {

using Answer = FileCondition::Answer;
using Stage = FileState::Stage;

Answer yes_if(bool holds) noexcept { return holds ? Answer::yes : Answer::no; }

Answer test(const FileCondition::Exists& /*test*/, const FileState& file, bool /*blocks*/) {
    return yes_if(file.name.has_value());
}

Answer test(const FileCondition::NameEnds& test, const FileState& file, bool /*blocks*/) {
    if (!file.name) return Answer::no;
    const Bytes end = file.name->last(std::min(file.name->size(), test.end.size()));
    return yes_if(equal_ignoring_case(as_text(end), test.end) != test.negated);
}

// Of a file that has not been seen to its end, only a least size is known.
Answer test(const FileCondition::Size& test, const FileState& file, bool /*blocks*/) {
    if (!file.name) return Answer::no;
    const bool holds = (file.size >= test.lowest && file.size <= test.highest) != test.negated;
    if (file.stage == Stage::whole) return yes_if(holds);
    if (holds && !test.negated && test.highest == INT64_MAX) return Answer::yes;
    return file.stage == Stage::open ? Answer::later : Answer::no;
}

// A listed file is found even in a part that has no name.
Answer test(const FileCondition::Listed& test, const FileState& file, bool blocks) {
    const bool is_open = file.stage == Stage::open;
    if (is_open && (test.negated || !blocks)) return Answer::later;
    const bool is_listed = std::ranges::any_of(file.hashers, [&](const FileHasher& hasher) {
        return hasher.has(test.hash) &&
               std::ranges::binary_search(*test.digests, hasher.digest(test.hash));
    });
    if (!test.negated) return is_open && !is_listed ? Answer::later : yes_if(is_listed);
    return yes_if(!is_listed && file.name && file.stage == Stage::whole &&
                  file.hashers.front().has(test.hash));
}

Answer test(const FileCondition::MagicStarts& test, const FileState& file, bool /*blocks*/) {
    if (file.awaits_magic) return Answer::later;
    return yes_if(file.magic && std::ranges::any_of(test.any_of, [&](const std::string& start) {
                      return as_text(*file.magic).starts_with(start);
                  }));
}

}  // namespace file_conditions

FileCondition::Answer FileCondition::answer(const FileState& file, bool blocks) const noexcept {
    return std::visit([&](const auto& test) { return file_conditions::test(test, file, blocks); },
                      kind);
}

}  // namespace fyke

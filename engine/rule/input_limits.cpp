#include "engine/rule/input_limits.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/text.h"

namespace fyke {
namespace {

auto too_much_text() {
    return fail(fmt::format("the rules come to more than {} MiB of text, which is the limit",
                            rule_limit::text_bytes >> 20));
}

}  // namespace

Result<void> TextBudget::begin_file(std::size_t size) {
    line_bytes_ = 0;
    if (size > rule_limit::text_bytes - std::min(bytes_, rule_limit::text_bytes))
        return too_much_text();
    return {};
}

Result<void> TextBudget::take(std::string_view text) {
    constexpr std::size_t step = 1 << 16;  // No line within it can be too long.
    for (; !text.empty(); text.remove_prefix(std::min(step, text.size()))) {
        const std::string_view part = text.substr(0, step);
        const std::size_t first_end = find_any(part, "\r\n");
        bytes_ += part.size();
        lines_ += static_cast<std::size_t>(std::ranges::count(part, '\n'));
        line_bytes_ += first_end;
        if (line_bytes_ > rule_limit::statement_bytes)
            return fail(fmt::format("a line is longer than {} MiB, which is the limit",
                                    rule_limit::statement_bytes >> 20));
        if (first_end < part.size()) line_bytes_ = part.size() - part.find_last_of("\r\n") - 1;
        if (bytes_ > rule_limit::text_bytes) return too_much_text();
        if (lines_ > rule_limit::lines)
            return fail(fmt::format("the rules come to more than {} lines, which is the limit",
                                    rule_limit::lines));
    }
    return {};
}

}  // namespace fyke

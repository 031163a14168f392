#include "engine/rule/buffer_order.h"

#include <algorithm>

namespace fyke {
namespace {

// Checks that read one buffer with one cursor, by their places as written.
struct BufferRun {
    Select select{};
    std::optional<std::size_t> selected_at{};
    std::vector<std::size_t> checks{};
};

// Whether the check continues from where an earlier one left the cursor, in whatever buffer.
bool follows_the_cursor(const Check& check) {
    return std::visit(
        []<typename Kind>(const Kind& option) {
            if constexpr (std::is_same_v<Kind, Content> || std::is_same_v<Kind, RegexTest>)
                return false;
            else if constexpr (requires { option.number; })
                return option.number.relative;
            else if constexpr (requires { option.relative; })
                return option.relative;
            else
                return true;
        },
        check);
}

std::vector<BufferRun> snorts_runs(Draft& draft) {
    std::vector<BufferRun> runs(1);
    Select sticky;
    for (std::size_t i = 0; i < draft.rule.checks.size(); ++i) {
        const Check& check = draft.rule.checks[i];
        auto& own = draft.own_buffers[i];
        if (own && draft.dialect == Dialect::snort2 && own->field().knows_dialects)
            own = BufferSpec(own->field(), std::string(snort2_argument));
        if (const auto* select = std::get_if<Select>(&check)) {
            runs.push_back({sticky = *select, i});
            draft.rule.payload_is_body |=
                draft.dialect == Dialect::snort3 && select->buffer.is(payload_field);
            continue;
        }
        if (own || !follows_the_cursor(check)) {
            const Select wanted = own ? Select{*own} : sticky;
            if (wanted != runs.back().select) runs.push_back({wanted});
        }
        runs.back().checks.push_back(i);
    }
    return runs;
}

// The first run has the tests of fields, which need no buffer.
std::vector<BufferRun> suricatas_runs(const Draft& draft) {
    std::vector<BufferRun> runs(1);
    // A variable must be set before it is read, so nothing moves in a rule that has one.
    const auto run_of = [&](const Select& select, std::optional<std::size_t> selected_at) {
        const FieldSpec& field = select.buffer.field();
        const bool is_another_value =
            selected_at && (field.repeats || field.stream == Stream::file);
        const std::size_t first = draft.variables.empty() ? 1 : std::max(runs.size(), 2UL) - 1;
        for (std::size_t run = runs.size(); !is_another_value && run-- > first;)
            if (runs[run].select == select) return run;
        runs.push_back({select, selected_at});
        return runs.size() - 1;
    };
    Select sticky;
    std::size_t current = 0;
    for (std::size_t i = 0; i < draft.rule.checks.size(); ++i) {
        const Check& check = draft.rule.checks[i];
        const auto& own = draft.own_buffers[i];
        if (const auto* select = std::get_if<Select>(&check)) {
            sticky = *select;
            current = sticky == Select{} ? 0 : run_of(sticky, i);
        } else if (buffer_named_by(check) != nullptr) {
            runs[0].checks.push_back(i);
        } else {
            const bool follows =
                sticky == Select{} &&
                (follows_the_cursor(check) || std::holds_alternative<Base64Decode>(check));
            if (own || current == 0 || (!follows && runs[current].select != sticky))
                current = run_of(own ? Select{*own} : sticky, std::nullopt);
            runs[current].checks.push_back(i);
        }
    }
    return runs;
}

}  // namespace

std::vector<std::optional<std::size_t>> order_by_buffer(Draft& draft) {
    const auto runs =
        draft.dialect == Dialect::suricata ? suricatas_runs(draft) : snorts_runs(draft);
    std::vector<Check> checks;
    std::vector<std::optional<std::size_t>> origins;
    Select chosen;
    for (const BufferRun& run : runs) {
        if (run.selected_at || run.select != chosen || run.select != Select{}) {
            checks.emplace_back(chosen = run.select);
            origins.push_back(run.selected_at);
        }
        for (const std::size_t index : run.checks) {
            checks.push_back(std::move(draft.rule.checks[index]));
            origins.emplace_back(index);
        }
    }
    draft.rule.checks = std::move(checks);
    return origins;
}

}  // namespace fyke

// The evaluator's searches: for contents and for regexes.
#include <algorithm>
#include <limits>

#include "engine/detect/evaluator.h"
#include "engine/detect/find.h"
#include "engine/rule/rule_regex.h"

namespace fyke {
namespace {

constexpr std::int64_t no_limit = std::numeric_limits<std::int64_t>::max() / 2;

std::size_t to_size(std::int64_t offset) noexcept { return static_cast<std::size_t>(offset); }

// Where the first `content` within [from, to) starts, or `to`.
std::int64_t find_content(const Content& content, const View& view, std::int64_t from,
                          std::int64_t to) noexcept {
    if (from >= to) return to;
    return from + static_cast<std::int64_t>(find_bytes(view.between(from, to),
                                                       as_bytes(content.bytes), content.caseless));
}

// The first start from which `content` would end among the fresh bytes.
std::int64_t first_fresh_start(const Content& content, const View& view) noexcept {
    return view.end() - view.fresh - std::ssize(content.bytes) + 1;
}

}  // namespace

// In a body an absence is tested over a window's length, so that it is settled before the bytes
// slide away, and is the same however they come.
std::int64_t Evaluator::absence_limit(const Cursor& cursor, std::int64_t from) const noexcept {
    const TxUpdate* update = context_->update;
    const bool in_body = update != nullptr && update->phase == Phase::body && !program_->is_raw();
    const bool in_field =
        cursor.selected_by != default_buffer &&
        std::get<Select>(program_->rule.checks[cursor.selected_by]).buffer.field().read != nullptr;
    return in_body && !in_field ? from + window_ : no_limit;
}

Evaluator::Outcome Evaluator::check(const Content& content, std::size_t step,
                                    const Cursor& cursor) {
    std::int64_t from = (content.relative ? cursor.at : 0) + value_of(content.offset);
    const std::int64_t limit = content.depth ? from + value_of(*content.depth) : no_limit;
    if (content.ends_buffer) return check_end(content, step, cursor, from, limit);
    if (content.negated)
        return search_absence(content, step, cursor, from,
                              content.depth ? limit : absence_limit(cursor, from));
    if (!content.relative && context_->after > 0)
        from = std::max(from, context_->after - std::ssize(content.bytes) + 1);
    if (context_->news == HitNews::first && program_->steps[step].is_fast_pattern)
        from = std::max(from, first_fresh_start(content, cursor.view));
    return search(content, step, cursor, from, limit);
}

Evaluator::Outcome Evaluator::check_end(const Content& content, std::size_t step,
                                        const Cursor& cursor, std::int64_t from,
                                        std::int64_t limit) {
    const View& view = cursor.view;
    if (view.end() > limit) return next_if(content.negated, step, cursor);
    if (view.growth == Growth::open) return suspend(step, cursor);
    const std::int64_t start = view.end() - std::ssize(content.bytes);
    const bool is_there = start >= std::max(from, view.origin) &&
                          find_content(content, view, start, view.end()) == start;
    found_negated_ |= is_there && content.negated && !content.relative;
    if (is_there == content.negated) return suspend(step, cursor);
    return run(step + 1, {view, is_there ? view.end() : cursor.at, cursor.selected_by});
}

Evaluator::Outcome Evaluator::resume(const Content& content, const Suspension& suspension,
                                     const Cursor& cursor) {
    const std::size_t step = suspension.step;
    std::int64_t from = suspension.from;
    if (content.negated) return search_absence(content, step, cursor, from, suspension.limit);
    if (context_->news != HitNews::unknown && program_->steps[step].is_fast_pattern) {
        const std::int64_t passed = context_->news == HitNews::none ? cursor.view.fresh : 0;
        from = std::max(from, first_fresh_start(content, cursor.view) + passed);
    }
    return search(content, step, cursor, from, suspension.limit);
}

Evaluator::Outcome Evaluator::search(const Content& content, std::size_t step, const Cursor& cursor,
                                     std::int64_t from, std::int64_t limit) {
    const View& view = cursor.view;
    const std::int64_t size = std::ssize(content.bytes);
    const std::int64_t to = std::min(limit, view.end());
    lacks_bytes_ |= std::max<std::int64_t>(from, 0) < view.origin;
    from = std::max(from, view.origin);
    // What follows an occurrence depends on its place alone, unless variables come into it.
    const bool by_place = !program_->steps[step].variables_matter;
    Tried& tried = tried_[step];
    if (by_place && from >= tried.from && from <= tried.to)
        from = tried.to;
    else
        tried.from = from;

    const auto variables = variables_;
    while (from + size <= to) {
        const std::int64_t start = find_content(content, view, from, to);
        if (!spend(to_size(start - from) / 64)) return Outcome::give_up;
        from = std::min(start + 1, to - size + 1);
        if (start == to) break;
        const Outcome outcome = run(step + 1, {view, start + size, cursor.selected_by});
        if (outcome != Outcome::try_another) return outcome;
        variables_ = variables;
    }
    tried.to = from;
    if (from + size > limit) return Outcome::try_another;

    for (Suspension& other : suspensions_) {
        if (by_place && other.step == step && other.from <= from &&
            from + size <= other.limit + 1) {
            other.limit = std::max(other.limit, limit);
            return Outcome::try_another;
        }
    }
    return suspend(step, cursor, from, limit);
}

Evaluator::Outcome Evaluator::search_absence(const Content& content, std::size_t step,
                                             const Cursor& cursor, std::int64_t from,
                                             std::int64_t limit) {
    const View& view = cursor.view;
    const std::int64_t to = std::min(limit, view.end());
    from = std::max(from, view.origin);
    const std::int64_t start = find_content(content, view, from, to);
    if (!spend(to_size(std::max(start, from) - from) / 64)) return Outcome::give_up;
    found_negated_ |= start < to && !content.relative;
    if (start < to) return Outcome::try_another;
    if (view.growth != Growth::open || to == limit) return run(step + 1, cursor);
    return suspend(step, cursor, std::max(from, to - std::ssize(content.bytes) + 1), limit);
}

Evaluator::Outcome Evaluator::check(const RegexTest& regex, std::size_t step,
                                    const Cursor& cursor) {
    if (const auto known = known_from_scan(regex, step, cursor.view))
        return next_if(*known != regex.negated, step, cursor);
    const std::int64_t from = regex.relative ? cursor.at : regex.negated ? 0 : context_->after;
    return search(regex, step, cursor, from, {});
}

std::optional<bool> Evaluator::known_from_scan(const RegexTest& regex, std::size_t step,
                                               const View& view) const {
    const Step& plan = program_->steps[step];
    if (!plan.scanned || view.grows() || view.origin > 0) return std::nullopt;
    for (const auto& [bytes, group, hits] : context_->scanned) {
        if (bytes.data() != view.bytes.data() || bytes.size() != view.bytes.size() ||
            placements_[*plan.scanned].fidelity == Fidelity::declined ||
            !std::ranges::binary_search(group, *plan.scanned))
            continue;
        if (std::ranges::find(hits, *plan.scanned, &Hit::pattern) == hits.end()) return false;
        // Where a raw match ends decides which segment it belongs to.
        if (placements_[*plan.scanned].fidelity == Fidelity::exact && !regex.relative &&
            !plan.cursor_matters && !regex.negated && !program_->is_raw())
            return true;
    }
    return std::nullopt;
}

std::span<const std::uint64_t> Evaluator::saved_state(const Suspension& suspension) const {
    const auto* regex = std::get_if<RegexTest>(&program_->rule.checks[suspension.step]);
    if (regex == nullptr) return {};
    return std::span(states_).subspan(suspension.state, regex->compiled->automaton.state_size());
}

// As in Snort, another try starts where the last match ended.
Evaluator::Outcome Evaluator::search(const RegexTest& regex, std::size_t step, const Cursor& cursor,
                                     std::int64_t from, std::span<const std::uint64_t> saved) {
    const View& view = cursor.view;
    const bool keeps_state = (view.grows() && !is_brief()) || !saved.empty();
    const std::size_t state_size = keeps_state ? regex.compiled->automaton.state_size() : 0;
    const auto variables = variables_;
    const auto wait = [&] {
        suspend(step, cursor, from);
        if (view.grows()) states_.insert(states_.end(), regex_state_.begin(), regex_state_.end());
        return Outcome::try_another;
    };
    for (; from <= view.end(); saved = {}) {
        regex_state_.assign(saved.begin(), saved.end());
        regex_state_.resize(state_size);
        std::int64_t end = 0;
        const Found found = find(regex, step, cursor, from, keeps_state, end);
        if (budget_ < 0) return Outcome::give_up;
        // A match at the very end may grow, or be undone, with the next bytes.
        const bool at_the_end =
            view.grows() && end + (regex.compiled->sees_end ? 1 : 0) >= view.end();
        if (regex.negated) {
            found_negated_ |= found == Found::yes && !regex.relative;
            if (found == Found::yes) return at_the_end ? wait() : Outcome::try_another;
            return found == Found::not_yet && view.growth == Growth::open ? wait()
                                                                          : run(step + 1, cursor);
        }
        if (found != Found::yes) return found == Found::not_yet ? wait() : Outcome::try_another;

        const Outcome outcome = run(step + 1, {view, end, cursor.selected_by});
        if (outcome != Outcome::try_another) return outcome;
        variables_ = variables;
        regex_state_.assign(state_size, 0);
        if (at_the_end) return wait();
        from = std::max(end, from + 1);
    }
    regex_state_.assign(state_size, 0);
    return wait();
}

// A budget for each evaluation would let every packet ask for all of it, rule after rule. So the
// searches in a flow also share a reserve, which ordinary traffic never runs down. Under overload
// it is small, or a trickle of hostile flows could have everything else shed.
PcreAnswer Evaluator::backtrack(const Pcre& pcre, const PcreSubject& subject) {
    const std::int64_t own = pcre_scratch_.steps_left();
    const std::int64_t reserve = is_overloaded_
                                     ? std::min(full_reserve_, fixed_limit::overloaded_regex_steps)
                                     : full_reserve_;
    const std::int64_t allowed = std::min(own, reserve - regex_debt_);
    if (allowed <= 0) return {.kind = PcreAnswer::Kind::out_of_budget};
    pcre_scratch_.set_steps_left(allowed);
    const PcreAnswer answer = pcre.search(subject, pcre_scratch_);
    const std::int64_t spent = allowed - pcre_scratch_.steps_left();
    regex_debt_ += spent;
    pcre_scratch_.set_steps_left(own - spent);
    return answer;
}

Evaluator::Found Evaluator::find(const RegexTest& regex, std::size_t step, const Cursor& cursor,
                                 std::int64_t from, bool keeps_state, std::int64_t& end) {
    const View& view = cursor.view;
    const RuleRegex& compiled = *regex.compiled;
    const std::int64_t start = regex.relative ? cursor.at : 0;
    const std::int64_t first = std::max(start, view.origin);
    lacks_bytes_ |= from < view.origin;
    const std::int64_t limit = regex.negated ? absence_limit(cursor, start) : no_limit;
    const std::int64_t last = std::clamp(limit, first, view.end());
    const Found none = last >= limit ? Found::no : Found::not_yet;
    const RegexSubject subject{view.between(first, last), to_size(first - start),
                               to_size(from - start),
                               view.growth != Growth::open && none == Found::not_yet};
    const bool is_resumed = std::ranges::any_of(regex_state_, std::identity{});
    const RegexAnswer answer =
        keeps_state ? compiled.automaton.resume(subject, regex_state_, regex_scratch_)
                    : compiled.automaton.search(subject, regex_scratch_);
    if (answer.kind == RegexAnswer::Kind::never) return Found::no;
    const bool has_match = answer.kind != RegexAnswer::Kind::not_yet;
    end = has_match ? start + static_cast<std::int64_t>(answer.end) : last;
    spend(is_resumed ? view.fresh / 8 : to_size(end - std::min(std::max(from, first), end)) / 8);
    if (!has_match) return none;
    const Step& plan = program_->steps[step];
    const bool needs_perls_end = plan.cursor_matters && !regex.negated && !regex.ends_earliest;
    if (answer.kind == RegexAnswer::Kind::match && !needs_perls_end) return Found::yes;
    if (answer.kind == RegexAnswer::Kind::maybe && !answer.news && view.grows()) return none;

    const bool cautious = !subject.ends && compiled.looks_ahead && last - end < window_ / 2;
    const Pcre& pcre = plan.quick_pcre ? *plan.quick_pcre : compiled.pcre;
    const PcreSubject asked{subject.bytes, to_size(std::clamp(from, first, last) - first),
                            first == start, subject.ends, cautious};
    const PcreAnswer perls =
        compiled.automaton.exact() ? pcre.search(asked, pcre_scratch_) : backtrack(pcre, asked);
    if (perls.kind == PcreAnswer::Kind::out_of_budget) {
        tally_.hit(Limit::regex_steps);
        budget_ = -1;
        has_run_out_ |= !is_overloaded_;  // Then it may be no fault of the sender's.
    }
    if (perls.kind == PcreAnswer::Kind::match) end = first + static_cast<std::int64_t>(perls.end);
    // The automaton may have seen a match whose start has since slid away.
    return perls.kind == PcreAnswer::Kind::match || answer.kind == RegexAnswer::Kind::match
               ? Found::yes
               : none;
}

}  // namespace fyke

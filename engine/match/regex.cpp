#include "engine/match/regex.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "engine/pattern/nfa.h"

namespace fyke {
namespace {

using Kind = RegexAnswer::Kind;

constexpr std::uint32_t longest_expanded_look_ahead = 32;
constexpr std::uint32_t shortest_counted_repeat = 32;

// What is saved beside the registers.
struct Progress {
    std::uint64_t offset : 61 = 0;  // Of the next byte.
    bool begun : 1 = false;
    bool unsure : 1 = false;  // An assertion about bytes that had slid out was taken to hold.
    bool dead : 1 = false;
    std::uint64_t found = 0;  // One more than the earliest end that no later byte can undo.
};
constexpr std::size_t progress_words = sizeof(Progress) / sizeof(std::uint64_t);

void keep_earlier(std::uint64_t& found, std::uint64_t end) {
    if (found == 0 || end < found) found = end + 1;
}

}  // namespace

class Regex::Search {
public:
    Search(const Regex& regex, const RegexSubject& subject, RegexScratch& scratch,
           std::span<Cells> registers, Progress& progress)
        : regex_(regex),
          subject_(subject),
          progress_(progress),
          run_{regex.plan_, scratch, registers, subject.bytes, 0, subject.origin} {}

    void heed_guards() { run_.heeds_guards = true; }

    // It reads on after a match that is not certain only if `to_the_end`.
    [[gnu::always_inline]] RegexAnswer answer(bool to_the_end) {
        if (subject_.from > subject_.origin + subject_.bytes.size()) return {};
        if (regex_.anchored_at_from_ && subject_.from > 0)
            return {Kind::maybe, true, subject_.from};
        if (progress_.begun && progress_.offset >= subject_.origin)
            run_.at =
                std::min<std::size_t>(progress_.offset - subject_.origin, subject_.bytes.size());
        else if (!progress_.dead)
            begin();
        const bool certain =
            regex_.exact() && !progress_.unsure && (run_.heeds_guards || run_.plan.guards.empty());
        read(to_the_end && !certain);
        progress_.begun = run_.edge == place::nowhere;
        progress_.offset = (subject_.origin + run_.at) & ~std::uint64_t{0} >> 3;

        std::uint64_t found = progress_.found;
        if (subject_.ends && run_.at == subject_.bytes.size()) accept(place::buffer_edge, found);
        if (found == 0) return {progress_.dead ? Kind::never : Kind::not_yet};
        return {certain ? Kind::match : Kind::maybe, news_ || regex_.sees_past_end_, found - 1};
    }

private:
    void begin() {
        if (subject_.from == 0 && subject_.origin == 0) {
            run_.edge = place::buffer_edge;
        } else {
            const std::size_t from = std::max(subject_.from, subject_.origin);
            const std::size_t wanted = from - std::min<std::size_t>(from, run_.plan.look_back);
            run_.at = std::max(wanted, subject_.origin) - subject_.origin;
            if (wanted == 0) run_.edge = place::buffer_edge;
            if (wanted < subject_.origin) run_.edge = place::cut;
            progress_.unsure = progress_.unsure || run_.edge == place::cut;
            std::ranges::fill(run_.registers, 0);
            look_behind(run_, from - subject_.origin);
        }
        if (run_.edge == place::nowhere || !run_.plan.empty_matches.empty())
            accept(place::inside, progress_.found);
    }

    void read(bool to_the_end) {
        while (!progress_.dead) {
            // A match that ends earlier may still be waiting for the bytes after it.
            std::size_t limit = subject_.bytes.size();
            if (progress_.found != 0 && !to_the_end) {
                const std::uint64_t settled = progress_.found - 1 + run_.plan.longest_delay;
                limit = std::min(limit, std::max(settled, subject_.origin) - subject_.origin);
            }
            if (run_.at >= limit) return;
            const Stop stop = advance(run_, limit);
            if (stop == Stop::accepting) accept(place::inside, progress_.found);
            progress_.dead = stop == Stop::dead;
        }
    }

    void accept(Places here, std::uint64_t& found) {
        const auto note = [&](std::size_t delay) {
            keep_earlier(found, subject_.origin + run_.at - delay);
            news_ = true;
        };
        for_each_accept(run_, here, [&](const Accept& accept) { note(accept.delay); });
        if (run_.edge == place::nowhere) return;
        for (const EmptyMatch& match : run_.plan.empty_matches)
            if ((match.start & run_.edge) != 0 && (match.where & here) != 0) note(0);
    }

    const Regex& regex_;
    const RegexSubject& subject_;
    Progress& progress_;
    ShiftAndRun run_;
    bool news_ = false;
};

Result<Regex, RegexError> Regex::compile(const Pattern& pattern) {
    const auto tree = parse_pattern(pattern);
    if (!tree) return fail(tree.error());
    // Within one word, a shift is cheaper than any counter.
    const bool small = unrolled_size(*tree) <= cells_in_word;
    auto built = compile_nfa(*tree, {.expand_look_ahead = longest_expanded_look_ahead,
                                     .count_from = small ? unbounded : shortest_counted_repeat});
    if (!built) return fail(RegexError{0, pattern.text.size(), built.error()});
    Regex regex;
    regex.plan_ = plan_bit_parallel(built->nfa);
    regex.reason_ = std::move(built->reason);
    regex.shortest_match_ = match_lengths(*tree).min;
    regex.anchored_at_from_ = any_node(*tree, [](const Node& node) {
        return node.kind == Node::Kind::anchor && node.anchor == Anchor::search_start;
    });
    regex.sees_past_end_ = any_node(*tree, [](const Node& node) {
        return node.kind == Node::Kind::look_ahead || node.kind == Node::Kind::look_behind ||
               node.kind == Node::Kind::atomic || node.kind == Node::Kind::conditional ||
               node.kind == Node::Kind::call;
    });
    return regex;
}

RegexAnswer Regex::search(const RegexSubject& subject, RegexScratch& scratch) const {
    if (subject.from + shortest_match_ > subject.origin + subject.bytes.size()) return {};
    Progress progress;
    const RegexAnswer hopeful =
        Search(*this, subject, scratch, fresh_registers(plan_, scratch), progress).answer(false);
    if (hopeful.kind != Kind::maybe || !exact() || plan_.guards.empty() || !subject.ends ||
        subject.origin > 0)
        return hopeful;

    run_look_aheads(plan_, {.bytes = subject.bytes}, scratch);
    progress = {};
    Search guarded(*this, subject, scratch, fresh_registers(plan_, scratch), progress);
    guarded.heed_guards();
    const RegexAnswer answer = guarded.answer(false);
    return answer.kind == Kind::never ? RegexAnswer{} : answer;  // More bytes may satisfy a guard.
}

RegexAnswer Regex::resume(const RegexSubject& subject, std::span<std::uint64_t> state,
                          RegexScratch& scratch) const {
    Progress progress;
    std::memcpy(static_cast<void*>(&progress), state.data(), sizeof progress);
    const auto registers = state.subspan(progress_words, register_count(plan_));
    const RegexAnswer answer = Search(*this, subject, scratch, registers, progress).answer(true);
    std::memcpy(state.data(), &progress, sizeof progress);
    return answer;
}

bool Regex::is_idle(std::span<const std::uint64_t> state) noexcept {
    Progress progress;
    std::memcpy(static_cast<void*>(&progress), state.data(), sizeof progress);
    return progress.begun && progress.found == 0 &&
           std::ranges::none_of(state.subspan(progress_words), std::identity{});
}

std::size_t Regex::state_size() const noexcept { return progress_words + register_count(plan_); }

}  // namespace fyke

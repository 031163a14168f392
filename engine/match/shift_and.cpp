#include "engine/match/shift_and.h"

#include <array>
#include <bit>
#include <numeric>
#include <type_traits>
#include <utility>

#include "engine/match/counter.h"
#include "engine/match/start_filter.h"

namespace fyke {
namespace {

using Plan = BitParallelPlan;

// Where the start filter passes over fewer bytes than this, it is not asked again for a while.
constexpr std::size_t worthwhile_skip = 4;
constexpr std::size_t skip_pause = 16;

constexpr std::size_t any_width = 0;
constexpr std::size_t last_cell = cells_in_word - 1;

std::size_t row_words(std::size_t bytes) { return bytes / cells_in_word + 1; }

// With a fixed `width`, the cells stay in the processor's registers. With any_width, a step touches
// only the words in use. A `plain` run has no counter and heeds no guard.
template <std::size_t width, bool plain>
class Stepper {
public:
    explicit Stepper(ShiftAndRun& run)
        : run_(run), plan_(run.plan), words_(plan_.words.data()), masks_(plan_.masks.data()) {
        if constexpr (fixed) {
            std::copy_n(run.registers.begin(), width, active_.begin());
        } else {
            run.scratch.enabled.assign(stride(), 0);
            run.scratch.words_in_use.resize(stride());
            active_ = run.registers.data();
            enabled_ = run.scratch.enabled.data();
            in_use_ = run.scratch.words_in_use.data();
            used_ = stride();
            std::iota(in_use_, in_use_ + used_, 0U);
        }
        if (!plain && !plan_.counters.empty()) busy_ = &run.registers[stride()];
    }

    [[gnu::flatten]] Stop advance(std::size_t limit) {
        const Bytes bytes = run_.bytes.first(limit);
        std::size_t at = run_.at;
        Stop stop = Stop::limit;
        enable();
        if (at < limit) enable_at_edge();
        while (at < limit) {
            const Outcome outcome = take(bytes[at], at);
            ++at;
            if (outcome.accepting != 0) {
                stop = Stop::accepting;
                break;
            }
            enable();
            if (outcome.alive != 0) {
                if (outcome.changed == 0) at = pass_steady(bytes, at);
            } else if (!plan_.starts_anywhere) {
                stop = Stop::dead;
                break;
            } else {
                at = pass_idle(bytes, at);
            }
        }
        run_.at = at;
        if constexpr (fixed) std::ranges::copy(active_, run_.registers.begin());
        return stop;
    }

private:
    static constexpr bool fixed = width != any_width;
    using Row = std::conditional_t<fixed, std::array<Cells, width>, Cells*>;

    // Each is nonzero or not.
    struct Outcome {
        Cells alive = 0;
        Cells changed = 0;
        Cells accepting = 0;
    };

    std::size_t stride() const { return fixed ? width : plan_.words.size(); }
    const Cells* mask(std::uint8_t byte) const { return masks_ + plan_.rows[byte] * stride(); }
    Cells busy(std::size_t word) const { return plain || busy_ == nullptr ? 0 : busy_[word]; }

    void each_word(auto visit) const {
        if constexpr (fixed) {
            [&]<std::size_t... word>(std::index_sequence<word...>) { (visit(word), ...); }
            (std::make_index_sequence<width>{});
        } else {
            for (std::size_t entry = 0, count = used_; entry < count; ++entry)
                visit(in_use_[entry]);
        }
    }

    bool is_in_use(std::size_t index) const {
        return (active_[index] | enabled_[index] | busy(index)) != 0;
    }

    void also_enable(std::size_t index, Cells cells) {
        if (!fixed && cells != 0 && !is_in_use(index))
            in_use_[used_++] = static_cast<std::uint32_t>(index);
        enabled_[index] |= cells;
    }

    void enable() {
        Cells jumping = 0;
        Cells spilling = 0;  // Into a word that may not be in use.
        std::size_t kept = 0;
        each_word([&](std::size_t index) {
            const Plan::Word& word = words_[index];
            const Cells cells = active_[index];
            const Cells carry = index > 0 ? active_[index - 1] >> last_cell : 0;
            enabled_[index] =
                ((cells << 1 | carry) & word.shift) | (cells & word.loop) | word.start;
            jumping |= cells & word.jumping;
            if (index + 1 < stride() && active_[index + 1] == 0) spilling |= cells >> last_cell;
            if (!fixed && is_in_use(index)) in_use_[kept++] = static_cast<std::uint32_t>(index);
        });
        used_ = kept;
        if (!fixed && spilling != 0) {
            each_word([&](std::size_t index) {
                if (index + 1 < stride())
                    also_enable(index + 1, active_[index] >> last_cell & words_[index + 1].shift);
            });
        }
        if (jumping != 0) jump();
    }

    void jump() {
        if constexpr (fixed) {
            // The same cells tend to jump byte after byte, and then nothing has to be looked up.
            Cells changed = 0;
            each_word([&](std::size_t index) {
                const Cells cells = active_[index] & words_[index].jumping;
                changed |= std::exchange(jumped_from_[index], cells) ^ cells;
            });
            if (changed != 0) {
                jumped_to_ = {};
                each_jump([&](const Plan::Jump& jump) {
                    jumped_to_[width == 1 ? 0 : jump.to_word] |= jump.to;
                });
            }
            each_word([&](std::size_t index) { enabled_[index] |= jumped_to_[index]; });
        } else {
            each_jump([&](const Plan::Jump& jump) { also_enable(jump.to_word, jump.to); });
        }
    }

    void each_jump(auto visit) const {
        each_word([&](std::size_t index) {
            for (Cells cells = active_[index] & words_[index].jumping; cells != 0;) {
                const std::size_t cell = index * cells_in_word + unsigned(std::countr_zero(cells));
                const Plan::Jump* jump = &plan_.jumps[plan_.first_jumps[cell]];
                cells &= ~jump->from;
                for (visit(*jump); jump->more; visit(*jump)) ++jump;
            }
        });
    }

    void enable_at_edge() {
        const Places edge = std::exchange(run_.edge, place::nowhere);
        if (edge == place::nowhere) return;
        for (std::size_t index = 0; index < stride(); ++index) {
            const Plan::Word& word = words_[index];
            also_enable(index, edge == place::cut ? word.start_at_cut : word.start_at_edge);
        }
    }

    Outcome take(std::uint8_t byte, std::size_t at) {
        const Cells* taking = mask(byte);
        Outcome outcome;
        each_word([&](std::size_t index) {
            const Plan::Word& word = words_[index];
            Cells cells = enabled_[index] & taking[index];
            if constexpr (!plain) {
                if (run_.heeds_guards && (cells & word.guarded) != 0) cells &= ~barred(index, at);
                if (((cells & word.counting) | busy(index)) != 0)
                    cells = count(index, cells, taking[index], at);
            }
            outcome.alive |= cells | busy(index);
            outcome.changed |= cells ^ active_[index];
            outcome.accepting |= cells & word.accepting;
            active_[index] = cells;
        });
        return outcome;
    }

    Cells barred(std::size_t index, std::size_t at) const {
        const Cells* hits = &run_.scratch.look_ahead_hits[at / cells_in_word];
        Cells cells = 0;
        for (const Plan::Guard& guard : plan_.guards) {
            if ((*hits >> at % cells_in_word & 1) == Cells{guard.negative})
                cells |= guard.cells[index];
            hits += row_words(run_.bytes.size());
        }
        return cells;
    }

    // Calls `visit` with the bit and the counter of each of `cells`.
    void each_counter(std::size_t index, Cells cells, auto visit) const {
        const Plan::Counter* counter = &plan_.counters[words_[index].first_counter];
        for (Cells rest = words_[index].counting; (rest & cells) != 0; rest &= rest - 1, ++counter)
            if (const Cells bit = rest & -rest; (bit & cells) != 0)
                visit(bit, CounterCell(*counter, busy_ + stride()));
    }

    // Until now a counting cell's bit said that a thread enters it.
    Cells count(std::size_t index, Cells entered, Cells taking, std::size_t at) {
        Cells cells = entered & ~words_[index].counting;
        Cells living = 0;
        each_counter(index, entered | busy_[index], [&](Cells bit, CounterCell counter) {
            if ((taking & bit) == 0) return counter.kill();
            if (counter.step(run_.origin + at + 1, (entered & bit) != 0)) cells |= bit;
            if (counter.busy()) living |= bit;
        });
        busy_[index] = living;
        return cells;
    }

    // How far no guard or counter can change anything.
    std::size_t steady_limit(std::size_t at, std::size_t limit) const {
        each_word([&](std::size_t index) {
            if (run_.heeds_guards && (enabled_[index] & words_[index].guarded) != 0) limit = at;
            if (busy(index) == 0) return;
            each_counter(index, busy(index), [&](Cells bit, const CounterCell& counter) {
                const bool entered = (enabled_[index] & bit) != 0 && counter.heeds_entry();
                limit = std::min(limit, entered ? at : counter.next_event() - run_.origin - 1);
            });
        });
        return limit;
    }

    // No step here waits for the one before, so this runs at about a cycle a byte.
    std::size_t pass_steady(Bytes bytes, std::size_t at) const {
        const std::size_t limit = plain ? bytes.size() : steady_limit(at, bytes.size());
        for (; at < limit; ++at) {
            const Cells* taking = mask(bytes[at]);
            Cells changed = 0;
            each_word([&](std::size_t index) {
                const Cells threads = busy(index);
                changed |=
                    ((enabled_[index] | threads) & taking[index]) ^ (active_[index] | threads);
            });
            if (changed != 0) break;
        }
        return at;
    }

    std::size_t pass_idle(Bytes bytes, std::size_t at) {
        if (at >= next_skip_) {
            const std::size_t skipped = skip_to_start(plan_.start_filter, bytes, at) - at;
            at += skipped;
            if (skipped < worthwhile_skip) next_skip_ = at + skip_pause;
        }
        return pass_steady(bytes, at);
    }

    ShiftAndRun& run_;
    const Plan& plan_;
    const Plan::Word* words_;
    const Cells* masks_;
    Row active_{};
    Row enabled_{};
    std::array<Cells, width> jumped_from_{};
    std::array<Cells, width> jumped_to_{};
    Cells* busy_ = nullptr;
    std::uint32_t* in_use_ = nullptr;  // The first `used_` entries, in no order.
    std::size_t used_ = 0;
    std::size_t next_skip_ = 0;
};

template <std::size_t width>
Stop advance_at_width(ShiftAndRun& run, std::size_t limit) {
    if (run.plan.counters.empty() && !run.heeds_guards)
        return Stepper<width, true>(run).advance(limit);
    return Stepper<width, false>(run).advance(limit);
}

// Calls `visit` with each pattern and end, perhaps more than once, for as long as it returns true.
void for_each_hit(const Plan& plan, const Job& job, ShiftAndScratch& scratch, bool heeds_guards,
                  auto visit) {
    bool more = true;
    for (const EmptyMatch& match : plan.empty_matches)
        if (is_hit(match, job.bytes.size(), job.starts_buffer, job.ends_buffer))
            more = visit(match.pattern, 0);
    ShiftAndRun run{plan, scratch, fresh_registers(plan, scratch), job.bytes};
    run.edge = place::edge(job.starts_buffer);
    run.heeds_guards = heeds_guards;
    while (more && run.at < job.bytes.size() && advance(run, job.bytes.size()) != Stop::dead) {
        const Places here =
            run.at < job.bytes.size() ? place::inside : place::edge(job.ends_buffer);
        for_each_accept(run, here, [&](const Accept& accept) {
            more = visit(accept.pattern, run.at - accept.delay);
        });
    }
}

}  // namespace

std::span<Cells> fresh_registers(const Plan& plan, ShiftAndScratch& scratch) {
    const std::size_t count = register_count(plan);
    if (scratch.registers.size() < count) scratch.registers.resize(count);
    scratch.registers[0] = 0;  // Most plans have no other, and are spared a call of memset.
    std::fill_n(scratch.registers.begin() + 1, count - 1, 0);
    return {scratch.registers.data(), count};
}

Stop advance(ShiftAndRun& run, std::size_t limit) {
    switch (run.plan.words.size()) {
        case 1: return advance_at_width<1>(run, limit);
        case 2: return advance_at_width<2>(run, limit);
        case 3: return advance_at_width<3>(run, limit);
        default: return advance_at_width<any_width>(run, limit);
    }
}

void look_behind(ShiftAndRun& run, std::size_t limit) {
    while (run.at < limit) {
        advance(run, run.at + 1);
        for (std::size_t word = 0; word < run.plan.words.size(); ++word)
            run.registers[word] &= run.plan.words[word].looking_behind;
        std::ranges::fill(run.registers.subspan(run.plan.words.size()), 0);
    }
}

void run_look_aheads(const Plan& plan, const Job& job, ShiftAndScratch& scratch) {
    const std::size_t size = job.bytes.size();
    scratch.reversed.assign(job.bytes.rbegin(), job.bytes.rend());
    scratch.look_ahead_hits.assign(plan.guards.size() * row_words(size), 0);
    const Job reversed{.bytes = scratch.reversed,
                       .starts_buffer = job.ends_buffer,
                       .ends_buffer = job.starts_buffer};
    for_each_hit(plan.look_aheads.front(), reversed, scratch, false,
                 [&](std::uint32_t look_ahead, std::size_t end) {
                     const std::size_t at = size - end;
                     scratch.look_ahead_hits[look_ahead * row_words(size) + at / cells_in_word] |=
                         Cells{1} << at % cells_in_word;
                     return true;
                 });
}

void scan_job(const Plan& plan, const Job& job, ShiftAndScratch& scratch, std::vector<Hit>& hits) {
    const bool guarded = !plan.guards.empty();
    if (guarded) {
        // Few jobs have a hit even if every look-ahead holds, and the rest need no second pass.
        bool possible = false;
        for_each_hit(plan, job, scratch, false, [&](auto...) { return !(possible = true); });
        if (!possible) return;
        run_look_aheads(plan, job, scratch);
    }
    const auto before = std::ssize(hits);
    for_each_hit(plan, job, scratch, guarded, [&](std::uint32_t pattern, std::size_t end) {
        hits.push_back({job.tag, pattern, static_cast<std::uint32_t>(end)});
        return true;
    });
    if (!std::is_sorted(hits.begin() + before, hits.end()))
        std::sort(hits.begin() + before, hits.end());
    hits.erase(std::unique(hits.begin() + before, hits.end()), hits.end());
}

}  // namespace fyke

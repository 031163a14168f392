#include "engine/plan/bit_parallel.h"

#include <algorithm>
#include <bit>
#include <map>
#include <span>
#include <utility>

namespace fyke {
namespace {

constexpr Cells bit_of(StateId cell) { return Cells{1} << cell % cells_in_word; }
constexpr std::uint32_t word_of(StateId cell) { return cell / StateId{cells_in_word}; }

void add_masks(const Nfa& nfa, BitParallelPlan& plan) {
    const std::size_t width = plan.words.size();
    std::map<ByteSet, std::vector<StateId>> comparators;
    for (StateId cell = 0; cell < nfa.states.size(); ++cell)
        comparators[nfa.states[cell].bytes].push_back(cell);

    std::vector<ByteSet> rows{ByteSet::all()};
    for (const auto& [bytes, cells] : comparators) {
        for (std::size_t row = rows.size(); row-- > 0;) {
            const ByteSet inside = rows[row] & bytes;
            if (inside.empty() || inside == rows[row]) continue;
            rows[row] = rows[row] & ~bytes;
            rows.push_back(inside);
        }
    }
    plan.masks.resize(rows.size() * width);
    for (std::size_t row = 0; row < rows.size(); ++row) {
        rows[row].for_each([&](std::uint8_t byte) { plan.rows[byte] = std::uint8_t(row); });
        for (const auto& [bytes, cells] : comparators)
            if (!(rows[row] & bytes).empty())
                for (const StateId cell : cells)
                    plan.masks[row * width + word_of(cell)] |= bit_of(cell);
    }
}

void add_cell(const State& state, StateId cell, BitParallelPlan& plan) {
    BitParallelPlan::Word& word = plan.words[word_of(cell)];
    const Cells bit = bit_of(cell);
    if (state.start == place::anywhere) {
        word.start |= bit;
        plan.starts_anywhere = true;
    }
    if ((state.start & place::buffer_edge) != 0) word.start_at_edge |= bit;
    if ((state.start & place::cut) != 0) word.start_at_cut |= bit;
    if (state.looks_behind) word.looking_behind |= bit;
    for (const Accept& accept : state.accepts) {
        if (accept.where == place::anywhere) word.accepting |= bit;
        plan.outputs.push_back({cell, accept});
        plan.longest_delay = std::max(plan.longest_delay, accept.delay);
    }
    for (const std::uint32_t look_ahead : state.guard) {
        word.guarded |= bit;
        plan.guards[look_ahead].cells[word_of(cell)] |= bit;
    }
    if (!state.counts()) return;
    if (word.counting == 0) word.first_counter = static_cast<std::uint32_t>(plan.counters.size());
    word.counting |= bit;
    const bool needs_ring = state.min > 1 && state.max != unbounded;
    const std::uint32_t ring = needs_ring ? std::bit_ceil(word_of(state.min) + 2) : 0;
    plan.counters.push_back({state.min, state.max, plan.counter_registers, ring});
    plan.counter_registers += BitParallelPlan::counter_times + ring;
}

void add_transitions(const Nfa& nfa, std::uint32_t index, BitParallelPlan& plan) {
    BitParallelPlan::Word& word = plan.words[index];
    using Targets = std::map<std::uint32_t, Cells>;
    std::map<Targets, Cells> sources;
    const auto first = static_cast<StateId>(index * cells_in_word);
    for (StateId cell = first; cell < nfa.states.size() && word_of(cell) == index; ++cell) {
        Targets targets;
        for (const StateId next : nfa.states[cell].next) {
            if (next == cell + 1)
                plan.words[word_of(next)].shift |= bit_of(next);
            else if (next == cell)
                word.loop |= bit_of(cell);
            else
                targets[word_of(next)] |= bit_of(next);
        }
        if (!targets.empty()) sources[std::move(targets)] |= bit_of(cell);
    }
    for (const auto& [targets, from] : sources) {
        word.jumping |= from;
        plan.first_jumps.resize(plan.cell_count);
        for (Cells rest = from; rest != 0; rest &= rest - 1)
            plan.first_jumps[first + StateId(std::countr_zero(rest))] =
                std::uint32_t(plan.jumps.size());
        for (const auto& [to_word, to] : targets) plan.jumps.push_back({from, to, to_word, true});
        plan.jumps.back().more = false;
    }
}

using Probe = BitParallelPlan::StartFilter::Probe;

void allow(Probe& probe, const ByteSet& bytes, std::uint8_t bucket) {
    unsigned lows = 0;
    for (unsigned high = 0; high < 16; ++high) {
        const auto row = static_cast<std::uint16_t>(bytes.words[high / 4] >> high % 4 * 16);
        if (row != 0) probe.high[high] |= bucket;
        lows |= row;
    }
    for (unsigned low = 0; low < 16; ++low)
        if ((lows >> low & 1) != 0) probe.low[low] |= bucket;
}

void add_bucket(const Nfa& nfa, std::vector<StateId> cells, unsigned bucket,
                std::span<Probe> probes) {
    bool may_have_ended = false;
    for (std::size_t depth = 0; depth < probes.size(); ++depth) {
        ByteSet bytes = may_have_ended ? ByteSet::all() : ByteSet{};
        std::vector<StateId> later;
        for (const StateId cell : cells) {
            const State& state = nfa.states[cell];
            bytes = bytes | state.bytes;
            if (state.counts()) later.push_back(cell);
            if (state.min > depth + 1) continue;
            later.insert(later.end(), state.next.begin(), state.next.end());
            may_have_ended = may_have_ended || !state.accepts.empty();
        }
        allow(probes[depth], bytes, static_cast<std::uint8_t>(1U << bucket));
        std::ranges::sort(later);
        cells.assign(later.begin(), std::unique(later.begin(), later.end()));
    }
}

// A guess at how much traffic it lets through, where text is far commoner than other bytes.
unsigned leakage(const Probe& probe) {
    unsigned weight = 0;
    for (unsigned byte = 0; byte < 256; ++byte) {
        if ((probe.low[byte % 16] & probe.high[byte / 16]) == 0) continue;
        const bool common = byte == 0 || byte == ' ' || (byte >= 'a' && byte <= 'z');
        weight += common ? 8 : byte < 0x80 ? 3 : 1;
    }
    return weight;
}

BitParallelPlan::StartFilter start_filter(const Nfa& nfa) {
    std::array<std::vector<StateId>, 8> buckets;
    std::size_t dealt = 0;
    for (StateId cell = 0; cell < nfa.states.size(); ++cell)
        if (nfa.states[cell].start == place::anywhere)
            buckets[dealt++ % buckets.size()].push_back(cell);
    BitParallelPlan::StartFilter filter;
    if (dealt == 0) return filter;
    std::array<Probe, BitParallelPlan::StartFilter::reach> probes;
    for (unsigned bucket = 0; bucket < std::min(dealt, buckets.size()); ++bucket)
        add_bucket(nfa, std::move(buckets[bucket]), bucket, probes);
    std::array<std::pair<unsigned, std::uint8_t>, probes.size()> ranking;
    for (std::uint8_t depth = 0; depth < std::uint8_t{ranking.size()}; ++depth) {
        probes[depth].depth = depth;
        ranking[depth] = {leakage(probes[depth]), depth};
    }
    std::ranges::sort(ranking);
    for (std::size_t rank = 0; rank < filter.probes.size(); ++rank) {
        filter.probes[rank] = probes[ranking[rank].second];
        filter.deepest = std::max(filter.deepest, ranking[rank].second);
    }

    return filter;
}

// States that look behind form no loop, and each comes before those that it enables.
std::uint32_t look_back(const Nfa& nfa) {
    std::vector<std::uint32_t> depths(nfa.states.size(), 1);
    std::uint32_t longest = 0;
    for (StateId cell = 0; cell < nfa.states.size(); ++cell) {
        if (!nfa.states[cell].looks_behind) continue;
        longest = std::max(longest, depths[cell]);
        for (const StateId next : nfa.states[cell].next)
            depths[next] = std::max(depths[next], depths[cell] + 1);
    }
    return longest;
}

}  // namespace

BitParallelPlan plan_bit_parallel(const Nfa& nfa) {
    BitParallelPlan plan;
    plan.cell_count = static_cast<std::uint32_t>(nfa.states.size());
    plan.words.resize(word_of(std::max(plan.cell_count, 1U) - 1) + 1);
    for (const LookAhead& look : nfa.look_aheads)
        plan.guards.push_back({look.negative, std::vector<Cells>(plan.words.size())});
    if (!plan.guards.empty()) plan.look_aheads.push_back(plan_bit_parallel(merge_look_aheads(nfa)));
    for (StateId cell = 0; cell < plan.cell_count; ++cell) add_cell(nfa.states[cell], cell, plan);
    for (std::uint32_t word = 0; word < plan.words.size(); ++word) add_transitions(nfa, word, plan);
    add_masks(nfa, plan);
    plan.empty_matches = nfa.empty_matches;
    plan.look_back = look_back(nfa);
    plan.start_filter = start_filter(nfa);
    return plan;
}

ByteSet comparator(const BitParallelPlan& plan, StateId cell) {
    ByteSet bytes;
    ByteSet::all().for_each([&](std::uint8_t byte) {
        if ((plan.masks[plan.rows[byte] * plan.words.size() + word_of(cell)] & bit_of(cell)) != 0)
            bytes.add(byte);
    });
    return bytes;
}

}  // namespace fyke

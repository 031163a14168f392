#include "engine/circuit/cost.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <set>

namespace fyke {
namespace {

// The matcher.
constexpr Cost per_matcher{5, 14};
constexpr Cost per_decoder_line{1};
constexpr Cost per_one_hot_state{1, 1};
constexpr Cost per_further_source{0.25};  // Beyond the three that share the state's own LUT.
constexpr Cost per_unit_input_bit{0.25};
constexpr Cost per_unit_output{2};

// The shell.
constexpr Cost per_shell{1300, 1450, 7 * block_kbit};
constexpr Cost per_literal_lane{2600, 3500, 2 * block_kbit};
constexpr Cost per_dealt_lane{130, 70, 2 * block_kbit};
constexpr Cost per_accept_bit{3.4, 4.8};
constexpr Cost per_group_class_in_logic{1, 1};
constexpr std::size_t most_groups_in_logic = 64;

// A half block has 512 words of 36 bits, and may be made deeper and narrower.
constexpr double half_block_kbit = block_kbit / 2.0;
constexpr double half_block_columns = 36;

double real(std::size_t count) { return static_cast<double>(count); }

Resources rounded_up(const Cost& cost) {
    const auto whole = [](double count) { return static_cast<std::size_t>(std::ceil(count)); };
    return {whole(cost.luts), whole(cost.ffs), whole(cost.bram_kbit - 1e-6)};
}

// The carry chain adds for nothing; the LUTs clear, enable and compare.
Cost cost_of_counter(std::uint32_t most) {
    const double bits = std::bit_width(most);
    return {4 + bits / 4, 1 + bits};
}

// Shift registers of one set and length share the counter of their run.
Cost cost_of_repeat(const RepeatPlan& repeat, std::size_t sharers) {
    if (repeat.kind == RepeatPlan::Kind::counter)
        return cost_of_counter(repeat.max == unbounded ? repeat.min : repeat.max);
    const std::uint32_t hold = repeat.max - repeat.min;
    const Cost holder =
        hold == 0 ? Cost{} : Cost{1.0 * std::bit_width(hold)} + cost_of_counter(hold);
    return Cost{std::ceil(repeat.min / 32.0)} + 1 / real(sharers) * cost_of_counter(repeat.min) +
           holder;
}

Cost cost_of_table(const NfaSplitPlan::Unit& unit) {
    const double bits = std::exp2(unit.code_bits) * (8 + unit.code_bits);
    // Only blocks of up to 2,048 words use their ninth bits.
    const double in_half_block = 1024 * (unit.code_bits <= 11 ? half_block_kbit : 16);
    return {4.0 * unit.code_bits, 9, std::ceil(bits / in_half_block) * half_block_kbit};
}

Cost cost_of_group_table(const ShellShape& shape) {
    if (shape.groups <= most_groups_in_logic)
        return real(shape.group_classes) * per_group_class_in_logic;
    const double half_blocks = std::ceil(real(shape.group_classes) / half_block_columns) *
                               std::ceil(real(shape.groups) / 512);
    return {.bram_kbit = half_blocks * half_block_kbit};
}

void charge_repeats(const MixedPlan& plan, auto charge) {
    const auto run_of = [&](const RepeatPlan& repeat) {
        const auto flip_flop = std::ranges::lower_bound(plan.nfa.flip_flops, repeat.state, {},
                                                        &NfaSplitPlan::FlipFlop::state);
        return std::pair{flip_flop->line, repeat.min};
    };
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::size_t> sharers;
    for (const RepeatPlan& repeat : plan.repeats)
        if (repeat.kind == RepeatPlan::Kind::shift_register) ++sharers[run_of(repeat)];
    for (const RepeatPlan& repeat : plan.repeats)
        charge(repeat.state, cost_of_repeat(repeat, sharers[run_of(repeat)]));
}

// Calls `charge` with a state and a cost, for all of the matcher that is owed to some state.
void charge_states(const MixedPlan& plan, auto charge) {
    const NfaSplitPlan& nfa = plan.nfa;
    for (const NfaSplitPlan::FlipFlop& flip_flop : nfa.flip_flops) {
        const double further = std::max(real(flip_flop.sources.size()) - 3, 0.0);
        charge(flip_flop.state, per_one_hot_state + further * per_further_source);
    }
    charge_repeats(plan, charge);
    for (const NfaSplitPlan::Unit& unit : nfa.units) {
        Cost cost = cost_of_table(unit) + real(unit.outputs.size()) * per_unit_output;
        for (const NfaSplitPlan::Link& input : unit.inputs)
            cost = cost + std::popcount(input.code) * per_unit_input_bit;
        for (const StateId state : unit.states) charge(state, 1 / real(unit.states.size()) * cost);
    }
}

std::size_t count_accept_bits(const MixedPlan& plan) {
    std::set<std::pair<std::uint32_t, std::uint32_t>> accepts;
    for (const NfaSplitPlan::Report& report : plan.nfa.reports)
        accepts.emplace(report.accept.pattern, report.accept.delay);
    return accepts.size();
}

}  // namespace

double price(const Cost& cost, const Resources& budget) {
    return cost.luts / real(budget.luts) + cost.ffs / real(budget.ffs) +
           cost.bram_kbit / real(budget.bram_kbit);
}

Cost cost_of_tables(TableSize size, std::size_t lanes) {
    // They are read too few bits at a time to use a block's ninth bits.
    const auto kbit = [](double bits) { return std::ceil(bits / (16 * 1024)) * half_block_kbit; };
    double bitmaps = 0;
    for (const Bitmap& bitmap : size.bitmaps()) bitmaps += std::exp2(size.address_bits(bitmap));
    const double filter = filter_banks * kbit(std::exp2(size.bank_bits()) * FilterValue::bits);
    const double classes = group_rows * std::exp2(size.class_bits());
    return {.bram_kbit = kbit(real(lanes * lane_bytes / 2) * bitmaps + classes) + filter};
}

Cost cost_of_literal_stage(TableSize size, std::size_t lanes) {
    return cost_of_tables(size, lanes) + real(lanes) * per_literal_lane;
}

Resources size_of_literal_stage(TableSize size, std::size_t lanes) {
    return rounded_up(cost_of_literal_stage(size, lanes));
}

Cost cost_of_accept_bit() { return per_accept_bit; }

std::vector<Cost> costs_of_states(const MixedPlan& plan, std::size_t states) {
    std::vector<Cost> costs(states);
    charge_states(plan,
                  [&](StateId state, const Cost& cost) { costs[state] = costs[state] + cost; });
    return costs;
}

Estimate estimate(const MixedPlan& plan, const ShellShape& shape) {
    const double accept_bits = real(count_accept_bits(plan));
    Cost matcher = per_matcher + real(plan.nfa.decoder.size()) * per_decoder_line;
    charge_states(plan, [&](StateId, const Cost& cost) { matcher = matcher + cost; });
    const Resources shell =
        rounded_up(per_shell + cost_of_literal_stage(shape.tables, shape.lanes) +
                   accept_bits * per_accept_bit + cost_of_group_table(shape));
    return {rounded_up(matcher), shell, rounded_up(matcher) + shell};
}

std::size_t lanes_within(const Resources& budget, const Resources& whole, std::size_t lanes) {
    const Resources dealt = lanes > 1 ? whole : whole + rounded_up(per_dealt_lane);
    const auto held = static_cast<std::size_t>(real(lanes) / peak_share(dealt, budget));
    return std::max<std::size_t>(held, peak_share(whole, budget) <= 1 ? 1 : 0);
}

}  // namespace fyke

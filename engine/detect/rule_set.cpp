#include "engine/detect/rule_set.h"

#include <algorithm>
#include <map>
#include <tuple>
#include <unordered_set>

#include "engine/detect/flowbits.h"
#include "engine/detect/keys.h"
#include "engine/pattern/relative.h"

namespace fyke {
namespace {

// Rules run in this order, so that a flowbit which a packet sets is there for its other rules.
enum class Rank { changes, tests_and_sets, tests_and_unsets, tests };

Rank rank_of(const Rule& rule) {
    const auto tests = std::ranges::count_if(rule.flowbits, &FlowbitUse::is_test);
    if (tests == std::ssize(rule.flowbits)) return Rank::tests;
    if (tests == 0) return Rank::changes;
    const auto unsets =
        std::ranges::count(rule.flowbits, FlowbitUse::Operation::unset, &FlowbitUse::operation);
    return tests + unsets == std::ssize(rule.flowbits) ? Rank::tests_and_unsets
                                                       : Rank::tests_and_sets;
}

bool tests_events(const Rule& rule) {
    return std::ranges::any_of(rule.packet_tests, [](const PacketTest& test) {
        return std::holds_alternative<HasEvent>(test);
    });
}

bool may_drop(const Rule& rule) {
    const auto drops = [](Action action) {
        return action != Action::alert && action != Action::pass;
    };
    return drops(rule.signature.action) ||
           std::ranges::any_of(rule.rate_filters, drops, &RateFilter::new_action);
}

void mark_blocking(std::span<Program> programs) {
    std::unordered_set<FlowbitId> tested;
    const auto changes_tested = [&](const FlowbitStep& change) {
        return std::ranges::any_of(change.bits,
                                   [&](FlowbitId bit) { return tested.contains(bit); });
    };
    std::size_t known = 0;
    do {
        known = tested.size();
        for (Program& program : programs) {
            program.can_block = may_drop(program.rule) ||
                                std::ranges::any_of(program.flowbit_changes, changes_tested);
            if (!program.can_block) continue;
            for (const FlowbitStep& test : program.flowbit_tests)
                tested.insert(test.bits.begin(), test.bits.end());
        }
    } while (tested.size() > known);
}

class PatternNumbers {
public:
    explicit PatternNumbers(PatternSet& set) : set_(set) {}

    PatternId operator()(const Pattern& pattern) {
        const auto [known, is_new] = ids_.try_emplace(pattern, static_cast<PatternId>(ids_.size()));
        if (is_new) set_.patterns.push_back(pattern);
        return known->second;
    }

private:
    PatternSet& set_;
    std::map<Pattern, PatternId> ids_;
};

// The scan cannot know where a relative regex starts, and looks for it anywhere.
void request_regexes(Program& program, PatternNumbers& number, std::vector<ScanRequest>& requests) {
    Select chosen;
    for (std::size_t i = 0; i < program.steps.size(); ++i) {
        const Check& check = program.rule.checks[i];
        follow_selection(check, chosen);
        const auto buffer = scanned_buffer(chosen, program);
        const auto* regex = std::get_if<RegexTest>(&check);
        if (regex == nullptr || !buffer) continue;
        const auto pattern = regex->relative ? without_start(regex->pattern) : regex->pattern;
        if (!pattern) continue;
        requests.push_back({*buffer, number(*pattern)});
        program.steps[i].scanned = requests.back().pattern;
    }
}

std::vector<std::uint32_t> rank_rules(std::span<const Program> programs) {
    std::vector<std::tuple<Action, std::size_t, std::uint32_t, std::uint32_t, RuleId>> order;
    order.reserve(programs.size());
    for (RuleId id = 0; id < programs.size(); ++id) {
        const Signature& rule = programs[id].rule.signature;
        order.emplace_back(rule.action, programs[id].longest_content, rule.sid, rule.gid, id);
    }
    std::ranges::sort(order);
    std::vector<std::uint32_t> ranks(order.size());
    for (std::uint32_t rank = 0; rank < order.size(); ++rank)
        ranks[std::get<4>(order[rank])] = rank;
    return ranks;
}

}  // namespace

Result<std::shared_ptr<const RuleSet>> compile_rules(std::vector<Rule> rules,
                                                     const Engine& engine) {
    const auto set = std::make_shared<RuleSet>();
    set->programs_.reserve(rules.size());
    for (const Rank rank :
         {Rank::changes, Rank::tests_and_sets, Rank::tests_and_unsets, Rank::tests}) {
        const auto first = std::ssize(set->programs_);
        for (Rule& rule : rules)
            if (rule.enabled && rank_of(rule) == rank)
                set->programs_.push_back(analyse(std::exchange(rule, {.enabled = false})));
        // Of two rules that unset the bit which both test, Snort lets the later one fire.
        if (rank == Rank::tests_and_unsets)
            std::reverse(set->programs_.begin() + first, set->programs_.end());
    }
    rules = std::vector<Rule>();
    number_flowbits(set->programs_);
    mark_blocking(set->programs_);
    set->ranks_ = rank_rules(set->programs_);
    set->scans_regexes_ = engine.scans_regexes;

    PatternNumbers number(set->patterns_);
    std::vector<std::vector<ScanRequest>> requests(set->size());
    for (RuleId id = 0; id < set->size(); ++id) {
        Program& program = set->programs_[id];
        const Keys keys = choose_keys(program);
        program.key_buffer = keys.buffer;
        program.has_keys = !keys.literals.empty();
        if (keys.ends_step) program.steps[*keys.ends_step].ends_with_key = true;
        program.segment_only |= !program.searches && !program.rule.packet_tests.empty();
        for (const Pattern& literal : keys.literals) {
            requests[id].push_back({keys.buffer, number(literal), keys.is_near_start});
            set->keyed_by_.resize(set->patterns_.patterns.size());
            set->keyed_by_[requests[id].back().pattern].push_back({id, keys.buffer});
        }
        if (engine.scans_regexes) request_regexes(program, number, requests[id]);
        const bool is_for_event = program.steps.empty() && tests_events(program.rule);
        if (is_for_event) set->event_rules_.push_back(id);
        program.is_indexed =
            is_for_event || (program.steps.empty() && set->address_index_.add(id, program.rule));

        set->buffers_ |= buffers_of(program.rule);
        set->joins_heads_ |= program.joins_head;
        if (program.can_block) set->blocking_rules_.push_back(id);
    }
    set->keyed_by_.resize(set->patterns_.patterns.size());
    set->address_index_.finish();
    set->roster_ = std::make_shared<Roster>(set->programs_);
    set->lanes_ = Lanes(set->programs_, requests, set->patterns_);

    auto matcher = engine.compile(set->patterns_);
    if (!matcher) return fail(matcher.error());
    set->matcher_ = std::move(*matcher);
    return set;
}

}  // namespace fyke

#include "engine/compile/rule_set.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "engine/compile/fast_pattern.h"
#include "engine/compile/flowbit_ids.h"
#include "engine/compile/rule_kinds.h"
#include "engine/pattern/relative.h"

namespace fyke {
namespace {

// Rules run in this order, so that a flowbit which a packet sets is there for its other rules.
enum class Rank { changes, tests_and_sets, tests_and_unsets, tests };

Rank rank_of(const Rule& rule) {
    const auto tests = std::ranges::count_if(rule.flowbits, &FlowbitUse::is_test) +
                       std::ranges::count_if(rule.variables, &StateUse::is_test);
    const auto uses = std::ssize(rule.flowbits) + std::ssize(rule.variables);
    if (tests == uses) return Rank::tests;
    if (tests == 0) return Rank::changes;
    const auto unsets =
        std::ranges::count(rule.flowbits, FlowbitUse::Operation::unset, &FlowbitUse::operation);
    return tests + unsets == uses ? Rank::tests_and_unsets : Rank::tests_and_sets;
}

bool tests_events(const Rule& rule) {
    return std::ranges::any_of(rule.packet_tests, [](const PacketTest& test) {
        return std::holds_alternative<HasEvent>(test);
    });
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

class RuleCompiler {
public:
    RuleCompiler(RuleSet& set, const Engine& engine) : set_(set), engine_(engine) {
        set_.scans_regexes_ = engine.scans_regexes && !engine.gates_regexes;
        if (engine.gates_regexes) set_.patterns_.gates.emplace();
        number(BufferSpec());
    }

    Result<void> compile(std::vector<Rule> rules) {
        add_programs(std::move(rules));
        number_flowbits(set_.programs_);
        classify_rules(set_.programs_);
        mark_blocking(set_.programs_);
        set_.ranks_ = rank_rules(set_.programs_);
        requests_.resize(set_.size());
        for (RuleId id = 0; id < set_.size(); ++id) {
            request_fast_pattern(id);
            if (engine_.scans_regexes) request_regexes(id);
            index(id);
        }
        if (set_.buffers_.size() > std::numeric_limits<BufferId>::max())
            return fail("the rules read over 65,535 different buffers");
        list_uses();
        set_.address_index_.finish();
        set_.rule_ids_ = std::make_shared<RuleIdMap>(set_.programs_);
        set_.groups_ = RuleGroups(set_.programs_, requests_, set_.patterns_);
        return engine_.compile(set_.patterns_).map([&](std::unique_ptr<Matcher>&& matcher) {
            set_.matcher_ = std::move(matcher);
        });
    }

private:
    void add_programs(std::vector<Rule> rules) {
        auto& programs = set_.programs_;
        programs.reserve(rules.size());
        for (const Rank rank :
             {Rank::changes, Rank::tests_and_sets, Rank::tests_and_unsets, Rank::tests}) {
            const auto first = std::ssize(programs);
            for (Rule& rule : rules)
                if (rule.enabled && rank_of(rule) == rank)
                    programs.push_back(analyse(std::exchange(rule, {.enabled = false})));
            // Of two rules that unset the bit which both test, Snort lets the later one fire.
            if (rank == Rank::tests_and_unsets)
                std::reverse(programs.begin() + first, programs.end());
        }
    }

    PatternId number(const Pattern& pattern) {
        const auto [known, is_new] =
            pattern_ids_.try_emplace(pattern, static_cast<PatternId>(pattern_ids_.size()));
        if (is_new) set_.patterns_.patterns.push_back(pattern);
        return known->second;
    }

    BufferId number(const BufferSpec& buffer) {
        const auto [known, is_new] =
            buffer_ids_.try_emplace(buffer.key(), static_cast<BufferId>(buffer_ids_.size()));
        if (is_new) set_.buffers_.push_back(buffer);
        return known->second;
    }

    // Many rules repeat their content in a regex, which need not run until that is hit again.
    static void mark_steps(const FastPattern& chosen, Program& program) {
        const Pattern& literal = chosen.literals[0];
        std::size_t step = *chosen.ends_step;
        program.steps[step].is_fast_pattern = true;
        if (!literal.flags.caseless && std::ranges::any_of(as_bytes(literal.text), is_letter))
            return;
        for (; step < program.steps.size() && !program.steps[step].selects; ++step)
            if (const auto* regex = std::get_if<RegexTest>(&program.rule.checks[step]))
                program.steps[step].holds_fast_pattern =
                    !regex->negated &&
                    std::ranges::any_of(regex->compiled->words, [&](const std::string& word) {
                        return word.find(literal.text) != std::string::npos;
                    });
    }

    void request_fast_pattern(RuleId id) {
        Program& program = set_.programs_[id];
        const FastPattern chosen = choose_fast_pattern(program);
        program.has_fast_pattern = !chosen.literals.empty();
        program.is_found_in_field = chosen.buffer.field().read != nullptr;
        if (chosen.ends_step) mark_steps(chosen, program);
        program.segment_only |= !program.searches && !program.rule.packet_tests.empty();
        for (const Pattern& literal : chosen.literals) {
            const ScanRequest& request =
                requests_[id].emplace_back(number(chosen.buffer), number(literal),
                                           &chosen.buffer.field(), chosen.is_near_start);
            uses_.resize(set_.patterns_.patterns.size());
            uses_[request.pattern].push_back(
                {id, request.buffer, program.is_raw() ? program.byte_prefilter : BytePrefilter{}});
        }
    }

    // The scan cannot know where a relative regex starts, and looks for it anywhere.
    void request_regexes(RuleId id) {
        Program& program = set_.programs_[id];
        const std::vector<ScanRequest> literals = requests_[id];
        std::optional buffer = BufferSpec();
        for (std::size_t i = 0; i < program.steps.size(); ++i) {
            const Check& check = program.rule.checks[i];
            if (const auto* select = std::get_if<Select>(&check))
                buffer = scanned_buffer(*select, program);
            const auto* regex = std::get_if<RegexTest>(&check);
            if (regex == nullptr || !buffer) continue;
            const auto pattern = regex->relative ? without_start(regex->pattern) : regex->pattern;
            if (!pattern) continue;
            requests_[id].push_back({number(*buffer), number(*pattern), &buffer->field()});
            const ScanRequest& request = requests_[id].back();
            program.steps[i].scanned = request.pattern;
            for (const ScanRequest& literal : literals)
                if (auto& gates = set_.patterns_.gates;
                    gates && literal.buffer == request.buffer && !literal.is_near_start)
                    gates->push_back({literal.pattern, request.pattern});
        }
    }

    void list_uses() {
        uses_.resize(set_.patterns_.patterns.size());
        for (const auto& uses : uses_) {
            set_.uses_.insert(set_.uses_.end(), uses.begin(), uses.end());
            set_.first_uses_.push_back(static_cast<std::uint32_t>(set_.uses_.size()));
        }
    }

    void index(RuleId id) {
        Program& program = set_.programs_[id];
        const bool is_for_event = !program.reads_payload() && tests_events(program.rule);
        for (const PacketTest& test : program.rule.packet_tests)
            if (const auto* event = std::get_if<HasEvent>(&test))
                set_.tested_events_ |= event->any_of;
        if (is_for_event) set_.anomaly_rules_.push_back(id);
        program.is_indexed =
            is_for_event || (!program.reads_payload() && set_.address_index_.add(id, program.rule));
        for (const FieldSpec* field : fields_of(program.rule))
            set_.streams_.set(
                static_cast<std::size_t>(field->reads_body ? Stream::body : field->stream));
        for (auto& read = set_.fields_read_; const FieldSpec* field : fields_of(program.rule))
            if (const auto at = std::ranges::lower_bound(read, field);
                at == read.end() || *at != field)
                read.insert(at, field);
        set_.has_suricatas_ |= program.rule.is_suricatas;
        set_.joins_heads_ |= program.joins_head;
        if (program.can_block) set_.blocking_rules_.push_back(id);
    }

    RuleSet& set_;
    const Engine& engine_;
    std::map<Pattern, PatternId> pattern_ids_;
    std::map<std::uint64_t, BufferId> buffer_ids_;
    std::vector<std::vector<ScanRequest>> requests_;  // By rule.
    std::vector<std::vector<PatternUse>> uses_;       // By pattern.
};

Result<std::shared_ptr<const RuleSet>> compile_rules(std::vector<Rule> rules,
                                                     const Engine& engine) {
    const auto set = std::make_shared<RuleSet>();
    if (const auto compiled = RuleCompiler(*set, engine).compile(std::move(rules)); !compiled)
        return fail(compiled.error());
    return set;
}

}  // namespace fyke

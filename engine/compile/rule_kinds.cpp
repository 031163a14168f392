#include "engine/compile/rule_kinds.h"

#include <algorithm>
#include <unordered_set>

#include "engine/rule/address_list.h"

namespace fyke {
namespace rule_kinds {
namespace {

bool is_about_addresses(const PacketTest& test) {
    if (const auto* listed = std::get_if<AddressTest>(&test)) return listed->list->is_reputation;
    const auto* field = std::get_if<FieldInRange>(&test);
    if (field == nullptr) return std::holds_alternative<SctpPorts>(test);
    return field->field == PacketField::protocol || field->field == PacketField::ip_version;
}

bool is_about_service(const PacketTest& test) { return std::holds_alternative<ServiceTest>(test); }

bool needs_its_packet(const PacketTest& test) {
    return !std::holds_alternative<AddressTest>(test) &&
           !std::holds_alternative<StreamSize>(test) && !is_about_addresses(test);
}

bool tests_its_flow(const Rule& rule) {
    return rule.established || rule.defragmented || rule.in_stream ||
           std::ranges::any_of(rule.flowbits, &FlowbitUse::is_test);
}

// Suricata's "IP-only" and "protocol-detection-only" rules.
bool is_about_whole_flow(const Rule& rule) {
    const auto sets = [](const FlowbitUse& use) {
        return use.operation == FlowbitUse::Operation::set;
    };
    const auto is_host_bit = [](const StateUse& use) { return use.of >= StateUse::Of::source; };
    const auto is_constant = [](const PacketTest& test) {
        return is_about_addresses(test) || is_about_service(test);
    };
    return rule.checks.empty() && !rule.names_services &&
           (!rule.direction || std::ranges::any_of(rule.packet_tests, is_about_service)) &&
           !tests_its_flow(rule) && !rule.bypasses && std::ranges::all_of(rule.flowbits, sets) &&
           std::ranges::all_of(rule.variables, is_host_bit) &&
           std::ranges::all_of(rule.packet_tests, is_constant);
}

Reach reach_of(const Program& program) {
    const Rule& rule = program.rule;
    if (!program.is_raw() || is_about_whole_flow(rule)) return Reach::flow;
    if (!rule.checks.empty())
        return program.segment_only || std::ranges::any_of(rule.packet_tests, needs_its_packet)
                   ? Reach::packet
                   : Reach::flow_if_streamed;
    const bool names_only_services = rule.names_services && rule.packet_tests.empty() &&
                                     !tests_its_flow(rule) && !program.tests_variables;
    return names_only_services ? Reach::flow : Reach::packet;
}

bool changes_dataset(const Check& check) {
    const auto* test = std::get_if<DatasetTest>(&check);
    return test != nullptr && test->operation < DatasetTest::Operation::is_set;
}

}  // namespace
}  // namespace rule_kinds

void classify_rules(std::span<Program> programs) {
    std::unordered_set<VariableId> tested;
    for (const Program& program : programs)
        for (const StateUse& use : program.rule.variables)
            if (use.is_test()) tested.insert(use.id);
    for (Program& program : programs) {
        const Rule& rule = program.rule;
        program.tests_variables = std::ranges::any_of(rule.variables, &StateUse::is_test);
        program.captures = std::ranges::any_of(rule.variables, [&](const StateUse& use) {
            return use.operation == StateUse::Operation::capture && tested.contains(use.id);
        });
        program.has_effects =
            program.captures || std::ranges::any_of(rule.checks, rule_kinds::changes_dataset);
        // A run that resumes would not pass the earlier checks again.
        program.can_resume &= !program.has_effects;
        if (!rule.is_suricatas) continue;
        program.reach = rule_kinds::reach_of(program);
        program.is_tried_once =
            rule_kinds::is_about_whole_flow(rule) &&
            (!rule.negates_addresses ||
             std::ranges::any_of(rule.packet_tests, rule_kinds::is_about_service));
    }
}

}  // namespace fyke

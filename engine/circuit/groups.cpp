#include "engine/circuit/groups.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "engine/plan/numbering.h"

namespace fyke {
namespace {

// Wider statements take Verilator long to split up.
constexpr std::size_t slice_bits = 32;

struct Classes {
    std::vector<std::size_t> of_bit;
    std::map<std::vector<GroupId>, std::size_t> numbers;  // By the groups that want the class.
};

std::vector<std::vector<GroupId>> groups_of_patterns(const PatternSet& set) {
    std::vector<std::vector<GroupId>> groups_of(set.patterns.size());
    for (GroupId group = 0; group < set.groups.size(); ++group)
        for (const PatternId pattern : set.groups[group]) groups_of[pattern].push_back(group);
    return groups_of;
}

Classes classify(const Circuit& circuit, const PatternSet& set) {
    const auto groups_of = groups_of_patterns(set);
    Classes classes;
    for (const AcceptBit& bit : circuit.accept_bits) {
        std::vector<GroupId> groups;
        for (const Accept& accept : bit.accepts)
            std::ranges::copy(groups_of[accept.pattern], std::back_inserter(groups));
        std::ranges::sort(groups);
        groups.erase(std::unique(groups.begin(), groups.end()), groups.end());
        classes.of_bit.push_back(
            classes.numbers.try_emplace(std::move(groups), classes.numbers.size()).first->second);
    }
    return classes;
}

std::string print_table(const Classes& classes, std::size_t groups) {
    const std::size_t count = classes.numbers.size();
    std::vector<std::vector<unsigned>> digits(groups, std::vector<unsigned>((count + 3) / 4));
    for (const auto& [members, number] : classes.numbers)
        for (const GroupId group : members)
            digits[group].rbegin()[long(number / 4)] |= 1U << number % 4;

    std::string text = "      case (group_i)\n";
    for (GroupId group = 0; group < groups; ++group) {
        text += fmt::format("        16'd{}: class_q <= {}'h", group, count);
        for (const unsigned digit : digits[group]) text += "0123456789abcdef"[digit];
        text += ";\n";
    }
    return text + fmt::format("        default: class_q <= {}'h0;\n      endcase\n", count);
}

// As a concatenation: from the last bit to the first.
std::string print_slice(std::span<const std::size_t> classes) {
    constexpr std::size_t terms_in_line = 4;
    std::string text;
    std::size_t terms = 0;
    for (auto bit = classes.rbegin(); bit != classes.rend(); ++terms) {
        const auto end =
            std::find_if(bit, classes.rend(), [&](auto other) { return other != *bit; });
        if (terms > 0) text += terms % terms_in_line == 0 ? ",\n          " : ", ";
        text += end - bit == 1 ? fmt::format("class_q[{}]", *bit)
                               : fmt::format("{{{}{{class_q[{}]}}}}", end - bit, *bit);
        bit = end;
    }
    return text;
}

CircuitFile print_module(std::size_t bits, std::string_view body) {
    return {"fyke_groups.sv",
            fmt::format("// The accept bits that a group wants, after two clocks of select_i.\n"
                        "module fyke_groups (\n"
                        "  input  logic clk_i,\n"
                        "  input  logic select_i,\n"
                        "  input  logic [15:0] group_i,\n"
                        "  output logic [{}:0] wanted_o\n"
                        ");\n{}endmodule\n",
                        bits - 1, body)};
}

}  // namespace

std::vector<std::uint32_t> classes_of_patterns(const PatternSet& set) {
    Numbering<std::vector<GroupId>> numbers;
    std::vector<std::uint32_t> classes;
    for (const std::vector<GroupId>& groups : groups_of_patterns(set))
        classes.push_back(numbers(groups));
    return classes;
}

CircuitFile print_groups(const Circuit& circuit, const PatternSet& set) {
    const Classes classes = classify(circuit, set);
    const std::span<const std::size_t> bits = classes.of_bit;
    std::string body = fmt::format(
        "  logic [{}:0] class_q;  // The bits of a class are wanted by the same groups.\n\n"
        "  always_ff @(posedge clk_i) begin\n    if (select_i) begin\n",
        classes.numbers.size() - 1);
    for (std::size_t low = 0; low < bits.size(); low += slice_bits) {
        const std::size_t width = std::min(slice_bits, bits.size() - low);
        body += fmt::format("      wanted_o[{}:{}] <= {{{}}};\n", low + width - 1, low,
                            print_slice(bits.subspan(low, width)));
    }
    return print_module(bits.size(),
                        body + print_table(classes, set.groups.size()) + "    end\n  end\n");
}

CircuitFile print_no_groups(const Circuit& circuit) {
    const std::size_t bits = circuit.accept_bits.size();
    return print_module(bits,
                        fmt::format("  // The host, which loaded the patterns, sorts them out.\n"
                                    "  logic unused;\n"
                                    "  assign unused = ^{{clk_i, select_i, group_i}};\n"
                                    "  assign wanted_o = ~{}'d0;\n",
                                    bits));
}

}  // namespace fyke

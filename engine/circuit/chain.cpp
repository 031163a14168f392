#include "engine/circuit/chain.h"

#include <algorithm>

namespace fyke {
namespace {

constexpr std::string_view chain_header =
    "Takes the bytes of jobs, one a clock, and gives a beat of accept bits for each. Both streams\n"
    "move when valid and ready are high. The manifest says what each bit means.";

std::vector<std::string> matcher_ports(std::size_t accept_bits) {
    return {"input  logic clk_i, rst_i",
            "input  logic in_valid_i, output logic in_ready_o",
            "input  logic [7:0] in_byte_i",
            "input  logic in_first_i, in_last_i, in_starts_buffer_i, in_ends_buffer_i",
            "output logic out_valid_o, input logic out_ready_i",
            fmt::format("output logic [{}:0] out_accepts_o", accept_bits - 1),
            "output logic out_last_o",
            "input  logic load_valid_i, input logic [31:0] load_word_i",
            "output logic sram_read_o, output logic [24:0] sram_address_o",
            "input  logic [16:0] sram_word_i"};
}

void declare_stream(Module& module, const std::string& name, std::size_t width) {
    module.line("logic {0}_valid, {0}_ready;", name);
    module.declare(name + "_data", width);
    module.declare(name + "_marks", 4);
}

void print_stage(Module& module, const ChainStage& stage, const std::string& from) {
    Bindings ports{{"clk_i", "clk_i"},
                   {"rst_i", "rst_i"},
                   {"in_valid_i", from + "_valid"},
                   {"in_ready_o", from + "_ready"},
                   {"in_data_i", from + "_data"},
                   {"in_marks_i", from + "_marks"},
                   {"out_valid_o", stage.name + "_valid"},
                   {"out_ready_i", stage.name + "_ready"},
                   {"out_data_o", stage.name + "_data"},
                   {"out_marks_o", stage.name + "_marks"}};
    if (stage.has_load_port)
        for (const char* port : {"load_valid_i", "load_word_i"}) ports.emplace_back(port, port);
    if (stage.has_sram_port)
        for (const char* port : {"sram_read_o", "sram_address_o", "sram_word_i"})
            ports.emplace_back(port, port);

    module.section(stage.purpose);
    declare_stream(module, stage.name, stage.output_width);
    if (stage.is_cell)
        module.cell(stage.module, stage.name, stage.parameters, ports);
    else
        module.instance(stage.module, stage.name, stage.parameters, ports);
}

}  // namespace

void print_chain(std::span<const ChainStage> stages, Circuit& circuit) {
    Module module("fyke_matcher", chain_header, matcher_ports(stages.back().output_width));
    declare_stream(module, "job", 8);
    module.line("assign job_valid = in_valid_i;");
    module.line("assign in_ready_o = job_ready;");
    module.line("assign job_data = in_byte_i;");
    module.line("assign job_marks[1:0] = in_first_i ? {{!{0}, {0}}} : 2'b00;",
                "in_starts_buffer_i");
    module.line("assign job_marks[3:2] = in_last_i ? {{!{0}, {0}}} : 2'b00;", "in_ends_buffer_i");

    std::string from = "job";
    for (const ChainStage& stage : stages)
        print_stage(module, stage, std::exchange(from, stage.name));

    module.line("");
    module.line("assign out_valid_o = {}_valid;", from);
    module.line("assign {}_ready = out_ready_i;", from);
    module.line("assign out_accepts_o = {}_data;", from);
    module.line("assign out_last_o = |{}_marks[3:2];", from);
    if (std::ranges::none_of(stages, &ChainStage::has_sram_port))
        module.line("assign {{sram_read_o, sram_address_o}} = '0;");
    module.line("wire unused = ^{{{}_marks, load_valid_i, load_word_i, sram_word_i}};", from);
    std::move(module).add_to(circuit);
}

}  // namespace fyke

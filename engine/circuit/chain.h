// The module fyke_matcher: a chain of stages, each with a stream in and a stream out.
#pragma once

#include <cstddef>
#include <span>
#include <string>

#include "engine/circuit/verilog.h"

namespace fyke {

struct ChainStage {
    std::string module;
    std::string name;
    std::string_view purpose;
    std::size_t output_width = 0;
    bool is_cell = true;  // Written by hand.
    Bindings parameters{};
    bool has_load_port = false;
    bool has_sram_port = false;
};

// The first stage takes bytes, and the last gives accepts.
void print_chain(std::span<const ChainStage> stages, Circuit& circuit);

}  // namespace fyke

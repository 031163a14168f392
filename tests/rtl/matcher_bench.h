// A matcher circuit by itself, with no shell, in the hands of Verilator and Yosys.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "daemon/system/file.h"
#include "engine/circuit/circuit.h"

namespace fyke {

struct BenchRun {
    std::vector<Hit> hits;  // Sorted, without repeats.
    std::size_t clocks = 0;
};

class MatcherBench {
public:
    explicit MatcherBench(Circuit circuit);

    // As a simulator reads it, and as a synthesiser does.
    Result<void> lint() const;

    // From here on, the bench has Yosys's netlist in place of the RTL.
    Result<void> synthesise();

    // Registers start with random values.
    Result<BenchRun> run(std::span<const Job> jobs, bool stalls) const;

private:
    Result<std::string> verilator(std::vector<std::string> arguments) const;

    Circuit circuit_;
    ScratchFolder folder_;
    std::vector<std::string> sources_;
};

}  // namespace fyke

// Flowbits: named marks that rules leave on a flow for other rules to test.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/base/pool.h"
#include "engine/detect/program.h"

namespace fyke {

// Fills in each program's flowbit steps.
void number_flowbits(std::span<Program> programs);

class Flowbits {
public:
    explicit Flowbits(Pool& pool) : set_(&pool) {}

    bool hold(std::span<const FlowbitStep> tests) const noexcept;
    void change(std::span<const FlowbitStep> changes);

private:
    // Of thousands of bits, a flow has a few.
    std::pmr::vector<FlowbitId> set_;
};

}  // namespace fyke

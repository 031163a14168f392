// Flowbits: named marks that rules leave on a flow for other rules to test.
#pragma once

#include <cstdint>
#include <span>

#include "engine/base/pool_vector.h"
#include "engine/compile/program.h"

namespace fyke {

class Flowbits {
public:
    bool empty() const noexcept { return set_.empty(); }
    bool hold(std::span<const FlowbitStep> tests) const noexcept;
    void change(std::span<const FlowbitStep> changes, Pool& pool);

private:
    // Of thousands of bits, a flow has a few.
    PoolVector<FlowbitId> set_;
};

}  // namespace fyke

// The datagrams of which a fragment was dropped, or may have been lost on its way. The receiver
// still holds their other fragments, so any further one could complete what was never inspected.
#pragma once

#include <variant>

#include "engine/flow/defragmenter.h"
#include "engine/pipeline/options.h"

namespace fyke {

class DroppedDatagrams {
public:
    DroppedDatagrams(Pool& pool, const PipelineOptions& options, Tally& tally);

    // Whether the fragment is of such a datagram. While the table is full nobody can tell, and each
    // fragment is a limit hit.
    bool has(const Packet& fragment, const Frame& frame);

    void add(const Packet& fragment, const Frame& frame);

private:
    using Table = FlowTable<std::monostate>;

    FlowKey key_of(const Packet& fragment, const Frame& frame) const noexcept;
    bool is_full() const noexcept { return table_.size() >= options_.limits.fragmented_datagrams; }

    Pool& pool_;
    const PipelineOptions& options_;
    Tally& tally_;
    Table table_;
    Time now_{};  // Never goes back, though the times in a capture may.
};

}  // namespace fyke

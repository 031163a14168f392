// The poll loop: bursts from a port, through a pipeline of the worker's own, and back to the port.
// Live traffic and replay differ only in the port.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "daemon/alerts/writer.h"
#include "daemon/ports/bpf_filter.h"
#include "daemon/ports/port.h"
#include "daemon/worker/totals.h"
#include "engine/detect/pipeline.h"

namespace fyke {

struct WorkerSetup {
    std::shared_ptr<const RuleSet> rules;
    PipelineOptions options{};
    BpfFilter filter{};          // What it does not match is forwarded uninspected.
    std::string_view capture{};  // Goes into each alert.
    std::size_t index = 0;       // Among the workers.
};

class Worker {
public:
    Worker(Port& port, AlertWriter& alerts, WorkerSetup setup);

    // Takes in one burst, and sends on those that have been judged. False once the port has ended
    // and all that the flows still held has been judged.
    bool turn();

    Totals totals() const;

private:
    struct Selection {
        std::span<const Frame> burst;
        BurstMask filtered;  // The frames that the pipeline did not see.
    };

    void submit(std::span<const Frame> burst);
    bool finish_burst(Wait wait);
    void save_tagged(const Selection& selection, std::span<const std::uint32_t> tagged);

    Port& port_;
    AlertWriter& alerts_;
    WorkerSetup setup_;
    Pipeline pipeline_;
    BurstQueue<Selection> in_flight_;
    std::uint64_t filtered_ = 0;
};

}  // namespace fyke

// Allow-lists in Suricata's dialect. A `pass` rule for a service can match only once the client has
// sent its first message. Until then, a rule that drops whatever is left is deferred, so that a
// flow which will pass loses neither its handshake's last ACK nor the first segments of that
// message. The segment that ends the message passes or is dropped, so the server gets none that is
// whole. The same goes for the datagrams of a QUIC hello.
#pragma once

#include <vector>

#include "engine/pipeline/burst.h"

namespace fyke {

class AwaitedPasses {
public:
    explicit AwaitedPasses(const RuleSet& rules);

    bool empty() const noexcept { return passes_.empty(); }

    // For each packet, before its matches: notes whether its flow can still wait.
    void follow(const Inspection& inspection, const ScanBatch& batch) const noexcept;

    // Whether to ignore the match. If so, its flow is marked, so that overload does not shed it.
    bool defers(const Match& match) const noexcept;

private:
    struct Pass {
        const Program* program;
        ServiceId service;
    };

    const RuleSet& rules_;
    std::vector<Pass> passes_;
};

}  // namespace fyke

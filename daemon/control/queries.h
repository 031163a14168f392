// The requests that look into the workers' flows and rules. Their options are `json`, `limit`, and
// for flows `address` and `blocked`.
#pragma once

#include "daemon/control/protocol.h"
#include "daemon/ports/live_ports.h"
#include "daemon/worker/worker_pool.h"

namespace fyke {

// The busiest first.
ControlReply list_flows(WorkerPool& pool, const ControlRequest& request);

ControlReply unblock_flows(WorkerPool& pool, LivePorts& ports, const ControlRequest& request);

// With `top`, those that have cost most time since they were loaded; otherwise all, by sid.
ControlReply list_rules(WorkerPool& pool, const std::shared_ptr<const RuleSet>& rules,
                        const ControlRequest& request);

}  // namespace fyke

// Replaces the running rules. The new ones compile on the caller's thread while packets flow, and
// each worker then takes them up between two bursts.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>

#include "daemon/control/protocol.h"
#include "daemon/ports/live_ports.h"
#include "daemon/settings/settings.h"
#include "daemon/worker/worker_pool.h"

namespace fyke {

struct Configuration {
    Settings settings;
    std::shared_ptr<const RuleSet> rules;
    bool is_damaged = false;  // A rule file had an error that is not just a skipped rule.
};

// Reads it all again, and logs why if it cannot.
using Reconfigure = std::function<std::optional<Configuration>()>;

class Reloader {
public:
    Reloader(WorkerPool& pool, LivePorts& ports, Configuration first, Reconfigure reconfigure);

    // From any thread, one at a time. Says all that it logs in the reply too.
    ControlReply reload(bool is_forced);

    // These wait for a reload that is under way.
    ControlReply change_list(const ControlRequest& request);
    bool save_lists();

    std::shared_ptr<const RuleSet> rules() const;
    std::uint64_t reloads() const { return reloads_; }
    std::uint64_t failures() const { return failures_; }

private:
    Result<std::string> replace(bool is_forced);

    WorkerPool& pool_;
    LivePorts& ports_;
    Reconfigure reconfigure_;
    const Settings at_start_;
    std::mutex reloading_;
    bool is_damaged_;
    std::string state_folder_;
    AddressSet bypass_;
    mutable std::mutex rules_mutex_;
    std::shared_ptr<const RuleSet> rules_;
    std::atomic<std::uint64_t> reloads_ = 0;
    std::atomic<std::uint64_t> failures_ = 0;
};

}  // namespace fyke

// Workers, each on a thread of its own.
//
// A worker shares nothing that another thread could read or change. To do either, that thread sends
// it a task, which it runs between two bursts; an idle worker is woken for it.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "daemon/ports/steering.h"
#include "daemon/settings/settings.h"
#include "daemon/worker/worker.h"

namespace fyke {

// As the settings have it, for a lone worker or for a pool.
WorkerSetup worker_setup(const Settings& settings, std::shared_ptr<const RuleSet> rules,
                         BpfFilter filter, std::span<const std::string_view> captures = {});

class WorkerPool {
public:
    using Task = std::function<void(Worker&)>;

    // With a port for each worker, or with one port for `steerer` to share out. The limits on flows
    // and memory are shared out too.
    WorkerPool(std::span<Port* const> ports, AlertWriter& alerts, WorkerSetup setup,
               const WorkerSettings& settings, Steerer steerer = {});
    ~WorkerPool();

    std::size_t size() const { return workers_.size(); }
    bool needs_steering() const { return steering_ && steering_->has_own_thread(); }

    // If it needs that: shares the port out until it ends, on the calling thread.
    void steer();

    // These return when the task is done, and work after the workers have ended too.
    void visit(std::size_t worker, const Task& task);
    void visit_all(const Task& task);
    Totals totals();

    // Whether every thread has taken a turn since this last said yes. For one caller.
    bool has_advanced();

    // Waits until the ports have ended, and all that the flows held has been inspected.
    void join();

private:
    struct WorkerThread;

    Port& source_;
    std::vector<std::size_t> cores_;
    std::unique_ptr<Steering> steering_;
    std::atomic<bool> has_steered_ = false;
    std::vector<std::unique_ptr<WorkerThread>> workers_;
};

}  // namespace fyke

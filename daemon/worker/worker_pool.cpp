#include "daemon/worker/worker_pool.h"

#include <fmt/core.h>
#include <pthread.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "daemon/system/cores.h"
#include "engine/detect/thresholds.h"

namespace fyke {

struct WorkerPool::WorkerThread {
    explicit WorkerThread(Port& port) : port(port) {}

    // The worker is made here, so that its memory is on its own core's NUMA node.
    void work(AlertWriter& alerts, WorkerSetup setup) {
        pthread_setname_np(pthread_self(), fmt::format("worker {}", setup.index).c_str());
        port.attach();
        worker.emplace(port, alerts, std::move(setup));
        while (worker->turn()) {
            has_turned.store(true, std::memory_order_relaxed);
            const Task* const due = task.load(std::memory_order_acquire);
            if (due == nullptr) continue;
            (*due)(*worker);
            announce([&] { task = nullptr; });
        }
        announce([&] { has_ended = true; });
    }

    void announce(const auto& change) {
        const std::lock_guard lock(mutex);
        change();
        changed.notify_all();
    }

    Port& port;
    std::optional<Worker> worker;
    std::atomic<bool> has_turned = false;
    std::atomic<const Task*> task = nullptr;
    bool has_ended = false;
    std::mutex visitor;  // One at a time.
    std::mutex mutex;
    std::condition_variable changed;
    std::jthread thread;
};

WorkerSetup worker_setup(const Settings& settings, std::shared_ptr<const RuleSet> rules,
                         BpfFilter filter, std::span<const std::string_view> captures) {
    return {.rules = std::move(rules),
            .options = settings.pipeline,
            .filter = std::move(filter),
            .captures = captures,
            .bypass = settings.bypass,
            .is_monitoring = settings.monitor};
}

WorkerPool::WorkerPool(std::span<Port* const> ports, AlertWriter& alerts, WorkerSetup setup,
                       const WorkerSettings& settings, Steerer steerer)
    : source_(*ports.front()), cores_(settings.cores) {
    if (ports.size() < settings.count)
        steering_ = std::make_unique<Steering>(source_, settings.count, setup.options.tunnel_ports,
                                               settings.busy_poll, std::move(steerer));
    setup.thresholds = std::make_shared<Thresholds>(setup.options.hash_seed);
    Limits& limits = setup.options.limits;
    for (std::size_t* limit : {&limits.flows, &limits.memory, &limits.fragmented_datagrams})
        *limit = (*limit + settings.count - 1) / settings.count;

    for (setup.index = 0; setup.index < settings.count; ++setup.index) {
        WorkerThread& each = *workers_.emplace_back(std::make_unique<WorkerThread>(
            steering_ ? steering_->outlet(setup.index) : *ports[setup.index]));
        each.thread = std::jthread([this, &each, &alerts, setup]() mutable {
            if (!cores_.empty()) run_on({&cores_[setup.index], 1});
            each.work(alerts, std::move(setup));
        });
    }
}

WorkerPool::~WorkerPool() = default;

void WorkerPool::steer() {
    if (cores_.size() > size()) run_on({&cores_[size()], 1});
    source_.attach();
    while (steering_->turn()) has_steered_.store(true, std::memory_order_relaxed);
}

void WorkerPool::visit(std::size_t worker, const Task& task) {
    WorkerThread& each = *workers_[worker];
    const std::lock_guard alone(each.visitor);
    each.task = &task;
    each.port.wake();
    std::unique_lock lock(each.mutex);
    each.changed.wait(lock, [&] { return each.task == nullptr || each.has_ended; });
    if (each.task.exchange(nullptr) != nullptr) task(*each.worker);
}

void WorkerPool::visit_all(const Task& task) {
    for (std::size_t worker = 0; worker < size(); ++worker) visit(worker, task);
}

Totals WorkerPool::totals() {
    Totals sum;
    visit_all([&](Worker& worker) { sum += worker.totals(); });
    return sum;
}

bool WorkerPool::has_advanced() {
    const auto has_turned = [](const auto& each) { return each->has_turned.load(); };
    if ((steering_ && !has_steered_) || !std::ranges::all_of(workers_, has_turned)) return false;
    has_steered_ = false;
    for (const auto& each : workers_) each->has_turned = false;
    return true;
}

void WorkerPool::join() {
    for (const auto& each : workers_) each->thread.join();
}

}  // namespace fyke

#include "daemon/worker/crew.h"

#include <fmt/core.h>
#include <pthread.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "daemon/system/cores.h"
#include "engine/detect/thresholds.h"

namespace fyke {

struct Crew::Member {
    explicit Member(Port& port) : port(port) {}

    // The worker is made here, so that its memory is on its own core's NUMA node.
    void work(AlertWriter& alerts, WorkerSetup setup) {
        pthread_setname_np(pthread_self(), fmt::format("worker {}", setup.index).c_str());
        port.attach();
        worker.emplace(port, alerts, std::move(setup));
        while (worker->turn()) {
            has_turned.store(true, std::memory_order_relaxed);
            const Errand* const due = errand.load(std::memory_order_acquire);
            if (due == nullptr) continue;
            (*due)(*worker);
            announce([&] { errand = nullptr; });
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
    std::atomic<const Errand*> errand = nullptr;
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

Crew::Crew(std::span<Port* const> ports, AlertWriter& alerts, WorkerSetup setup,
           const WorkerSettings& settings)
    : source_(*ports.front()), cores_(settings.cores) {
    if (ports.size() < settings.count)
        steering_ = std::make_unique<Steering>(source_, settings.count, settings.busy_poll);
    setup.thresholds = std::make_shared<Thresholds>(setup.options.hash_seed);
    Limits& limits = setup.options.limits;
    for (std::size_t* limit : {&limits.flows, &limits.memory, &limits.fragmented_datagrams})
        *limit = (*limit + settings.count - 1) / settings.count;

    for (setup.index = 0; setup.index < settings.count; ++setup.index) {
        Member& member = *members_.emplace_back(std::make_unique<Member>(
            steering_ ? steering_->outlet(setup.index) : *ports[setup.index]));
        member.thread = std::jthread([this, &member, &alerts, setup]() mutable {
            if (!cores_.empty()) run_on({&cores_[setup.index], 1});
            member.work(alerts, std::move(setup));
        });
    }
}

Crew::~Crew() = default;

void Crew::steer(const std::function<void()>& on_turn) {
    if (cores_.size() > size()) run_on({&cores_[size()], 1});
    source_.attach();
    while (steering_->turn()) {
        has_steered_.store(true, std::memory_order_relaxed);
        if (on_turn) on_turn();
    }
}

void Crew::visit(std::size_t worker, const Errand& errand) {
    Member& member = *members_[worker];
    const std::lock_guard alone(member.visitor);
    member.errand = &errand;
    member.port.wake();
    std::unique_lock lock(member.mutex);
    member.changed.wait(lock, [&] { return member.errand == nullptr || member.has_ended; });
    if (member.errand.exchange(nullptr) != nullptr) errand(*member.worker);
}

void Crew::visit_all(const Errand& errand) {
    for (std::size_t worker = 0; worker < size(); ++worker) visit(worker, errand);
}

Totals Crew::totals() {
    Totals sum;
    visit_all([&](Worker& worker) { sum += worker.totals(); });
    return sum;
}

bool Crew::has_advanced() {
    const auto has_turned = [](const auto& member) { return member->has_turned.load(); };
    if ((steering_ && !has_steered_) || !std::ranges::all_of(members_, has_turned)) return false;
    has_steered_ = false;
    for (const auto& member : members_) member->has_turned = false;
    return true;
}

void Crew::join() {
    for (const auto& member : members_) member->thread.join();
}

}  // namespace fyke

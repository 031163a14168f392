// Workers, each on a thread of its own.
//
// A worker shares nothing that another thread could read or change. To do either, that thread sends
// it an errand, which it runs between two bursts; an idle worker is woken for it.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "daemon/ports/steering.h"
#include "daemon/settings/settings.h"
#include "daemon/worker/worker.h"

namespace fyke {

// As the settings have it, for a lone worker or for a crew.
WorkerSetup worker_setup(const Settings& settings, std::shared_ptr<const RuleSet> rules,
                         BpfFilter filter, std::span<const std::string_view> captures = {});

class Crew {
public:
    using Errand = std::function<void(Worker&)>;

    // With a port for each worker, or with one port to be shared out by steer(). The limits on
    // flows and memory are shared out too.
    Crew(std::span<Port* const> ports, AlertWriter& alerts, WorkerSetup setup,
         const WorkerSettings& settings);
    ~Crew();

    std::size_t size() const { return members_.size(); }
    bool needs_steering() const { return steering_ != nullptr; }

    // Shares the port out until it ends, on the calling thread, which is told of each turn.
    void steer(const std::function<void()>& on_turn = {});

    // These return when the errand is done, and work after the workers have ended too.
    void visit(std::size_t worker, const Errand& errand);
    void visit_all(const Errand& errand);
    Totals totals();

    // Whether every thread has taken a turn since this last said yes. For one caller.
    bool has_advanced();

    // Waits until the ports have ended, and all that the flows held has been judged.
    void join();

private:
    struct Member;

    Port& source_;
    std::vector<std::size_t> cores_;
    std::unique_ptr<Steering> steering_;
    std::atomic<bool> has_steered_ = false;
    std::vector<std::unique_ptr<Member>> members_;
};

}  // namespace fyke

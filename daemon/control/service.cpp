#include "daemon/control/service.h"

#include <fmt/core.h>
#include <poll.h>

#include <condition_variable>

#include "daemon/control/http.h"
#include "daemon/control/queries.h"
#include "daemon/control/server.h"
#include "daemon/control/status.h"
#include "daemon/control/supervisor.h"
#include "daemon/system/log.h"
#include "daemon/system/signals.h"
#include "daemon/worker/stats_record.h"
#include "engine/base/text.h"
#include "engine/compile/rule_set.h"

namespace fyke {
namespace {

constexpr std::chrono::milliseconds metrics_lifetime{250};

WorkerSetup live_setup(const Configuration& configuration, BpfFilter filter) {
    WorkerSetup setup =
        worker_setup(configuration.settings, configuration.rules, std::move(filter));
    setup.options.stopwatch = [] { return std::chrono::steady_clock::now().time_since_epoch(); };
    return setup;
}

class Daemon {
public:
    Daemon(ServicePlan& plan, BpfFilter filter)
        : plan_(plan),
          settings_(plan.configuration.settings),
          ports_(plan.ports),
          pool_(ports_.queues(), plan.alerts, live_setup(plan.configuration, std::move(filter)),
                settings_.workers),
          reloader_(pool_, ports_, std::move(plan.configuration), plan.reconfigure),
          supervisor_(pool_, ports_) {
        if (pool_.needs_steering()) steerer_ = std::jthread([this] { pool_.steer(); });
        set_monitoring(settings_.monitor);
    }

    Result<Totals> run() {
        const auto served = serve();
        ports_.drain();
        pool_.join();
        control_server_.reset();
        http_server_.reset();
        if (!reloader_.save_lists() && served) return fail("not every dataset could be saved");
        return served.map([&] {
            Totals totals = pool_.totals();
            totals.ports = ports_.counts();
            return totals;
        });
    }

private:
    Result<void> serve() {
        if (auto taken = ports_.take_over(); !taken) return taken;
        if (const auto& control = plan_.listeners.control)
            control_server_.emplace(control->listener(), "\n", [this](std::string_view line) {
                return encode(answer(decode_request(line)));
            });
        if (plan_.listeners.metrics)
            http_server_.emplace(
                plan_.listeners.metrics, "\r\n\r\n", [this](std::string_view head) {
                    return answer_http(head, std::bind_front(&Daemon::route, this));
                });
        announce();
        tell_systemd("READY=1");
        std::jthread recorder;
        if (settings_.alerts.records.any())
            recorder = std::jthread(std::bind_front(&Daemon::make_timely_records, this));

        while (!stop_requested()) {
            poll(nullptr, 0, Supervisor::period.count());  // A signal cuts it short.
            if (auto checked = supervisor_.check(); !checked) return checked;
            const bool is_reloading =
                signalled_reload_.valid() &&
                signalled_reload_.wait_for(std::chrono::seconds(0)) != std::future_status::ready;
            if (!is_reloading && take_reload_request())
                signalled_reload_ =
                    std::async(std::launch::async, &Reloader::reload, &reloader_, false);
        }
        tell_systemd("STOPPING=1");
        return {};
    }

    // Those that are due by the clock, whether or not packets come.
    void make_timely_records(const std::stop_token& stop) {
        using namespace std::chrono_literals;
        const RecordSettings& records = settings_.alerts.records;
        std::mutex mutex;
        std::unique_lock lock(mutex);
        std::condition_variable_any sleep;
        for (auto passed = 1s;
             !sleep.wait_for(lock, stop, 1s, [&] { return stop.stop_requested(); }); ++passed) {
            const Time now = std::chrono::system_clock::now();
            for (std::size_t i = 0; i < pool_.size(); ++i)
                for (bool has_more = true; has_more && !stop.stop_requested();)
                    pool_.visit(i, [&](Worker& worker) { has_more = worker.expire_flows(now); });
            if (!records.stats || passed % records.stats_interval != 0s) continue;
            const ServiceStatus present = status();
            plan_.alerts.push_stats(stats_record(
                present.totals,
                {present.uptime, present.rules, present.open_flows, present.flow_memory}));
        }
    }

    void announce() const {
        if (pool_.size() > 1)
            log_info(fmt::format("{} workers, steered by {}", pool_.size(),
                                 pool_.needs_steering() ? "software" : "the ports"));
        if (settings_.metrics)
            log_info(
                fmt::format("metrics at http://{}/metrics", endpoint_text(*settings_.metrics)));
        if (is_monitoring_) log_info("monitor mode: nothing will be blocked");
        std::ranges::for_each(ports_.describe(), log_info);
    }

    ControlReply answer(const ControlRequest& request) {
        if (request.verb == "reload") return reloader_.reload(request.has("force"));
        if (request.verb == "stats")
            return {.output = request.has("json") ? status_json(status()) : status_text(status())};
        if (request.verb == "flows") return list_flows(pool_, request);
        if (request.verb == "rules") return list_rules(pool_, reloader_.rules(), request);
        if (request.verb == "unblock") return logged(unblock_flows(pool_, ports_, request));
        if (request.verb == "add" || request.verb == "remove")
            return logged(reloader_.change_list(request));
        if (request.verb != "monitor")
            return ControlReply::refusal(
                fmt::format("'{:.40}' is not a request", printable(request.verb)));
        const bool is_switched = request.has("on") || request.has("off");
        if (is_switched) set_monitoring(request.has("on"));
        const ControlReply reply{
            .output = fmt::format("monitor mode is {}\n", is_monitoring_ ? "on" : "off")};
        return is_switched ? logged(reply) : reply;
    }

    // What weakens the sensor leaves a trace, even under -q.
    static ControlReply logged(ControlReply reply) {
        if (reply.status == 0) log_warning(fmt::format("on request: {}", trim(reply.output)));
        return reply;
    }

    HttpReply route(std::string_view path) {
        if (path == "/metrics") return {200, recent_metrics()};
        if (path != "/health") return {404, "try /metrics or /health\n"};
        std::string problems;
        for (const std::string& problem : supervisor_.health().problems)
            problems += printable(problem) + "\n";
        for (const std::string& fault : plan_.alerts.faults()) problems += printable(fault) + "\n";
        return problems.empty() ? HttpReply{200, "ok\n"} : HttpReply{503, problems};
    }

    // Anyone who can reach the port may ask, and each fresh answer interrupts every worker.
    std::string recent_metrics() {
        const std::lock_guard lock(metrics_mutex_);
        if (std::chrono::steady_clock::now() >= metrics_expiry_) {
            metrics_ = status_metrics(status());
            metrics_expiry_ = std::chrono::steady_clock::now() + metrics_lifetime;
        }
        return metrics_;
    }

    void set_monitoring(bool is_on) {
        const std::lock_guard lock(switching_);
        pool_.visit_all([&](Worker& worker) { worker.set_monitoring(is_on); });
        ports_.set_shedding(is_on || settings_.pipeline.fail == Fail::open);
        if (is_on) ports_.unmark(FlowMark::blocked, AddressSet::all()).map_error(log_error);
        is_monitoring_ = is_on;
    }

    ServiceStatus status() {
        Health health = supervisor_.health();
        ServiceStatus now{.device = &plan_.circuit,
                          .rules = reloader_.rules()->size(),
                          .reloads = reloader_.reloads(),
                          .failed_reloads = reloader_.failures(),
                          .is_inline = settings_.pipeline.is_inline,
                          .is_monitoring = is_monitoring_,
                          .uptime = health.uptime,
                          .forwarded_a_second = health.forwarded_a_second,
                          .links = std::move(health.links)};
        pool_.visit_all([&](Worker& worker) {
            now.totals += worker.totals();
            now.inspected.push_back(worker.pipeline().counters().received);
            now.open_flows += worker.pipeline().open_flows();
            now.flow_memory += worker.pipeline().memory_in_use();
        });
        now.totals.ports = ports_.counts();
        now.totals.alerts_lost = plan_.alerts.lost();
        now.totals.records = plan_.alerts.records();
        now.totals.records_lost = plan_.alerts.records_lost();
        if (plan_.files != nullptr) {
            now.totals.files_stored = plan_.files->stored();
            now.totals.files_lost = plan_.files->losses();
        }
        return now;
    }

    const ServicePlan& plan_;
    const Settings settings_;
    LivePorts& ports_;
    WorkerPool pool_;
    std::jthread steerer_;
    Reloader reloader_;
    Supervisor supervisor_;
    std::mutex switching_;
    std::atomic<bool> is_monitoring_ = false;
    std::mutex metrics_mutex_;
    std::string metrics_;
    std::chrono::steady_clock::time_point metrics_expiry_{};
    std::future<ControlReply> signalled_reload_;
    std::optional<RequestServer> control_server_;
    std::optional<RequestServer> http_server_;
};

}  // namespace

Result<Listeners> Listeners::open(const Settings& settings) {
    const bool is_default = settings.control_socket.empty();
    auto control = ControlSocket::claim(is_default ? std::string(default_control_socket)
                                                   : settings.control_socket);
    if (!control && !(is_default && control.error().is_out_of_reach))
        return fail(control.error().message);
    if (!control)
        log_warning(control.error().message +
                    "; for `fyke ctl` to reach this fyke, name one with --socket");
    auto metrics = settings.metrics ? listen_on(*settings.metrics) : Descriptor();
    if (!metrics) return fail(metrics.error());
    return Listeners{control ? std::optional(std::move(*control)) : std::nullopt,
                     std::move(*metrics)};
}

Result<Totals> run_service(ServicePlan plan) {
    const Settings& settings = plan.configuration.settings;
    auto filter = BpfFilter::compile(settings.bpf, settings.pipeline.tunnel_ports);
    if (!filter) return fail(filter.error());
    return Daemon(plan, std::move(*filter)).run();
}

}  // namespace fyke

#include "daemon/control/status.h"

#include <fmt/core.h>

#include <numeric>

#include "daemon/system/json.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

// One number, or one for each value of a label. JSON and Prometheus both print this table.
struct Figure {
    std::string_view key;     // In JSON.
    std::string_view metric;  // A counter if it ends in _total.
    std::string_view help;
    std::uint64_t value = 0;
    std::string_view label{};
    std::vector<std::pair<std::string, std::uint64_t>> parts{};
};

auto parts_of(const std::vector<Count>& counts) {
    decltype(Figure::parts) parts;
    for (const auto& [name, value] : counts) parts.emplace_back(name, value);
    return parts;
}

std::vector<Figure> figures_of(const ServiceStatus& status) {
    const Totals& totals = status.totals;
    const Counters& counters = totals.pipeline;
    const DeviceCounters& device = *status.device;
    decltype(Figure::parts) links, workers;
    for (const LinkState& link : status.links) links.emplace_back(link.port, link.is_up);
    for (const std::uint64_t count : status.inspected)
        workers.emplace_back(std::to_string(workers.size()), count);
    return {
        {"received", "packets_received_total", "Packets that came to a port.", totals.received()},
        {"forwarded", "packets_forwarded_total", "Packets sent on, or taken in by a listener.",
         totals.forwarded()},
        {"drops", "packets_dropped_total", "Packets dropped, by fyke or by a port.", 0, "reason",
         parts_of(totals.drops())},
        {"would_drop", "packets_would_drop_total", "Packets that only monitor mode let through.",
         counters.spared},
        {"filtered", "packets_filtered_total", "Packets that the BPF filter left uninspected.",
         totals.filtered},
        {"bypassed", "packets_bypassed_total", "Packets of listed networks, left uninspected.",
         totals.bypassed},
        {"shed", "packets_shed_total", "Packets that overload left uninspected.",
         totals.ports->shed},
        {"resets_lost", "resets_lost_total", "Resets that could not be sent.",
         totals.ports->resets_lost},
        {"workers", "packets_inspected_total", "Packets that each worker inspected.", 0, "worker",
         workers},
        {"malformed", "packets_malformed_total", "Packets that could not be decoded.", 0, "defect",
         parts_of(defects_by_kind(counters))},
        {"bad_checksums", "bad_checksums_total", "Packets with a bad checksum.",
         counters.bad_checksums},
        {"bytes", "bytes_total", "Bytes of the packets that were inspected.", counters.bytes},
        {"encrypted_bytes", "encrypted_bytes_total", "Bytes of ciphertext that no rule was shown.",
         counters.encrypted_bytes},
        {"uninspected_bytes", "uninspected_bytes_total",
         "Bytes that were to be inspected and were not.", totals.uninspected_bytes()},
        {"events", "events_total", "Packets that were ambiguous.", 0, "event",
         parts_of(events_by_name(counters))},
        {"limit_hits", "limit_hits_total", "Times that inspection ran into a limit.", 0, "limit",
         parts_of(limit_hits(counters))},
        {"flows", "flows_total", "Flows started.", counters.flows},
        {"open_flows", "open_flows", "Flows that are remembered now.", status.open_flows},
        {"flow_memory", "flow_memory_bytes", "What flows and fragments hold.", status.flow_memory},
        {"alerts", "alerts_total", "Alerts raised.", counters.alerts},
        {"alerts_lost", "alerts_lost_total", "Alerts that could not be written.",
         totals.alerts_lost},
        {"records", "records_total", "Records made beside alerts.", totals.records},
        {"records_lost", "records_lost_total", "Records that could not be written.",
         totals.records_lost},
        {"files_stored", "files_stored_total", "Files that rules have stored.",
         totals.files_stored},
        {"files_lost", "files_lost_total", "Files that rules asked for, and that were not stored.",
         0, "cause", parts_of(totals.files_lost)},
        {"rules", "rules", "Rules that are running.", status.rules},
        {"reloads", "reloads_total", "Reloads that took effect.", status.reloads},
        {"failed_reloads", "failed_reloads_total", "Reloads that kept the old rules.",
         status.failed_reloads},
        {"monitoring", "monitoring", "1 in monitor mode.", status.is_monitoring},
        {"links", "link_up", "1 if the port has a link.", 0, "port", links},
        {"circuit_jobs", "circuit_jobs_total", "Scan jobs meant for a circuit.", device.jobs},
        {"circuit_faults", "circuit_faults_total", "Times that software took over from a circuit.",
         device.timeouts + device.other_faults},
        {"circuit_unanswered", "circuit_unanswered_total",
         "Jobs that software scanned because a circuit had failed.", device.unanswered},
        {"uptime", "uptime_seconds", "Time since the ports were opened.",
         static_cast<std::uint64_t>(status.uptime.count())},
    };
}

// The format has just three escapes, and printable() leaves no newline.
std::string label_value(std::string_view text) {
    std::string escaped;
    for (const char byte : printable(text)) {
        if (byte == '"' || byte == '\\') escaped += '\\';
        escaped += byte;
    }
    return escaped;
}

std::string latency_metric(const Latencies& latencies) {
    constexpr std::string_view name = "fyke_latency_seconds";
    std::string text = fmt::format(
        "# HELP {0} From taking a packet off its ring to sending or dropping it.\n# TYPE {0} "
        "histogram\n",
        name);
    std::uint64_t count = 0;
    for (std::size_t i = 0; i < Latencies::bounds_us.size(); ++i)
        text += fmt::format("{}_bucket{{le=\"{}\"}} {}\n", name,
                            static_cast<double>(Latencies::bounds_us[i]) / 1e6,
                            count += latencies.frames[i]);
    return text + fmt::format("{0}_bucket{{le=\"+Inf\"}} {1}\n{0}_sum {2}\n{0}_count {1}\n", name,
                              count + latencies.frames.back(),
                              std::chrono::duration<double>(latencies.sum).count());
}

std::uint64_t mean_microseconds(const Latencies& latencies) {
    const auto count =
        std::accumulate(latencies.frames.begin(), latencies.frames.end(), std::uint64_t{0});
    return static_cast<std::uint64_t>(latencies.sum.count()) / 1000 /
           std::max<std::uint64_t>(count, 1);
}

std::string_view mode_of(const ServiceStatus& status) {
    return !status.is_inline ? "listening" : status.is_monitoring ? "monitoring" : "inline";
}

}  // namespace

std::string status_text(const ServiceStatus& status) {
    const auto seconds = status.uptime.count();
    std::string text = fmt::format("{}, up {}d {:02}:{:02}:{:02}", mode_of(status), seconds / 86400,
                                   seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    for (const LinkState& link : status.links)
        text += fmt::format("; {} {}", printable(link.port), link.is_up ? "up" : "DOWN");
    std::string shares;
    for (const std::uint64_t count : status.inspected)
        shares += fmt::format("{}{}", shares.empty() ? "packets: " : ", ", count);

    const std::vector<std::string> own{
        summary_row("open flows", status.open_flows,
                    fmt::format("in {} KiB", status.flow_memory >> 10)),
        summary_row("forwarded a second", status.forwarded_a_second),
        summary_row("mean latency", mean_microseconds(status.totals.ports->latencies),
                    "microseconds"),
        summary_row("workers", status.inspected.size(), shares),
        summary_row("rules", status.rules),
        summary_row("reloads", status.reloads,
                    status.failed_reloads > 0
                        ? fmt::format("and {} that failed", status.failed_reloads)
                        : "")};
    for (const auto& lines : {summary(status.totals), summary(*status.device), own})
        for (const std::string& line : lines) text += "\n" + line;
    return text + "\n";
}

std::string status_json(const ServiceStatus& status) {
    JsonWriter json;
    json.start_object().member("mode", mode_of(status)).member("dropped", status.totals.dropped());
    for (const Figure& figure : figures_of(status)) {
        if (figure.label.empty()) {
            json.member(figure.key, figure.value);
            continue;
        }
        json.key(figure.key).start_object();
        for (const auto& [name, value] : figure.parts) json.value(name).value(value);
        json.end_object();
    }
    return json.end_object().text() + '\n';
}

std::string status_metrics(const ServiceStatus& status) {
    std::string text;
    for (const Figure& figure : figures_of(status)) {
        text += fmt::format("# HELP fyke_{0} {1}\n# TYPE fyke_{0} {2}\n", figure.metric,
                            figure.help, figure.metric.ends_with("_total") ? "counter" : "gauge");
        if (figure.label.empty()) text += fmt::format("fyke_{} {}\n", figure.metric, figure.value);
        for (const auto& [name, value] : figure.parts)
            text += fmt::format("fyke_{}{{{}=\"{}\"}} {}\n", figure.metric, figure.label,
                                label_value(name), value);
    }
    return text + latency_metric(status.totals.ports->latencies);
}

}  // namespace fyke

#include "daemon/worker/totals.h"

#include <fmt/core.h>

namespace fyke {
namespace {

struct Breakdown {
    std::uint64_t sum = 0;
    std::string parts;
};

Breakdown break_down(const std::vector<Count>& counts) {
    Breakdown result;
    for (const auto& [name, value] : counts) {
        if (value == 0) continue;
        result.parts += fmt::format("{}{} {}", result.sum > 0 ? ", " : "", name, value);
        result.sum += value;
    }
    return result;
}

}  // namespace

std::uint64_t Totals::received() const { return forwarded() + dropped(); }

std::uint64_t Totals::forwarded() const {
    return ports ? ports->forwarded : pipeline.forwarded + filtered + bypassed;
}

std::uint64_t Totals::dropped() const { return break_down(drops()).sum; }

std::vector<Count> Totals::drops() const {
    std::vector<Count> all = drops_by_reason(pipeline);
    if (ports)
        all.insert(all.end(), {{"receive_ring_full", ports->receive_ring_full},
                               {"receive_error", ports->receive_error},
                               {"oversized", ports->oversized},
                               {"congestion", ports->congestion},
                               {"link_down", ports->link_down},
                               {"send_failed", ports->send_failed}});
    return all;
}

std::uint64_t Totals::uninspected_bytes() const {
    return pipeline.uninspected_bytes + (ports ? ports->shed_bytes : 0);
}

Totals& Totals::operator+=(const Totals& other) {
    pipeline += other.pipeline;
    filtered += other.filtered;
    bypassed += other.bypassed;
    alerts_lost += other.alerts_lost;
    tagged_saved += other.tagged_saved;
    tagged_lost += other.tagged_lost;
    return *this;
}

std::string summary_row(std::string_view name, std::uint64_t value, std::string_view remark) {
    return fmt::format("{:<18}{:>12}{}{}", name, value, remark.empty() ? "" : "  ", remark);
}

std::vector<std::string> summary(const Totals& totals) {
    const Counters& counters = totals.pipeline;
    const Breakdown drops = break_down(totals.drops());
    const Breakdown defects = break_down(defects_by_kind(counters));
    const Breakdown events = break_down(events_by_name(counters));
    const Breakdown limits = break_down(limit_hits(counters));

    std::vector<std::string> lines{summary_row("received", totals.received()),
                                   summary_row("forwarded", totals.forwarded()),
                                   summary_row("dropped", drops.sum, drops.parts),
                                   summary_row("bytes", counters.bytes),
                                   summary_row("flows", counters.flows),
                                   summary_row("alerts", counters.alerts)};
    const auto if_any = [&](std::string_view name, std::uint64_t value, std::string_view remark) {
        if (value > 0) lines.push_back(summary_row(name, value, remark));
    };
    if_any("alerts lost", totals.alerts_lost, "");
    if_any("records", totals.records, "");
    if_any("records lost", totals.records_lost, "");
    if_any("tagged saved", totals.tagged_saved, "");
    if_any("tagged lost", totals.tagged_lost, "");
    const Breakdown files_lost = break_down(totals.files_lost);
    if_any("files stored", totals.files_stored, "");
    if_any("files not stored", files_lost.sum, files_lost.parts);
    if_any("filtered", totals.filtered, "");
    if_any("bypassed", totals.bypassed, "");
    if_any("shed", totals.ports ? totals.ports->shed : 0, "");
    if_any("resets lost", totals.ports ? totals.ports->resets_lost : 0, "");
    if_any("would drop", counters.spared, "");
    if_any("malformed", defects.sum, defects.parts);
    if_any("bad checksums", counters.bad_checksums, "");
    if_any("events", events.sum, events.parts);
    if_any("limit hits", limits.sum, limits.parts);
    if_any("encrypted bytes", counters.encrypted_bytes, "");
    if_any("uninspected bytes", totals.uninspected_bytes(), "");
    return lines;
}

std::vector<std::string> summary(const DeviceCounters& counters) {
    if (counters.jobs == 0) return {};
    const Breakdown redone = break_down({{"overflowed", counters.overflowed},
                                         {"too_long", counters.too_long},
                                         {"unanswered", counters.unanswered},
                                         {"reloading", counters.reloading}});
    const Breakdown left = break_down({{"busy", counters.regex_busy},
                                       {"partial", counters.regex_partial},
                                       {"missing", counters.regex_missing}});
    const Breakdown faults =
        break_down({{"timeouts", counters.timeouts}, {"other", counters.other_faults}});

    std::vector<std::string> lines{summary_row("circuit jobs", counters.jobs),
                                   summary_row("jobs redone", redone.sum, redone.parts)};
    if (counters.bytes > 0) {
        const double pace =
            static_cast<double>(counters.busy_clocks) / static_cast<double>(counters.bytes);
        lines.push_back(summary_row("circuit bytes", counters.bytes));
        lines.push_back(summary_row("circuit cycles", counters.busy_clocks,
                                    fmt::format("{:.2f} cycles a byte", pace)));
    }
    if (counters.regex_answered + left.sum > 0) {
        lines.push_back(summary_row("regex jobs done", counters.regex_answered));
        lines.push_back(summary_row("regex jobs left", left.sum, left.parts));
    }
    if (counters.audited > 0) lines.push_back(summary_row("jobs audited", counters.audited));
    if (faults.sum > 0) {
        lines.push_back(summary_row("circuit faults", faults.sum, faults.parts));
        lines.push_back(summary_row("circuit back", counters.recoveries));
    }
    return lines;
}

}  // namespace fyke

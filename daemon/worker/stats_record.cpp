#include "daemon/worker/stats_record.h"

#include <numeric>

namespace fyke {
namespace {

void write_counts(std::string_view key, std::span<const Count> counts, RecordWriter& out) {
    out.object(key, [&] {
        for (const auto& [name, value] : counts) out.count(name, value);
    });
}

void write_counts(std::string_view key, std::initializer_list<Count> counts, RecordWriter& out) {
    write_counts(key, std::span(counts), out);
}

void write_suricatas(const Totals& totals, const Gauges& gauges, RecordWriter& out) {
    const Counters& counters = totals.pipeline;
    const auto events = [&](Anomaly kind) {
        return counters.events[static_cast<std::size_t>(kind)];
    };
    out.number("uptime", gauges.uptime.count());
    if (totals.ports)
        write_counts("capture",
                     {{"kernel_packets", totals.received()},
                      {"kernel_drops", totals.ports->receive_ring_full},
                      {"errors", totals.ports->receive_error}},
                     out);
    write_counts("decoder",
                 {{"pkts", counters.received},
                  {"bytes", counters.bytes},
                  {"invalid", std::reduce(counters.defects.begin(), counters.defects.end())},
                  {"avg_pkt_size", counters.bytes / std::max<std::uint64_t>(counters.received, 1)}},
                 out);
    write_counts("ips", {{"accepted", totals.forwarded()}, {"blocked", counters.dropped()}}, out);
    write_counts("flow",
                 {{"total", counters.flows},
                  {"active", gauges.open_flows},
                  {"memuse", gauges.flow_memory},
                  {"memcap", counters.limits[static_cast<std::size_t>(Limit::flows)]}},
                 out);
    write_counts("tcp",
                 {{"reassembly_gap", events(Anomaly::tcp_gap_skipped)},
                  {"overlap_diff_data", events(Anomaly::tcp_conflict)},
                  {"urg", events(Anomaly::tcp_urgent)}},
                 out);
    out.object("detect", [&] {
        out.array("engines", [&] {
            write_counts({}, {{"id", 0}, {"rules_loaded", gauges.rules}}, out);
        });
        out.count("alert", counters.alerts);
        out.count("alert_queue_overflow", totals.alerts_lost);
    });
}

void write_own(const Totals& totals, RecordWriter& out) {
    const Counters& counters = totals.pipeline;
    out.count("received", totals.received());
    out.count("records", totals.records);
    out.count("records_lost", totals.records_lost);
    out.count("shed", totals.ports ? totals.ports->shed : 0);
    out.count("would_drop", counters.spared);
    out.count("bad_checksums", counters.bad_checksums);
    out.count("encrypted_bytes", counters.encrypted_bytes);
    out.count("uninspected_bytes", totals.uninspected_bytes());
    write_counts("dropped", totals.drops(), out);
    write_counts("malformed", defects_by_kind(counters), out);
    write_counts("events", events_by_name(counters), out);
    write_counts("limit_hits", limit_hits(counters), out);
}

}  // namespace

std::vector<std::uint8_t> stats_record(const Totals& totals, const Gauges& gauges) {
    RecordWriter out;
    out.object("stats", [&] { write_suricatas(totals, gauges, out); });
    out.object("fyke", [&] { write_own(totals, out); });
    return {out.bytes().begin(), out.bytes().end()};
}

}  // namespace fyke

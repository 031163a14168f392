// Settings, alert logs, the control socket's messages, and what a device answers.
#include <algorithm>
#include <array>
#include <cstring>

#include "daemon/control/protocol.h"
#include "daemon/devices/packets.h"
#include "daemon/inspect/read/decoder.h"
#include "daemon/log/format.h"
#include "daemon/settings/service_keys.h"
#include "daemon/settings/settings.h"
#include "daemon/system/file.h"
#include "tests/fuzz/targets.h"
#include "tests/support/frames.h"

namespace fyke::testing {
namespace {

void fuzz_settings(std::string_view input) {
    const SourceFile file{"fyke.yaml", std::string(input)};
    const auto settings = make_settings(&file, {});
    if (settings) return;
    require(!settings.error().empty(), "a refusal has a cause");
    for (const Diagnostic& diagnostic : settings.error())
        require(render(diagnostic).find('\x1B') == std::string::npos, "text stays text");
}

Seeds settings_seeds() {
    Seeds seeds{
        "variables: {A: [1.2.3.4, '!$B']}\nports: ['a:0000:01:00.0', 'net_null0,x=1']\n"
        "tuning: {drop: [1:2-1:3, {class: c}], suppress: [{sid: 1, source: '::1'}]}\n"
        "workers: {cores: [1-2]}\nmetrics: '[::1]:9'\nbypass: [10.0.0.0/8]\n"
        "alerts: {redis: 'redis://u:p%41@h:1?stream=s', syslog: 'h:514'}\n",
        "%YAML 1.1\n---\nvars:\n  address-groups: {HOME_NET: '[10.0.0.0/8]', A: '!$HOME_NET'}\n"
        "  port-groups: {P: '80,90:'}\ndefault-rule-path: rules\nrule-files: [a.rules]\n"
        "default-log-dir: logs\noutputs:\n  - fast: {enabled: yes, filename: fast.log}\n"
        "  - eve-log: {enabled: yes, types: [{alert: {payload: yes}}, dns]}\n",
        "%YAML 1.1\n---\naf-packet:\n  - {interface: a, copy-mode: ips, copy-iface: b}\n"
        "stream: {memcap: 64mb, reassembly: {depth: 1mb}}\nflow-timeouts.tcp.established: 60\n"
        "datasets:\n  names: {type: string, load: names.lst}\n"
        "reputation-categories-file: kinds.txt\nreputation-files: [a.list]\n"};
    const std::string reference = read_file(FYKE_SOURCE_DIR "/config/fyke.yaml").value();
    for (std::size_t at = 0, end = 0; at < reference.size(); at = end + 2) {
        end = std::min(reference.find("\n\n", at), reference.size());
        seeds.push_back(reference.substr(at, end - at));
    }
    return seeds;
}

constexpr std::array log_formats{AlertFormat::fast, AlertFormat::full,     AlertFormat::csv,
                                 AlertFormat::json, AlertFormat::unified2, AlertFormat::pcapng,
                                 AlertFormat::eve,  AlertFormat::syslog};

std::string written_as(AlertFormat format, const LoggedAlert& alert) {
    std::string log;
    AlertEncoder(format, {.has_payload = true}, {.utc = true}).append(log, alert);
    return log;
}

// Whatever is read can be written again, in any format.
void fuzz_logs(std::string_view input) {
    const std::string padded = std::string(input) + std::string(JsonReader::padding, ' ');
    LogDecoder decoder({.utc = true}, Time(std::chrono::seconds(1'700'000'000)));
    LoggedAlert alert;
    for (std::string_view rest(padded.data(), input.size()); !rest.empty();) {
        const LogPiece piece = decoder.take(rest, Supply::ended, alert);
        require(piece.kind != LogPiece::Kind::incomplete && piece.length <= rest.size(),
                "a log that has ended is read to its end");
        rest.remove_prefix(piece.length);
        if (piece.kind != LogPiece::Kind::alert) continue;
        unpack_excerpts(alert["matches"]);
        for (const AlertFormat format : log_formats) written_as(format, alert);
        require(std::ranges::count(written_as(AlertFormat::json, alert), '\n') == 1,
                "an alert is one line");
    }
}

Seeds log_seeds() {
    LoggedAlert alert;
    alert.time = Time(std::chrono::seconds(1'700'000'000));
    alert.set("rule", "1:7:2");
    alert.set("msg", "a \"b\"");
    alert.set("proto", "UDP");
    alert.set("src_ap", "10.0.0.1:1");
    alert.set("dst_ap", "10.0.0.2:2");
    alert.set("matches", "pkt_data 0 AAEC 0-2");
    alert.set("b64_packet", "AgAAAAACAgAAAAABCABFAAAdAAEAAEARZs0KAAABCgAAAgABAAIACQAAeA==");
    Seeds seeds;
    for (const AlertFormat format : log_formats) seeds.push_back(written_as(format, alert));
    return seeds;
}

void fuzz_control(std::string_view input) {
    const ControlRequest request = decode_request(input.substr(0, input.find('\n')));
    require(std::ranges::count(encode(request), '\n') == 1, "a request is one line");
    for (const auto& [name, value] : request.options)
        if (const auto networks = parse_networks(value); !networks)
            require(
                ControlReply::refusal(networks.error()).messages.find('\x1B') == std::string::npos,
                "text stays text");
    if (const auto reply = decode_reply(input))
        require(decode_reply(encode(*reply)).value_or(ControlReply{}).output == reply->output,
                "a reply survives being sent on");
}

Seeds control_seeds() {
    return {"flows json limit=5 address=[10.0.0.0/8,!10.1.0.0/16,::1]\n", "2 3\nabcoutput"};
}

// No answer that is believed names a job, a pattern or an offset that cannot be.
void fuzz_device(std::string_view input) {
    static const PatternSet set{
        {{.text = "ab"}, {Pattern::Kind::regex, "8c"}}, {{0}, {1}}, std::vector<Gate>{}};
    static const Design design = make_design(set, Architecture::fitted).value();
    const std::vector<Job> jobs{{0, as_bytes("abc"), true, false, 0},
                                {1, as_bytes("12345678c"), true, true, 1}};
    std::vector<std::uint64_t> records(input.size() / 8);
    if (!records.empty()) std::memcpy(records.data(), input.data(), records.size() * 8);
    for (const bool is_gated : {false, true}) {
        const JobCodec codec(design, set, is_gated);
        JobPacket packet;
        codec.pack(jobs, packet);
        std::vector<Hit> hits;
        PacketNotes notes;
        if (!codec.decode(packet, records, hits, notes)) continue;
        std::erase(hits, Hit{1, regexes_scanned, 0});
        for (const Hit& hit : hits)
            require(hit.tag < 2 && hit.pattern == hit.tag && hit.end <= jobs[hit.tag].bytes.size(),
                    "a hit lies within its job");
    }
}

Seeds device_seeds() {
    return {little(WireRecord::of_candidate(0, {2, 1}).word, 8) +
            little(WireRecord::of_accept(1, 0, 8).word, 8) +
            little(WireRecord::of_outcome(1, JobOutcome::answered).word, 8) +
            little(WireRecord::of_close(0, 3).word, 8)};
}

}  // namespace

std::vector<FuzzTarget> daemon_targets() {
    return {{"settings", fuzz_settings, settings_seeds},
            {"logs", fuzz_logs, log_seeds},
            {"control", fuzz_control, control_seeds},
            {"device", fuzz_device, device_seeds}};
}

}  // namespace fyke::testing

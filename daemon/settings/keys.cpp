#include "daemon/settings/keys.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "daemon/settings/list_reader.h"
#include "daemon/settings/service_keys.h"
#include "daemon/settings/tuning_keys.h"
#include "daemon/settings/values.h"
#include "engine/base/text.h"
#include "engine/rule/anomaly_rules.h"

namespace fyke {
namespace {

using Shape = SettingKey::Shape;
using Text = std::string_view;

constexpr std::size_t kib = 1 << 10, mib = 1 << 20, gib = 1 << 30;

template <typename Value>
Result<void> store(Value& field, const Result<Value>& parsed) {
    if (!parsed) return fail(parsed.error());
    field = *parsed;
    return {};
}

Result<void> store(std::string& field, Text text) {
    field = text;
    return {};
}

Result<void> append(std::vector<std::string>& list, Text text) {
    if (text.empty()) return fail("an item is empty");
    list.emplace_back(text);
    return {};
}

Result<void> add_variable(Settings& settings, Text text) {
    const std::size_t equals = text.find('=');
    Text name = trim(text.substr(0, equals));
    if (name.starts_with('$')) name.remove_prefix(1);
    const Text value = equals == Text::npos ? "" : trim(text.substr(equals + 1));
    if (name.empty() || value.empty())
        return fail(fmt::format("expected a name and a value, as in HOME_NET=any, not '{}'", text));
    std::erase_if(settings.variables, [&](const Variable& old) { return old.name == name; });
    settings.variables.push_back({std::string(name), std::string(value)});
    return {};
}

Result<void> add_ports(Settings& settings, Text text) {
    return parse_port_pair(text).map([&](const PortPair& pair) { settings.ports.push_back(pair); });
}

Result<void> add_format(Settings& settings, Text text) {
    return parse_alert_format(text).map([&](std::optional<AlertFormat> format) {
        if (!format) return;
        std::erase(settings.alerts.formats, *format);
        settings.alerts.formats.push_back(*format);
    });
}

Result<void> add_events(AnomalySet& events, Text text) {
    for (const Text name : split(text, ",")) {
        const auto named = parse_events(name);
        if (!named) return fail(named.error());
        events |= *named;
    }
    return {};
}

Result<void> set_redis(Settings& settings, Text text) {
    settings.alerts.redis.reset();
    if (text.empty()) return {};
    return parse_redis_url(text).map([&](const RedisAddress& url) { settings.alerts.redis = url; });
}

Result<void> set_dialect(Settings& settings, Text text) {
    constexpr std::array<Text, 4> names{"snort3", "snort2", "suricata", "auto"};  // As Dialect.
    return parse_choice(text, names).map([&](std::size_t index) {
        settings.dialect.reset();
        if (names[index] != "auto") settings.dialect = static_cast<Dialect>(index);
    });
}

Result<void> set_fail(Settings& settings, Text text) {
    constexpr std::array<Text, 2> names{"open", "closed"};
    return parse_choice(text, names).map([&](std::size_t index) {
        settings.pipeline.fail = names[index] == "open" ? Fail::open : Fail::closed;
    });
}

Result<void> set_limit_evasion(Settings& settings, Text text) {
    constexpr std::array<Text, 2> names{"drop", "forward"};
    return parse_choice(text, names).map([&](std::size_t index) {
        settings.pipeline.drops_limit_evasion = names[index] == "drop";
    });
}

Result<void> set_checksums(Settings& settings, Text text) {
    constexpr std::array<Text, 3> names{"count", "all", "none"};
    return parse_choice(text, names).map([&](std::size_t index) {
        settings.pipeline.count_checksums = names[index] != "none";
        settings.pipeline.skip_bad_checksums = names[index] == "all";
    });
}

template <std::size_t Limits::*limit, std::size_t most>
Result<void> set_count_limit(Settings& settings, Text text) {
    return store(settings.pipeline.limits.*limit, parse_count(text, {1, most}));
}

template <std::size_t Limits::*limit, std::size_t least, std::size_t most>
Result<void> set_byte_limit(Settings& settings, Text text) {
    return store(settings.pipeline.limits.*limit, parse_byte_size(text, {least, most}));
}

template <std::chrono::seconds Timeouts::*timeout>
Result<void> set_timeout(Settings& settings, Text text) {
    return store(settings.pipeline.timeouts.*timeout, parse_timeout(text));
}

template <RuleChange::Kind kind, Action action = Action::alert>
Result<void> add_change(Settings& settings, Text text) {
    return add_changes({.kind = kind, .action = action}, text, settings.tuning);
}

template <RuleChange::Kind kind>
Result<void> add_sid_list(Settings& settings, Text text) {
    if (text.empty()) return fail("an item is empty");
    settings.sid_lists.push_back({kind, std::string(text)});
    return {};
}

template <std::vector<std::uint16_t> TunnelPorts::*ports>
constexpr SettingKey tunnel_ports_key(Text name) {
    return {
        name,
        [](Settings& settings, Text text) {
            return parse_count(text, {1, UINT16_MAX}).map([&](std::size_t port) {
                (settings.pipeline.tunnel_ports.*ports).push_back(static_cast<std::uint16_t>(port));
            });
        },
        Shape::list, [](Settings& settings) { (settings.pipeline.tunnel_ports.*ports).clear(); }};
}

using enum RuleChange::Kind;

constexpr SettingKey keys[] = {
    {.name = "rules",
     .set = [](Settings& s, Text t) { return append(s.rule_paths, t); },
     .shape = Shape::list,
     .is_path = true},
    {"dialect", set_dialect},
    {"variables", add_variable, Shape::map},
    {"ports", add_ports, Shape::list, [](Settings& s) { s.ports.clear(); }},
    {"bpf", [](Settings& s, Text t) { return store(s.bpf, t); }},
    {"engine", [](Settings& s, Text t) { return store(s.engine, t); }},
    {"arch", [](Settings& s, Text t) { return store(s.architecture, t); }},
    {.name = "circuit",
     .set = [](Settings& s, Text t) { return store(s.circuit, t); },
     .is_path = true},
    {"fail", set_fail},
    {"limit_evasion", set_limit_evasion},
    {"inspect_encrypted",
     [](Settings& s, Text t) { return store(s.pipeline.inspects_encrypted, parse_switch(t)); }},
    {"checksums", set_checksums},
    {"monitor", [](Settings& s, Text t) { return store(s.monitor, parse_switch(t)); }},
    {"bypass", add_bypass, Shape::list},
    {"join", [](Settings& s, Text t) { return store(s.join, parse_switch(t)); }},
    {.name = "socket",
     .set = [](Settings& s, Text t) { return store(s.control_socket, t); },
     .is_path = true},
    {"metrics", set_metrics},

    {"nfqueue.queues", set_queues},
    {"nfqueue.buffer",
     [](Settings& s, Text t) {
         return store(s.nfqueue.buffer, parse_byte_size(t, {256 * kib, gib}));
     }},
    {"nfqueue.block_mark",
     [](Settings& s, Text t) { return store(s.nfqueue.block_mark, parse_mark(t)); }},
    {"nfqueue.bypass_mark",
     [](Settings& s, Text t) { return store(s.nfqueue.bypass_mark, parse_mark(t)); }},
    {"nfqueue.bypass", add_kernel_bypass, Shape::list},

    {"workers.count", set_worker_count},
    {"workers.cores", add_cores, Shape::list, [](Settings& s) { s.workers.cores.clear(); }},
    {"workers.busy_poll",
     [](Settings& s, Text t) { return store(s.workers.busy_poll, parse_switch(t)); }},
    {"workers.steering", set_steering},

    {.name = "card.device",
     .set = [](Settings& s, Text t) { return store(s.card.device, t); },
     .is_path = true},
    {"card.deadline_ms",
     [](Settings& s, Text t) {
         return store(s.card.deadline_ms, parse_count(t, {1, 600'000}));
     }},
    {"card.retry", [](Settings& s, Text t) { return store(s.card.retry, parse_timeout(t)); }},
    {"card.audit",
     [](Settings& s, Text t) {
         return store(s.card.audit, parse_count(t, {0, 1'000'000'000}));
     }},

    {"policy", [](Settings& s, Text t) { return set_policy(t, s.tuning); }},
    {"tuning.enable", add_change<enable>, Shape::records},
    {"tuning.disable", add_change<disable>, Shape::records},
    {"tuning.alert", add_change<act, Action::alert>, Shape::records},
    {"tuning.drop", add_change<act, Action::drop>, Shape::records},
    {"tuning.block", add_change<act, Action::block>, Shape::records},
    {"tuning.reject", add_change<act, Action::reject>, Shape::records},
    {"tuning.pass", add_change<act, Action::pass>, Shape::records},
    {"tuning.suppress", [](Settings& s, Text t) { return add_suppression(t, s.tuning); },
     Shape::records},
    {.name = "tuning.enablesid",
     .set = add_sid_list<enable>,
     .shape = Shape::list,
     .is_path = true},
    {.name = "tuning.dropsid", .set = add_sid_list<act>, .shape = Shape::list, .is_path = true},
    {.name = "tuning.disablesid",
     .set = add_sid_list<disable>,
     .shape = Shape::list,
     .is_path = true},

    {.name = "lists.data_folder",
     .set = [](Settings& s, Text t) { return store(s.lists.data_folder, t); },
     .is_path = true},
    {.name = "lists.state_folder",
     .set = [](Settings& s, Text t) { return store(s.lists.state_folder, t); },
     .is_path = true},
    {"lists.datasets", add_dataset, Shape::records},
    {.name = "lists.reputation_categories",
     .set = [](Settings& s, Text t) { return store(s.lists.reputation_categories, t); },
     .is_path = true},
    {.name = "lists.reputation_files",
     .set = [](Settings& s, Text t) { return append(s.lists.reputation_files, t); },
     .shape = Shape::list,
     .is_path = true},
    {.name = "lists.geoip_database",
     .set = [](Settings& s, Text t) { return store(s.lists.geoip_database, t); },
     .is_path = true},

    {"alerts.formats", add_format, Shape::list, [](Settings& s) { s.alerts.formats.clear(); }},
    {.name = "alerts.directory",
     .set = [](Settings& s, Text t) { return store(s.alerts.directory, t); },
     .is_path = true},
    {"alerts.utc", [](Settings& s, Text t) { return store(s.alerts.time.utc, parse_switch(t)); }},
    {"alerts.year", [](Settings& s, Text t) { return store(s.alerts.time.year, parse_switch(t)); }},
    {"alerts.queue",
     [](Settings& s, Text t) {
         return store(s.alerts.queue, parse_count(t, {1, 10'000'000}));
     }},
    {"alerts.fields", [](Settings& s, Text t) { return add_fields(t, s.alerts.fields); },
     Shape::list,
     [](Settings& s) {
         s.alerts.fields = {false, {}, s.alerts.fields.has_payload};
     }},
    {"alerts.payload",
     [](Settings& s, Text t) { return store(s.alerts.fields.has_payload, parse_switch(t)); }},
    {"alerts.records", [](Settings& s, Text t) { return add_records(t, s.alerts.records); },
     Shape::list, [](Settings& s) { s.alerts.records.choose_none(); }},
    {"alerts.file_facts", [](Settings& s, Text t) { return add_file_facts(t, s.alerts.records); },
     Shape::list, [](Settings& s) { s.alerts.records.options.file_needs = 0; }},
    {"alerts.headers",
     [](Settings& s,
        Text t) { return store(s.alerts.records.options.detail.headers, parse_switch(t)); }},
    {"alerts.passwords",
     [](Settings& s,
        Text t) { return store(s.alerts.records.options.detail.passwords, parse_switch(t)); }},
    {"alerts.record_queue",
     [](Settings& s,
        Text t) { return store(s.alerts.records.queue, parse_byte_size(t, {mib, 64 * gib})); }},
    {"alerts.stats_interval",
     [](Settings& s, Text t) { return store(s.alerts.records.stats_interval, parse_timeout(t)); }},
    {"alerts.sensor", [](Settings& s, Text t) { return store(s.alerts.sensor, t); }},
    {"alerts.rotate_size",
     [](Settings& s,
        Text t) { return store(s.alerts.rotate_size, parse_byte_size(t, {0, 1024 * gib})); }},
    {"alerts.rotate_keep",
     [](Settings& s,
        Text t) { return store(s.alerts.rotate_keep, parse_count(t, {0, 1'000'000})); }},
    {"alerts.syslog",
     [](Settings& s, Text t) { return store(s.alerts.syslog, parse_syslog_address(t)); }},
    {"alerts.syslog_facility",
     [](Settings& s, Text t) { return store(s.alerts.syslog_facility, parse_syslog_facility(t)); }},
    {"alerts.redis", set_redis},
    {"alerts.redis_queue",
     [](Settings& s,
        Text t) { return store(s.alerts.redis_queue, parse_byte_size(t, {kib, 64 * gib})); }},
    {"alerts.redis_length",
     [](Settings& s,
        Text t) { return store(s.alerts.redis_length, parse_count(t, {1, 1'000'000'000})); }},

    {.name = "files.directory",
     .set = [](Settings& s, Text t) { return store(s.files.directory, t); },
     .is_path = true},
    {"files.largest",
     [](Settings& s, Text t) { return store(s.files.largest, parse_byte_size(t, {1, gib})); }},
    {"files.quota",
     [](Settings& s,
        Text t) { return store(s.files.quota, parse_byte_size(t, {1, 1024 * 1024 * gib})); }},

    {"events.alert", [](Settings& s, Text t) { return add_events(s.alerting_events, t); },
     Shape::list},
    {"events.tolerate", [](Settings& s, Text t) { return add_events(s.pipeline.tolerated, t); },
     Shape::list},

    {"flows.key_by_vlan",
     [](Settings& s, Text t) { return store(s.pipeline.key_by_vlan, parse_switch(t)); }},
    {"flows.key_by_port_pair",
     [](Settings& s, Text t) { return store(s.pipeline.key_by_port_pair, parse_switch(t)); }},

    tunnel_ports_key<&TunnelPorts::vxlan>("tunnels.vxlan"),
    tunnel_ports_key<&TunnelPorts::geneve>("tunnels.geneve"),

    {"limits.flows", set_count_limit<&Limits::flows, 1'000'000'000>},
    {"limits.memory", set_byte_limit<&Limits::memory, mib, 1024 * gib>},
    {"limits.fragmented_datagrams", set_count_limit<&Limits::fragmented_datagrams, 10'000'000>},
    {"limits.window", set_byte_limit<&Limits::window, kib, 16 * mib>},
    {"limits.stream_bytes", set_byte_limit<&Limits::stream_bytes, kib, gib>},
    {"limits.http_head", set_byte_limit<&Limits::http_head, kib, 16 * mib>},
    {"limits.decompressed", set_byte_limit<&Limits::decompressed, kib, gib>},
    {"limits.regex_steps", set_count_limit<&Limits::regex_steps, 1'000'000'000>},

    {"timeouts.tcp", set_timeout<&Timeouts::tcp>},
    {"timeouts.tcp_opening", set_timeout<&Timeouts::tcp_opening>},
    {"timeouts.tcp_closed", set_timeout<&Timeouts::tcp_closed>},
    {"timeouts.datagram", set_timeout<&Timeouts::datagram>},
    {"timeouts.fragment", set_timeout<&Timeouts::fragment>},

    {"dpdk.ring_frames",
     [](Settings& s, Text t) { return store(s.dpdk.ring_frames, parse_count(t, {64, 32768})); }},
    {"dpdk.mtu",
     [](Settings& s, Text t) { return store(s.dpdk.mtu, parse_count(t, {68, 16000})); }},
    {"dpdk.huge_pages",
     [](Settings& s, Text t) { return store(s.dpdk.huge_pages, parse_switch(t)); }},
    {"dpdk.eal_arguments", [](Settings& s, Text t) { return append(s.dpdk.eal_arguments, t); },
     Shape::list},
};

}  // namespace

std::span<const SettingKey> setting_keys() { return keys; }

const SettingKey* find_setting(std::string_view name) {
    const auto* found = std::ranges::find(keys, name, &SettingKey::name);
    return found == std::end(keys) ? nullptr : found;
}

}  // namespace fyke

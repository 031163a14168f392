// `fyke ctl`: asks the running daemon, and prints what it says.
#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>
#include <thread>

#include "daemon/commands/sensor.h"
#include "daemon/control/sockets.h"
#include "daemon/settings/values.h"
#include "engine/rule/dataset.h"

namespace fyke {
namespace {

constexpr CommandFlag ctl_json{"--json", "", "Print JSON, an object a line"};
constexpr CommandFlag ctl_limit{"--limit", "N", "Show at most so many"};
constexpr CommandFlag ctl_address{"ADDRESS", "",
                                  "Only flows with an end at this address, or in this network"};
constexpr CommandFlag ctl_dataset{"DATASET", "", "Its name in the rules"};
constexpr CommandFlag ctl_entry{"ENTRY", "", "Plain text, a hash in hexadecimal, or an address"};

// The flags that are passed on, by their names in the protocol.
ControlRequest request_from(std::string verb, const Invocation& call) {
    ControlRequest request{std::move(verb)};
    for (const auto& [flag, values] : call.given)
        if (flag == "--json" || flag == "--force" || flag == "--top" || flag == "--blocked" ||
            flag == "--limit" || flag == "--reputation")
            request.options.emplace(flag.substr(2), values.back());
    if (call.has("ADDRESS")) request.options["address"] = call.value("ADDRESS");
    return request;
}

ExitStatus ask(const Invocation& call, const ControlRequest& request,
               std::string_view heading = "") {
    const auto settings = read_settings(call);
    if (!settings) return ExitStatus::cannot_run;
    const std::string& path = settings->control_socket;
    const auto reply =
        ask_daemon(path.empty() ? std::string(default_control_socket) : path, request);
    if (!reply) return cannot_run(reply.error());
    fmt::print(stderr, "{}", reply->messages);
    fmt::print("{}{}", heading, reply->output);
    std::fflush(stdout);
    return static_cast<ExitStatus>(reply->status);
}

ExitStatus ask_stats(const Invocation& call) {
    const ControlRequest request = request_from("stats", call);
    if (!call.has("--watch")) return ask(call, request);
    constexpr std::string_view clear_screen = "\x1b[H\x1b[2J";
    const std::string_view heading = call.has("--json")      ? ""
                                     : isatty(STDOUT_FILENO) ? clear_screen
                                                             : "\n";
    while (ask(call, request, heading) == ExitStatus::done)
        std::this_thread::sleep_for(std::chrono::seconds(1));
    return ExitStatus::cannot_run;
}

ExitStatus ask_monitor(const Invocation& call) {
    if (!call.has("STATE")) return ask(call, {"monitor"});
    const auto is_on = parse_switch(call.value("STATE"));
    if (!is_on) return cannot_run(fmt::format("expected on or off, not '{}'", call.value("STATE")));
    return ask(call, {"monitor", {{*is_on ? "on" : "off", ""}}});
}

ExitStatus ask_to_change_list(std::string verb, const Invocation& call) {
    constexpr std::size_t longest = 4096;
    if (!call.has("DATASET") || !call.has("ENTRY"))
        return cannot_run("name a dataset and an entry");
    if (call.value("DATASET").size() + call.value("ENTRY").size() > longest)
        return cannot_run(
            fmt::format("the name and the entry can have {} bytes together", longest));
    ControlRequest request = request_from(std::move(verb), call);
    request.options["dataset"] = encode_entry(DatasetType::string, call.value("DATASET"));
    request.options["entry"] = encode_entry(DatasetType::string, call.value("ENTRY"));
    return ask(call, request);
}

std::vector<CommandFlag> with_socket_flags(std::vector<CommandFlag> flags) {
    flags.push_back(socket_flag);
    flags.push_back({"-c,--config", "FILE", "Take the socket from this YAML file"});
    return flags;
}

}  // namespace

Command ctl_stats_command() {
    return {.name = "ctl stats",
            .summary = "Show what the running fyke has counted",
            .examples = "fyke ctl stats --watch\nfyke ctl stats --json | jq .drops",
            .flags = with_socket_flags({ctl_json, {"--watch", "", "Again every second"}}),
            .run = ask_stats};
}

Command ctl_reload_command() {
    return {
        .name = "ctl reload",
        .summary = "Have it read its rules again, and wait until they run",
        .examples = "fyke ctl reload",
        .flags = with_socket_flags(
            {{"--force", "", "Even if a file is damaged, or over a tenth of the rules would go"}}),
        .run = [](const Invocation& call) { return ask(call, request_from("reload", call)); }};
}

Command ctl_flows_command() {
    return {.name = "ctl flows",
            .summary = "List its flows, the busiest first",
            .examples = "fyke ctl flows --blocked\nfyke ctl flows 10.1.0.0/16 --json",
            .flags = with_socket_flags(
                {ctl_address, {"--blocked", "", "Only blocked flows"}, ctl_limit, ctl_json}),
            .run = [](const Invocation& call) { return ask(call, request_from("flows", call)); }};
}

Command ctl_rules_command() {
    return {.name = "ctl rules",
            .summary = "List its rules, with the time that each has cost",
            .examples = "fyke ctl rules --top",
            .flags = with_socket_flags({{"--top", "", "Only the costliest"}, ctl_limit, ctl_json}),
            .run = [](const Invocation& call) { return ask(call, request_from("rules", call)); }};
}

Command ctl_monitor_command() {
    return {.name = "ctl monitor",
            .summary = "Have it forward everything and only log, or block again",
            .examples = "fyke ctl monitor on",
            .flags = with_socket_flags({{"STATE", "", "on or off; leave it out to ask"}}),
            .run = ask_monitor};
}

Command ctl_unblock_command() {
    return {.name = "ctl unblock",
            .summary = "Let its blocked flows go on",
            .examples = "fyke ctl unblock 10.1.2.3\nfyke ctl unblock",
            .flags = with_socket_flags({ctl_address}),
            .run = [](const Invocation& call) { return ask(call, request_from("unblock", call)); }};
}

Command ctl_add_command() {
    return {.name = "ctl add",
            .summary = "Add an entry to one of its datasets",
            .examples = "fyke ctl add blocked-names bad.example",
            .flags = with_socket_flags(
                {ctl_dataset, ctl_entry, {"--reputation", "N", "Its value, for datarep"}}),
            .run = [](const Invocation& call) { return ask_to_change_list("add", call); }};
}

Command ctl_remove_command() {
    return {.name = "ctl remove",
            .summary = "Remove an entry from one of its datasets",
            .examples = "fyke ctl remove blocked-names bad.example",
            .flags = with_socket_flags({ctl_dataset, ctl_entry}),
            .run = [](const Invocation& call) { return ask_to_change_list("remove", call); }};
}

}  // namespace fyke

#include "daemon/control/queries.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "daemon/control/sockets.h"
#include "daemon/settings/service_keys.h"
#include "daemon/settings/values.h"
#include "daemon/system/json.h"
#include "engine/base/text.h"
#include "engine/compile/rule_set.h"

namespace fyke {
namespace {

template <typename Enum>
std::string_view word_for(Enum value, std::initializer_list<std::string_view> words) {
    return words.begin()[static_cast<std::size_t>(value)];
}

Result<std::size_t> limit_of(const ControlRequest& request, std::size_t otherwise) {
    if (!request.has("limit")) return otherwise;
    return parse_count(request.options.at("limit"), {1, 100'000})
        .map_error([](const std::string& cause) { return "--limit: " + cause; });
}

Result<AddressSet> networks_of(const ControlRequest& request) {
    return request.has("address") ? parse_networks(request.options.at("address"))
                                  : AddressSet::all();
}

// Gives `take` the flows that the request chooses, a step at a time, off the workers' threads.
Result<void> choose_flows(WorkerPool& pool, const ControlRequest& request, FlowOrder order,
                          const std::function<void(const FlowSummary&)>& take) {
    const auto networks = networks_of(request);
    if (!networks) return fail(networks.error());
    const bool only_blocked = order == FlowOrder::unblock || request.has("blocked");
    std::vector<FlowSummary> chosen;
    const FlowVisitor choose = [&](const FlowSummary& flow) {
        if ((only_blocked && !flow.is_blocked) ||
            (!networks->contains(as_number(flow.client.address)) &&
             !networks->contains(as_number(flow.server.address))))
            return FlowOrder::leave;
        chosen.push_back(flow);
        return order;
    };
    for (std::size_t index = 0; index < pool.size(); ++index) {
        for (std::optional<std::size_t> place = 0; place; chosen.clear()) {
            pool.visit(index, [&](Worker& worker) {
                place = worker.pipeline().visit_flows(*place, choose);
            });
            std::ranges::for_each(chosen, take);
        }
    }
    return {};
}

void keep_busiest(std::vector<FlowSummary>& flows, std::size_t count) {
    std::ranges::sort(flows, std::greater{}, [](const FlowSummary& flow) {
        return std::pair(flow.streamed.to_server + flow.streamed.to_client, flow.last_seen);
    });
    if (flows.size() > count) flows.resize(count);
}

constexpr std::string_view flow_columns = "{:<5} {:<21} {:<21} {:<8} {:<11} {:>11} {:>11} {:>5}\n";

std::string flow_line(const FlowSummary& flow, bool as_json) {
    const auto protocol = word_for(flow.transport, {"ip", "icmp", "tcp", "udp"});
    const auto state = flow.is_blocked
                           ? "blocked"
                           : word_for(flow.phase, {"closed", "reset", "opening", "one-sided",
                                                   "open", "established", "open", "open"});
    const auto service = protocol_of(flow.service).name;
    const auto idle =
        std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now() - flow.last_seen);
    if (!as_json)
        return fmt::format(flow_columns, protocol, endpoint_text(flow.client, flow.is_v6),
                           endpoint_text(flow.server, flow.is_v6), service.empty() ? "-" : service,
                           state, flow.streamed.to_server, flow.streamed.to_client, idle.count());
    JsonWriter json;
    json.start_object().member("proto", protocol);
    json.member("client_addr", to_string(flow.client.address, flow.is_v6));
    json.member("client_port", flow.client.port);
    json.member("server_addr", to_string(flow.server.address, flow.is_v6));
    json.member("server_port", flow.server.port);
    json.member("vlan", flow.vlan).member("service", service).member("state", state);
    json.member("client_bytes", flow.streamed.to_server);
    json.member("server_bytes", flow.streamed.to_client);
    return json.member("idle", idle.count()).end_object().text() + '\n';
}

struct CostedRule {
    const Signature* signature;
    RuleCost cost{};
};

std::vector<CostedRule> gather_costs(WorkerPool& pool,
                                     const std::shared_ptr<const RuleSet>& rules) {
    std::vector<CostedRule> all;
    for (const Program& program : rules->programs()) all.push_back({&program.rule.signature});
    pool.visit_all([&](Worker& worker) {
        if (worker.rules() != rules) return;  // A reload is under way.
        for (std::size_t id = 0; const RuleCost& cost : worker.pipeline().rule_costs()) {
            all[id].cost.tries += cost.tries;
            all[id++].cost.time += cost.time;
        }
    });
    return all;
}

constexpr std::string_view rule_columns = "{:>10} {:<7} {:>11} {:>11}  {}\n";

std::string rule_line(const CostedRule& rule, bool as_json) {
    const Signature& signature = *rule.signature;
    const auto action = word_for(signature.action, {"alert", "drop", "block", "reject", "pass"});
    if (!as_json)
        return fmt::format(rule_columns, fmt::format("{}:{}", signature.gid, signature.sid), action,
                           rule.cost.tries,
                           fmt::format("{:.3f}", static_cast<double>(rule.cost.time.count()) / 1e6),
                           printable(signature.message));
    JsonWriter json;
    json.start_object().member("gid", signature.gid).member("sid", signature.sid);
    json.member("rev", signature.rev).member("action", action);
    json.member("tries", rule.cost.tries).member("nanoseconds", rule.cost.time.count());
    return json.member("msg", signature.message).end_object().text() + '\n';
}

}  // namespace

ControlReply list_flows(WorkerPool& pool, const ControlRequest& request) {
    const auto limit = limit_of(request, 100);
    if (!limit) return ControlReply::refusal(limit.error());
    std::vector<FlowSummary> flows;
    std::size_t count = 0;
    const auto chosen = choose_flows(pool, request, FlowOrder::leave, [&](const FlowSummary& flow) {
        ++count;
        flows.push_back(flow);
        if (flows.size() == 2 * *limit) keep_busiest(flows, *limit);
    });
    if (!chosen) return ControlReply::refusal(chosen.error());
    keep_busiest(flows, *limit);

    ControlReply reply;
    if (!request.has("json"))
        reply.output = fmt::format(flow_columns, "proto", "client", "server", "service", "state",
                                   "from client", "from server", "idle");
    for (const FlowSummary& flow : flows) reply.output += flow_line(flow, request.has("json"));
    if (count > flows.size())
        reply.messages =
            fmt::format("the busiest {} of {} flows; --limit shows more\n", flows.size(), count);
    return reply;
}

ControlReply unblock_flows(WorkerPool& pool, LivePorts& ports, const ControlRequest& request) {
    std::size_t count = 0;
    const auto done =
        choose_flows(pool, request, FlowOrder::unblock, [&](const FlowSummary&) {
            ++count;
        }).and_then([&] { return ports.unmark(FlowMark::blocked, *networks_of(request)); });
    if (!done) return ControlReply::refusal(done.error());
    return {.output = fmt::format("unblocked {} flow{}\n", count, count == 1 ? "" : "s")};
}

ControlReply list_rules(WorkerPool& pool, const std::shared_ptr<const RuleSet>& rules,
                        const ControlRequest& request) {
    const auto limit = limit_of(request, request.has("top") ? 20 : SIZE_MAX);
    if (!limit) return ControlReply::refusal(limit.error());
    std::vector<CostedRule> listed = gather_costs(pool, rules);
    std::ranges::sort(listed, {}, [](const CostedRule& rule) {
        return std::pair(rule.signature->gid, rule.signature->sid);
    });
    if (request.has("top")) {
        std::erase_if(listed, [](const CostedRule& rule) { return rule.cost.tries == 0; });
        std::ranges::sort(listed, std::greater{},
                          [](const CostedRule& rule) { return rule.cost.time; });
    }

    ControlReply reply;
    if (!request.has("json"))
        reply.output =
            fmt::format(rule_columns, "rule", "action", "tries", "time in ms", "message");
    for (const CostedRule& rule : std::span(listed).first(std::min(*limit, listed.size())))
        reply.output += rule_line(rule, request.has("json"));
    return reply;
}

}  // namespace fyke

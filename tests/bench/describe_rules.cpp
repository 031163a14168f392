// usage: describe_rules RULES [CAPTURE...]
//
// Prints a JSON line for each rule, with what it takes to aim traffic at it, and the time that it
// cost on the captures. scripts/bench makes the worst cases from these. Bytes are in hexadecimal.
#include <fmt/format.h>

#include <chrono>

#include "daemon/worker/worker.h"
#include "engine/compile/fast_pattern.h"
#include "engine/match/bitparallel.h"
#include "engine/pattern/parser.h"
#include "tests/bench/inputs.h"

namespace fyke {
namespace {

std::string hex(std::string_view text) {
    return fmt::format("{:02x}", fmt::join(as_bytes(text), ""));
}

// The part of an HTTP message that fills the buffer; "payload" for any other.
std::string_view part_of(const FieldSpec& field) {
    if (field.phase == Phase::body) return "body";
    for (const std::string_view part : {"method", "uri", "header", "cookie"})
        if (field.name.starts_with("http_") && field.name.find(part) != std::string_view::npos)
            return part;
    if (field.name == "http_raw_request") return "uri";
    return field.direction == Direction::to_client ? "status" : "payload";
}

std::string_view kind_of(const Node& node) {
    switch (node.kind) {
        case Node::Kind::bytes: return "bytes";
        case Node::Kind::choice:
        case Node::Kind::conditional: return "choice";
        case Node::Kind::repeat: return "repeat";
        case Node::Kind::capture: return "capture";
        case Node::Kind::back_reference: return "reference";
        case Node::Kind::look_ahead:
        case Node::Kind::look_behind: return "assertion";
        default: return "sequence";
    }
}

std::string describe(const Node& node) {
    std::string members;
    node.bytes.for_each([&](std::uint8_t byte) { members += static_cast<char>(byte); });
    std::vector<std::string> children;
    children.reserve(node.children.size());
    for (const Node& child : node.children) children.push_back(describe(child));
    return fmt::format(R"(["{}","{}",{},{},{},[{}]])", kind_of(node), hex(members), node.min,
                       node.max, node.group, fmt::join(children, ","));
}

// The contents and regexes that must be there, in order.
std::vector<std::string> searches_of(const Rule& rule) {
    std::vector<std::string> searches;
    Select chosen;
    for (const Check& check : rule.checks) {
        if (const auto* select = std::get_if<Select>(&check)) chosen = *select;
        const auto* content = std::get_if<Content>(&check);
        if (content != nullptr && !content->negated)
            searches.push_back(
                fmt::format(R"({{"part":"{}","content":"{}","offset":{},"relative":{}}})",
                            part_of(chosen.buffer.field()), hex(content->bytes),
                            content->offset.constant, content->relative));
        const auto* regex = std::get_if<RegexTest>(&check);
        if (regex == nullptr || regex->negated) continue;
        const Node tree = or_exit(parse_pattern(regex->pattern), &RegexError::message);
        searches.push_back(fmt::format(R"({{"part":"{}","regex":{}}})",
                                       part_of(chosen.buffer.field()), describe(tree)));
    }
    return searches;
}

// A port that the side takes; 0 if it takes any.
unsigned port_of(const Side& side) {
    if (side.ports.is_all() || side.ports.empty()) return 0;
    return side.ports.contains(80) ? 80 : side.ports.ranges().front().last;
}

std::string describe(const Program& program, std::span<const std::string> keys, Duration cost) {
    const Rule& rule = program.rule;
    const BufferSpec scanned = choose_fast_pattern(program).buffer;
    const bool to_client =
        !program.directions.to_server ||
        (!rule.direction && rule.destination.ports.is_all() && !rule.source.ports.is_all());
    const std::string_view transport = rule.transport == Transport::udp    ? "udp"
                                       : rule.transport == Transport::icmp ? "icmp"
                                                                           : "tcp";
    return fmt::format(
        R"({{"sid":{},"nanoseconds":{},"transport":"{}","to_client":{},"port":{},)"
        R"("key_part":"{}","keys":[{}],"searches":[{}]}})",
        rule.signature.sid, cost.count(), transport, to_client,
        port_of(to_client ? rule.source : rule.destination),
        program.on_body && scanned.is(payload_field) ? "body" : part_of(scanned.field()),
        fmt::join(keys, ","), fmt::join(searches_of(rule), ","));
}

void add_costs(const std::shared_ptr<const RuleSet>& rules, const std::string& capture,
               std::span<Duration> costs) {
    WorkerSetup setup{rules};
    setup.options.stopwatch = [] { return std::chrono::steady_clock::now().time_since_epoch(); };
    AlertWriter no_log({}, {}, WhenFull::lose);
    const auto port = open_capture(capture);
    Worker worker(*port, no_log, std::move(setup));
    while (worker.turn()) continue;
    for (std::size_t id = 0; const RuleCost& cost : worker.pipeline().rule_costs())
        costs[id++] += cost.time;
}

}  // namespace
}  // namespace fyke

int main(int argc, char** argv) {
    using namespace fyke;
    if (argc < 2) {
        fmt::print(stderr, "usage: describe_rules RULES [CAPTURE...]\n");
        return 2;
    }
    const auto rules = compile_file(argv[1], bitparallel_engine());
    std::vector<Duration> costs(rules->size());
    for (int i = 2; i < argc; ++i) add_costs(rules, argv[i], costs);

    std::vector<std::vector<std::string>> keys(rules->size());
    for (PatternId id = 0; const Pattern& literal : rules->patterns().patterns)
        for (const PatternUse& use : rules->uses_of(id++))
            keys[use.rule].push_back(fmt::format(R"("{}")", hex(literal.text)));
    for (RuleId id = 0; id < rules->size(); ++id)
        fmt::print("{}\n", describe(rules->program(id), keys[id], costs[id]));
}

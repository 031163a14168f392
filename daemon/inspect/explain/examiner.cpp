#include "daemon/inspect/explain/examiner.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/log/header_lines.h"
#include "engine/base/text.h"
#include "engine/detect/find.h"
#include "engine/detect/header_tests.h"

namespace fyke {
namespace {

using Kind = RuleCondition::Kind;

// Bytes that match say more than a header that fits.
constexpr std::size_t header_weight = 2 * Trial::tie, payload_weight = 5 * Trial::tie + 1;
constexpr std::int64_t shown_before = 16, shown_bytes = 96;

Direction direction_of(const Trial& trial) {
    return trial.subject ? trial.subject.direction() : trial.inspection->direction;
}

ServiceId service_of(const Trial& trial) {
    return trial.subject ? trial.subject.service() : trial.inspection->service;
}

std::string traffic_words(const Trial& trial) {
    constexpr std::array<std::string_view, 4> transports{"IP", "ICMP", "TCP", "UDP"};
    const std::string_view service = protocol_of(service_of(trial)).name;
    return fmt::format("this is {}, of {}{}",
                       transports[static_cast<std::size_t>(trial.inspection->packet.transport)],
                       service.empty() ? "no known service" : "the service ", service);
}

std::string packet_words(const PacketTest& test, const Inspection& inspection) {
    const auto* range = std::get_if<FieldInRange>(&test);
    if (range != nullptr && range->field == PacketField::payload_size)
        return fmt::format("the payload has {} bytes", inspection.packet.payload.size());
    if (std::holds_alternative<ServiceTest>(test))
        return inspection.service == no_service
                   ? "the flow is of no known service"
                   : fmt::format("the flow is {}", protocol_of(inspection.service).name);
    if (const auto* size = std::get_if<StreamSize>(&test);
        size != nullptr && size->unit == StreamSize::Unit::sequence_numbers)
        return fmt::format("the client is at {} and the server at {}",
                           inspection.stream_sizes.to_server, inspection.stream_sizes.to_client);
    if (!inspection.is_real) return "the flow has ended, and there is no packet";
    std::string lines = header_lines(inspection.packet);
    std::ranges::replace(lines, ';', ' ');
    return lines;
}

// The longest start of a content that is anywhere in the buffer, in any case.
Excerpt::Mark nearest_miss(const Content& content, const Trace::Stop& stop) {
    const Bytes bytes = as_bytes(*stop.bytes);
    const std::string wanted = lower_case(content.bytes);
    Excerpt::Mark best{stop.cursor, stop.cursor};
    for (std::size_t size = 1; size <= wanted.size(); ++size) {
        const std::size_t from = size == 1 ? 0 : static_cast<std::size_t>(best.from - stop.origin);
        const std::size_t at =
            from + find_bytes(bytes.subspan(from), as_bytes(wanted).first(size), true);
        if (at >= bytes.size()) break;
        best.from = stop.origin + static_cast<std::int64_t>(at);
        best.to = best.from + static_cast<std::int64_t>(size);
    }
    return best;
}

std::string content_fault(const Content& content, const Trace::Stop& stop, Excerpt::Mark& near) {
    near = nearest_miss(content, stop);
    const std::int64_t size = std::ssize(content.bytes), found = near.to - near.from;
    if (const std::size_t at = stop.bytes->find(content.bytes);
        at != std::string::npos && !content.caseless)
        near = {stop.origin + static_cast<std::int64_t>(at),
                stop.origin + static_cast<std::int64_t>(at) + size};
    else if (found == size && !content.caseless)
        return fmt::format("it is at {} in another case; add nocase", near.from);
    if (content.negated) return "it is there";
    if (content.ends_buffer && found == size && near.to < stop.origin + std::ssize(*stop.bytes))
        return fmt::format("it is at {} to {}, but must end the buffer", near.from, near.to);
    if (found < size && found >= 3)
        return fmt::format("not found; its first {} bytes are at {}", found, near.from);
    if (found < size) {
        near = {stop.cursor, stop.cursor};
        return "not found";
    }
    if (content.offset.variable || (content.depth && content.depth->variable))
        return fmt::format("it is at {}, outside the range that the variables give", near.from);
    const std::int64_t from = (content.relative ? stop.cursor : 0) + content.offset.constant;
    return fmt::format("it is at {} to {}, but must lie {}", near.from, near.to,
                       content.depth
                           ? fmt::format("within {} to {}", from, from + content.depth->constant)
                           : fmt::format("at {} or later", from));
}

Excerpt excerpt_around(const Trace::Stop& stop, Excerpt::Mark mark) {
    const std::int64_t end = stop.origin + std::ssize(*stop.bytes);
    const std::int64_t from = std::clamp((mark.from - shown_before) / 16 * 16, stop.origin, end);
    return {{},
            from,
            stop.bytes->substr(static_cast<std::size_t>(from - stop.origin), shown_bytes),
            {mark}};
}

}  // namespace

Examiner::Examiner(const RuleSet& rules, const Program& program,
                   std::vector<RuleCondition> conditions, const Limits& limits)
    : rules_(rules),
      program_(program),
      conditions_(std::move(conditions)),
      evaluator_(limits.window, limits.regex_steps, {}, tally_) {
    for (const PacketTest& test : program.rule.packet_tests)
        packet_tests_.push_back({.packet_tests = {test}});
}

Trial Examiner::try_on(const Inspection& inspection, Subject subject) {
    Trial trial{&inspection, subject};
    if (subject) trial.trace = trace_on(inspection, subject);
    if (program_.reads_only_headers)
        evaluator_.trace(program_, {inspection.packet, {}}, trial.trace);
    for (const RuleCondition& condition : conditions_) {
        const bool reads_bytes =
            condition.kind == Kind::check &&
            !std::holds_alternative<Select>(program_.rule.checks[condition.index]);
        if (holds(condition, trial))
            trial.closeness += reads_bytes ? payload_weight : header_weight;
    }
    const auto& stops = trial.trace.stops();
    if (stops.empty() || stops.size() > program_.steps.size()) return trial;
    ++trial.closeness;
    if (const auto* content = std::get_if<Content>(&program_.rule.checks[stops.size() - 1])) {
        const Excerpt::Mark near = nearest_miss(*content, stops.back());
        trial.closeness += std::min(static_cast<std::size_t>(near.to - near.from), Trial::tie - 1);
    }
    return trial;
}

Trace Examiner::trace_on(const Inspection& inspection, Subject subject) {
    Trace furthest;
    for (View data : views_tried(program_, subject)) {
        if (program_.is_raw() && data.grows()) data.growth = Growth::provisional;
        Trace trace;
        evaluator_.trace(program_, {inspection.packet, data, subject.update}, trace);
        if (trace.stops().size() > furthest.stops().size()) furthest = std::move(trace);
    }
    return furthest;
}

bool Examiner::holds(const RuleCondition& condition, const Trial& trial) const {
    const Inspection& inspection = *trial.inspection;
    const Flow* flow = inspection.flow;
    switch (condition.kind) {
        case Kind::protocol:
            return serves(program_, inspection.packet.transport, service_of(trial));
        case Kind::flow: return !flow_fault(trial);
        case Kind::packet_test:
            return packet_tests_hold(packet_tests_[condition.index], inspection);
        case Kind::flowbit:
            return (flow != nullptr && flow->detection ? flow->detection->flowbits : no_flowbits_)
                .hold(std::span(program_.flowbit_tests).subspan(condition.index, 1));
        case Kind::check: return condition.index + 1 < trial.trace.stops().size();
        default: return side_holds(condition.kind, trial, way_of_header(trial));
    }
}

bool Examiner::side_holds(Kind kind, const Trial& trial, Direction way) const {
    const bool is_source = kind <= Kind::source_port;
    const Side& side = is_source ? program_.rule.source : program_.rule.destination;
    const Endpoint& end =
        is_source ? trial.inspection->sender(way) : trial.inspection->receiver(way);
    if (kind == Kind::source_address || kind == Kind::destination_address)
        return side.addresses.contains(as_number(end.address));
    const bool on_the_wire = trial.subject.payload != nullptr;
    return side.ports.contains(end.port) ||
           !heeds_ports(program_.rule, service_of(trial), on_the_wire);
}

// A header with <> is read the way that fits better.
Direction Examiner::way_of_header(const Trial& trial) const {
    const auto fit = [&](Direction way) {
        return std::ranges::count_if(std::array{Kind::source_address, Kind::source_port,
                                                Kind::destination_address, Kind::destination_port},
                                     [&](Kind kind) { return side_holds(kind, trial, way); });
    };
    const Direction way = direction_of(trial);
    return program_.rule.both_ways && fit(opposite(way)) > fit(way) ? opposite(way) : way;
}

// Each part of `flow` is put to the real test as a rule by itself.
std::optional<Cause> Examiner::flow_fault(const Trial& trial) const {
    const Rule& rule = program_.rule;
    const Direction way = direction_of(trial);
    const auto fails = [&](std::optional<bool> Rule::*part) {
        if (!(rule.*part)) return false;
        Program probe{.steps = std::vector<Step>(program_.steps.empty() ? 0 : 1)};
        probe.rule.transport = Transport::ip;
        probe.rule.*part = rule.*part;
        return !applies(probe, *trial.inspection, way, no_service, true);
    };
    if (!program_.directions[way])
        return Cause{"direction", fmt::format("these bytes go to the {}",
                                              way == Direction::to_server ? "server" : "client")};
    if (fails(&Rule::established) && *rule.established)
        return Cause{"not_established", trial.inspection->packet.transport == Transport::tcp
                                            ? "the connection was not established"
                                            : "the other side had not answered"};
    if (fails(&Rule::established)) return Cause{"flow", "the flow was established"};
    if (fails(&Rule::defragmented))
        return Cause{"flow",
                     *rule.defragmented ? "it did not come in fragments" : "it came in fragments"};
    if (fails(&Rule::in_stream)) return Cause{"flow", "this is no part of a TCP stream"};
    return std::nullopt;
}

Cause Examiner::header_cause(const RuleCondition& condition, const Trial& trial, bool held) const {
    const Inspection& inspection = *trial.inspection;
    const Direction way = way_of_header(trial);
    const Endpoint& end =
        condition.kind <= Kind::source_port ? inspection.sender(way) : inspection.receiver(way);
    const auto membership = [&](const std::string& value) {
        const std::string_view list =
            std::string_view(condition.text).substr(condition.text.find(' ', 0) + 1);
        return held ? value
                    : fmt::format("{} excludes {}",
                                  list.starts_with("port ") ? list.substr(5) : list, value);
    };
    switch (condition.kind) {
        case Kind::protocol: return {"protocol", traffic_words(trial)};
        case Kind::flow: return held ? Cause{} : *flow_fault(trial);
        case Kind::packet_test:
            return {"header",
                    packet_words(program_.rule.packet_tests[condition.index], inspection)};
        case Kind::flowbit: return held ? Cause{} : flowbit_cause(condition.index);
        case Kind::source_address:
        case Kind::destination_address:
            return {"address", membership(to_string(end.address, inspection.packet.is_v6))};
        default: break;
    }
    const Side& side =
        condition.kind == Kind::source_port ? program_.rule.source : program_.rule.destination;
    const bool is_excused = held && !side.ports.contains(end.port);
    return {"port", membership(std::to_string(end.port)) +
                        (is_excused ? ", but the service makes up for that" : "")};
}

Cause Examiner::flowbit_cause(std::size_t index) const {
    constexpr std::size_t most_named = 5;
    const FlowbitStep& test = program_.flowbit_tests[index];
    std::string setters;
    std::size_t count = 0;
    for (const Program& other : rules_.programs()) {
        const bool sets =
            std::ranges::any_of(other.flowbit_changes, [&](const FlowbitStep& change) {
                return change.operation != FlowbitUse::Operation::unset &&
                       std::ranges::find_first_of(change.bits, test.bits) != change.bits.end();
            });
        if (sets && ++count <= most_named)
            setters += fmt::format("{}{}", count > 1 ? ", " : "", other.rule.signature.sid);
    }
    if (count > most_named) setters += fmt::format(" and {} more", count - most_named);
    return {"flowbit", fmt::format("the flowbit was {}set; {}",
                                   test.operation == FlowbitUse::Operation::is_set ? "not " : "",
                                   count == 0 ? "no rule that is loaded sets it"
                                              : "it is set by sid " + setters)};
}

void Examiner::describe_check(std::size_t step, const Trial& trial, Finding& finding) const {
    const Rule& rule = program_.rule;
    const auto& stops = trial.trace.stops();
    if (step >= std::max<std::size_t>(stops.size(), 1)) {
        finding.state = Finding::State::not_reached;
        return;
    }
    const Check& check = rule.checks[step];
    const bool held = step + 1 < stops.size();
    const bool selects = std::holds_alternative<Select>(check);
    if (!held && (selects || stops.empty())) {
        finding.cause = {"no_buffer",
                         fmt::format("this packet shows no {}",
                                     selects ? buffer_name(rule, step + 1) : "such payload")};
        return;
    }
    const Trace::Stop& stop = stops[selects ? step + 1 : step];
    finding.buffer = buffer_name(rule, selects ? step + 1 : step);
    finding.cursor = stop.cursor;
    if (selects) {
        finding.cause.words = fmt::format("{} bytes", stop.origin + std::ssize(*stop.bytes));
    } else if (const auto mark = trial.trace.mark(rule, step)) {
        finding.cause.words = fmt::format("found at {} to {}", mark->from, mark->to);
    } else if (!held) {
        Excerpt::Mark near{stop.cursor, stop.cursor};
        const auto* content = std::get_if<Content>(&check);
        const auto* regex = std::get_if<RegexTest>(&check);
        finding.cause = {"option", content ? content_fault(*content, stop, near)
                                   : regex ? (regex->negated ? "it matches" : "no match")
                                           : "not true of these bytes"};
        if (stop.origin > 0)
            finding.cause.words +=
                fmt::format("; the first {} bytes are beyond limits.window", stop.origin);
        if (stop.growth == Growth::open) finding.cause.words += "; more of the buffer was to come";
        finding.bytes = excerpt_around(stop, near);
    }
}

std::vector<Finding> Examiner::findings(const Trial& trial, bool has_matched) const {
    std::vector<Finding> all;
    for (const RuleCondition& condition : conditions_) {
        const bool held = holds(condition, trial);
        Finding finding{condition.text,
                        held || has_matched ? Finding::State::held : Finding::State::failed};
        if (condition.kind == Kind::check && (held || !has_matched))
            describe_check(condition.index, trial, finding);
        else if (held || !has_matched)
            finding.cause = header_cause(condition, trial, held);
        if (condition.text != "(flow)" || finding.state == Finding::State::failed)
            all.push_back(std::move(finding));
    }
    return all;
}

}  // namespace fyke

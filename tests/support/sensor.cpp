#include "tests/support/sensor.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <stdexcept>

#include "engine/compile/rule_set.h"
#include "tests/support/hash_lists.h"

namespace fyke::testing {
namespace {

constexpr EachWay<std::uint32_t> first_seq{0xFFFFFFF8, 0xFFFFFFE0};

}  // namespace

LoadedRules load_text(const std::string& text, const std::vector<Variable>& variables) {
    const std::vector<SourceFile> files{{"test.rules", text}};
    return load_rules(files, variables,
                      [](const auto&, const std::string& path) -> Result<SourceFile> {
                          return fail("cannot read " + path);
                      },
                      {}, {.read = read_hash_list})
        .value();
}

std::shared_ptr<const RuleSet> compile_text(const std::string& text, const Engine& engine) {
    LoadedRules loaded = load_text(text);
    if (!loaded.diagnostics.empty()) throw std::runtime_error(render(loaded.diagnostics[0]));
    return compile_rules(std::move(loaded.rules), engine).value();
}

PipelineOptions logging_all(PipelineOptions options) {
    options.evidence = EvidenceLevel::matches;
    options.records = {.flows = true,
                       .files = true,
                       .drops = true,
                       .anomalies = all_events,
                       .describes_alerts = true,
                       .detail = {.headers = true}};
    options.records.services.set();
    return options;
}

Verdict Sensor::send_frame(const std::string& frame, LinkType link, std::uint16_t port_pair) {
    // A block of just this size, so that the sanitizer sees any read outside it.
    const std::vector<std::uint8_t> bytes(frame.begin(), frame.end());
    const Frame one{
        bytes, static_cast<std::uint32_t>(bytes.size()), now, link, is_overloaded, port_pair,
        inlet};
    pipeline_.submit({&one, 1});
    peak_memory = std::max(peak_memory, pipeline_.memory_in_use());
    return collect().verdicts[0];
}

void Sensor::finish() {
    while (pipeline_.submit_leftovers()) collect();
}

BurstResult Sensor::collect() {
    const BurstResult result = pipeline_.collect(Wait::yes).value();
    std::ranges::copy_if(result.records, std::back_inserter(alerts), &Record::signature);
    replies.insert(replies.end(), result.replies.begin(), result.replies.end());
    tagged += result.tagged.size();
    EXPECT_EQ(counters().received, counters().forwarded + counters().dropped());
    return result;
}

Sids Sensor::sids() const {
    Sids sids;
    for (const Record& alert : alerts) sids.push_back(alert.signature->sid);
    std::ranges::sort(sids);
    return sids;
}

std::vector<std::string> Connection::handshake() const {
    return {tcp(header_, {client_port_, port_, first_seq.to_server - 1, 0, tcp_flag::syn}),
            tcp(header_.reversed(), {port_, client_port_, first_seq.to_client - 1,
                                     first_seq.to_server, tcp_flag::syn | tcp_flag::ack}),
            tcp(header_, {client_port_, port_, first_seq.to_server, first_seq.to_client})};
}

void Connection::open(Sensor& sensor) const {
    for (const std::string& packet : handshake()) sensor.send(packet);
}

std::string Connection::at(Direction direction, std::size_t offset, std::string_view bytes,
                           std::uint8_t flags) const {
    const auto seq = static_cast<std::uint32_t>(first_seq[direction] + offset);
    const auto ack =
        static_cast<std::uint32_t>(first_seq[opposite(direction)] + sent[opposite(direction)]);
    return direction == Direction::to_server
               ? tcp(header_, {client_port_, port_, seq, ack, flags}, bytes)
               : tcp(header_.reversed(), {port_, client_port_, seq, ack, flags}, bytes);
}

std::string Connection::next(Direction direction, std::string_view bytes, std::uint8_t flags) {
    sent[direction] += bytes.size();
    return at(direction, sent[direction] - bytes.size(), bytes, flags);
}

void play_dialogue(Sensor& sensor, const Dialogue& dialogue, std::size_t size, std::uint16_t port) {
    Connection connection(port);
    connection.open(sensor);
    Direction direction = Direction::to_server;
    for (const std::string_view turn : dialogue) {
        for (std::size_t at = 0; at < turn.size(); at += size)
            sensor.send(connection.next(direction, turn.substr(at, size)));
        direction = opposite(direction);
    }
    sensor.finish();
}

Sids sids_of(const std::shared_ptr<const RuleSet>& rules, const Dialogue& dialogue,
             std::size_t size, std::uint16_t port) {
    Sensor sensor(rules);
    play_dialogue(sensor, dialogue, size, port);
    return sensor.sids();
}

Sids sids_for_any_cut(const std::string& rules, const Dialogue& dialogue, std::uint16_t port) {
    const auto compiled = compile_text(rules);
    Sids whole = sids_of(compiled, dialogue, 60000, port);
    for (const std::size_t size : {1U, 2U, 3U, 7U, 64U})
        EXPECT_EQ(sids_of(compiled, dialogue, size, port), whole)
            << "in segments of " << size << " for " << rules;
    return whole;
}

}  // namespace fyke::testing

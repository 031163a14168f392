// A pipeline with rules given as text, and TCP connections to play through it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/flow/direction.h"
#include "engine/match/bitparallel.h"
#include "engine/pipeline/pipeline.h"
#include "engine/rule/loader.h"
#include "tests/support/frames.h"

namespace fyke::testing {

using Sids = std::vector<std::uint32_t>;

LoadedRules load_text(const std::string& text, const std::vector<Variable>& variables = {});

// Throws if any rule is not loaded.
std::shared_ptr<const RuleSet> compile_text(const std::string& text,
                                            const Engine& engine = bitparallel_engine());

// With evidence and every kind of record, so that all that can be logged is read.
PipelineOptions logging_all(PipelineOptions options = {});

class Sensor {
public:
    explicit Sensor(const std::string& rules, const PipelineOptions& options = {})
        : Sensor(compile_text(rules), options) {}
    explicit Sensor(std::shared_ptr<const RuleSet> rules, const PipelineOptions& options = {})
        : pipeline_(std::move(rules), options) {}

    Verdict send(const std::string& packet) { return send_frame(ethernet(packet)); }
    Verdict send_frame(const std::string& frame, LinkType link = LinkType::ethernet,
                       std::uint16_t port_pair = 0);
    void finish();

    Sids sids() const;  // Of the alerts so far, in rising order.
    const Counters& counters() const { return pipeline_.counters(); }
    Pipeline& pipeline() { return pipeline_; }
    std::uint64_t hits(Limit limit) const {
        return counters().limits[static_cast<std::size_t>(limit)];
    }

    std::uint64_t events(Anomaly anomaly) const {
        return counters().events[static_cast<std::size_t>(anomaly)];
    }

    Time now = Time(std::chrono::seconds(1'700'000'000));
    std::uint8_t inlet = 0;
    bool is_overloaded = false;
    std::vector<Record> alerts;
    std::size_t peak_memory = 0;
    std::vector<Reply> replies;
    std::size_t tagged = 0;

private:
    BurstResult collect();

    Pipeline pipeline_;
};

// Makes the packets of a connection. Its sequence numbers wrap early on.
class Connection {
public:
    explicit Connection(std::uint16_t port = 80, std::uint16_t client_port = 40000,
                        IpHeader header = {})
        : header_(std::move(header)), port_(port), client_port_(client_port) {}

    std::vector<std::string> handshake() const;
    void open(Sensor& sensor) const;

    // The next bytes; and bytes at an offset in the stream, which changes nothing here.
    std::string next(Direction direction, std::string_view bytes,
                     std::uint8_t flags = tcp_flag::ack);
    std::string at(Direction direction, std::size_t offset, std::string_view bytes,
                   std::uint8_t flags = tcp_flag::ack) const;

    std::string client(std::string_view bytes) { return next(Direction::to_server, bytes); }
    std::string server(std::string_view bytes) { return next(Direction::to_client, bytes); }

    EachWay<std::size_t> sent{};

private:
    IpHeader header_;
    std::uint16_t port_;
    std::uint16_t client_port_;
};

// What the two sides say in turn, the client first. An empty turn is passed.
using Dialogue = std::vector<std::string>;

// A whole connection, in segments of at most `size` bytes; and the sids that it raises.
void play_dialogue(Sensor& sensor, const Dialogue& dialogue, std::size_t size, std::uint16_t port);
Sids sids_of(const std::shared_ptr<const RuleSet>& rules, const Dialogue& dialogue,
             std::size_t size = 1400, std::uint16_t port = 80);

// Likewise, having checked that several cuts, down to single bytes, all give the same.
Sids sids_for_any_cut(const std::string& rules, const Dialogue& dialogue, std::uint16_t port = 80);

}  // namespace fyke::testing

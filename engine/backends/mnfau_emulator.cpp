#include "engine/backends/mnfau_emulator.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace fyke {
namespace {

using Nodes = std::vector<std::uint32_t>;

// Counts the bytes of all passes, so that what an earlier one wrote is simply out of date.
using Clock = std::uint64_t;

// A wire to a node, with what it takes to see at once that most enables will come to nothing.
struct Wire {
    std::uint32_t node = 0;
    std::uint32_t length = 0;
    ByteSet first{};
};

// The plan, with its wiring turned round to lead from each node to those that it enables.
class MnfauEmulator final : public Emulator {
public:
    explicit MnfauEmulator(MnfauPlan from)
        : plan(std::move(from)), wires(plan.nodes.size()), started_by_string(plan.strings.size()) {
        for (std::uint32_t index = 0; index < plan.nodes.size(); ++index) {
            const MnfauPlan::Node& node = plan.nodes[index];
            const bool is_run = node.detector == MnfauPlan::Detector::run;
            const Wire wire{index, node.length,
                            is_run ? plan.runs[node.index].bytes : plan.strings[node.index][0]};
            longest = std::max(longest, node.length);
            if (node.start != place::anywhere) {
                for (const std::uint32_t source : node.sources) wires[source].push_back(wire);
                if (node.start != place::nowhere) started_at_edge.push_back(wire);
            } else if (is_run) {
                wire.first.for_each([&](auto byte) { started_by_run[byte].push_back(index); });
            } else {
                started_by_string[node.index].push_back(index);
            }
        }
    }

    std::vector<Element> elements() const override {
        std::vector<Element> all;
        for (const MnfauPlan::Node& node : plan.nodes) {
            all.push_back({.sources = node.sources, .guard = node.guard});
            for (const Accept& accept : node.accepts) all.back().patterns.push_back(accept.pattern);
        }
        return all;
    }

    std::unique_ptr<Machine> open() const override;

    MnfauPlan plan;
    std::uint32_t longest = 1;
    std::vector<std::vector<Wire>> wires;  // By source.
    std::vector<Wire> started_at_edge;
    // The shift register of a node that starts anywhere is full of ones, so its detector decides.
    std::vector<Nodes> started_by_string;
    std::array<Nodes, 256> started_by_run{};  // By the run's last byte.
};

class MnfauMachine final : public Machine {
public:
    explicit MnfauMachine(const MnfauEmulator& wiring)
        : wiring_(wiring),
          plan_(wiring.plan),
          due_(std::bit_ceil(std::size_t{wiring.longest} + 1)),
          detected_(plan_.strings.size()),
          counters_(plan_.runs.size()),
          registers_(plan_.nodes.size()) {}

    void run(const Pass& pass) override {
        origin_ = now_;
        active_.clear();
        for (const Wire& wire : wiring_.started_at_edge)
            if ((plan_.nodes[wire.node].start & pass.first_edge) != 0) enable(pass, wire);

        std::uint32_t state = 0;
        for (const std::uint8_t byte : pass.bytes) {
            for (const std::uint32_t node : active_)
                for (const Wire& wire : wiring_.wires[node]) enable(pass, wire);
            ++now_;
            state = plan_.dfa.next[state][byte];
            clock_nodes(pass, byte, plan_.dfa.decoder[plan_.dfa.word[state]]);
        }
    }

private:
    struct Registers {
        Clock enabled = ~Clock{0};
        Clock active = 0;
        Clock held_until = 0;
    };

    // Brought up to date only when it is read.
    struct Counter {
        Clock read = 0;
        Clock run_began = 0;
    };

    std::size_t consumed() const { return now_ - origin_; }
    Nodes& due_at(Clock clock) { return due_[clock & (due_.size() - 1)]; }

    // Puts a 1 into the node's shift register, unless it could not meet its string.
    void enable(const Pass& pass, const Wire& wire) {
        const std::size_t offset = consumed();
        if (offset + wire.length > pass.bytes.size() || !wire.first.has(pass.bytes[offset])) return;
        if (pass.focus.has(wire.node) && std::exchange(registers_[wire.node].enabled, now_) != now_)
            due_at(now_ + wire.length).push_back(wire.node);
    }

    void clock_nodes(const Pass& pass, std::uint8_t byte, std::span<const std::uint32_t> strings) {
        std::swap(active_, before_);
        active_.clear();
        for (const std::uint32_t string : strings) {
            detected_[string] = now_;
            for (const std::uint32_t node : wiring_.started_by_string[string])
                if (pass.focus.has(node)) try_node(pass, node);
        }
        for (const std::uint32_t node : wiring_.started_by_run[byte])
            if (pass.focus.has(node)) try_node(pass, node);
        for (const std::uint32_t node : due_at(now_)) try_node(pass, node);
        due_at(now_).clear();

        for (const std::uint32_t node : before_)
            if (plan_.nodes[node].hold > 0 && registers_[node].held_until >= now_ &&
                plan_.runs[plan_.nodes[node].index].bytes.has(byte))
                activate(pass, node);
    }

    // A 1 has come out of the node's shift register.
    void try_node(const Pass& pass, std::uint32_t index) {
        const MnfauPlan::Node& node = plan_.nodes[index];
        const bool detected = node.detector == MnfauPlan::Detector::string
                                  ? detected_[node.index] == now_
                                  : run_detected(pass, node.index);
        if (!detected || !pass.guards.hold(node.guard, consumed() - node.length)) return;
        registers_[index].held_until = now_ + node.hold;
        activate(pass, index);
    }

    bool run_detected(const Pass& pass, std::uint32_t index) {
        const MnfauPlan::Run& run = plan_.runs[index];
        Counter& counter = counters_[index];
        if (counter.read <= origin_) counter = {origin_, origin_};
        Clock back = now_;
        while (back > counter.read && run.bytes.has(pass.bytes[back - origin_ - 1])) --back;
        if (back > counter.read) counter.run_began = back;
        counter.read = now_;
        return now_ - counter.run_began >= run.length;
    }

    void activate(const Pass& pass, std::uint32_t node) {
        if (std::exchange(registers_[node].active, now_) == now_) return;
        active_.push_back(node);
        for (const Accept& accept : plan_.nodes[node].accepts) pass.report(accept, consumed());
    }

    const MnfauEmulator& wiring_;
    const MnfauPlan& plan_;
    Clock now_ = 0;
    Clock origin_ = 0;        // When this pass began.
    std::vector<Nodes> due_;  // A ring, by clock.
    std::vector<Clock> detected_;
    std::vector<Counter> counters_;
    std::vector<Registers> registers_;
    Nodes active_;
    Nodes before_;
};

std::unique_ptr<Machine> MnfauEmulator::open() const {
    return std::make_unique<MnfauMachine>(*this);
}

}  // namespace

std::unique_ptr<Emulator> emulate(MnfauPlan plan) {
    return std::make_unique<MnfauEmulator>(std::move(plan));
}

}  // namespace fyke

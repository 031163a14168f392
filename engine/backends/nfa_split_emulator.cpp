#include "engine/backends/nfa_split_emulator.h"

#include <array>
#include <bit>
#include <map>
#include <utility>

namespace fyke {
namespace {

constexpr NfaSplitPlan::Signal no_signal = ~0U;

constexpr std::uint64_t bit(std::size_t signal) { return 1ULL << (signal % 64); }

// Some of the signals of one word.
struct Bits {
    std::uint32_t word = 0;
    std::uint64_t mask = 0;
};

// Wires from any of the signals `from` to all of the flip-flops `to`.
struct Bundle {
    std::uint64_t from = 0;
    Bits to{};
};

// What is wired to 64 signals.
struct Word {
    std::uint64_t to_next = 0;  // Sources of the flip-flop one bit up.
    std::uint64_t to_self = 0;
    std::uint64_t guarded = 0;
    std::uint64_t inputs = 0;
    std::uint64_t reported = 0;
    std::vector<Bundle> bundles{};
};

struct Input {
    std::size_t unit = 0;
    NfaSplitPlan::Code code = NfaSplitPlan::idle;
};

void add(std::vector<Bits>& list, NfaSplitPlan::Signal signal) {
    if (list.empty() || list.back().word != signal / 64) list.push_back({signal / 64});
    list.back().mask |= bit(signal);
}

// The plan, with its wiring turned round to lead from each signal to what it drives.
class NfaSplitEmulator final : public Emulator {
public:
    explicit NfaSplitEmulator(NfaSplitPlan from)
        : plan(std::move(from)),
          words(plan.signals / 64 + 1),
          decoded(256 * words.size()),
          inputs(plan.flip_flops.size()),
          accepts(plan.signals) {
        for (NfaSplitPlan::Signal signal = 0; signal < plan.flip_flops.size(); ++signal) {
            wire_line(signal);
            wire_sources(signal);
        }
        for (std::size_t unit = 0; unit < plan.units.size(); ++unit) wire_unit(unit);
        for (const NfaSplitPlan::Report& report : plan.reports) {
            words[report.signal / 64].reported |= bit(report.signal);
            accepts[report.signal].push_back(report.accept);
        }
    }

    std::vector<Element> elements() const override;
    std::unique_ptr<Machine> open() const override;

    NfaSplitPlan plan;
    std::vector<Word> words;
    std::vector<std::uint64_t> decoded;  // By byte and word: the flip-flops whose line is high.
    std::array<std::vector<Bits>, 256> start_anywhere{};  // By byte.
    std::vector<Bits> start_at_buffer_edge;
    std::vector<Bits> start_at_cut;
    std::vector<Input> inputs;                               // By flip-flop.
    std::vector<std::vector<NfaSplitPlan::Signal>> outputs;  // By unit and code.
    std::vector<std::vector<Accept>> accepts;                // By signal.

private:
    void wire_line(NfaSplitPlan::Signal signal) {
        const NfaSplitPlan::FlipFlop& flip_flop = plan.flip_flops[signal];
        plan.decoder[flip_flop.line].for_each([&](std::uint8_t byte) {
            decoded[byte * words.size() + signal / 64] |= bit(signal);
            if (flip_flop.start == place::anywhere) add(start_anywhere[byte], signal);
        });
        if ((flip_flop.start & place::buffer_edge) != 0) add(start_at_buffer_edge, signal);
        if ((flip_flop.start & place::cut) != 0) add(start_at_cut, signal);
        if (!flip_flop.guard.empty()) words[signal / 64].guarded |= bit(signal);
    }

    void wire_sources(NfaSplitPlan::Signal signal) {
        std::map<std::size_t, std::uint64_t> far;
        for (const NfaSplitPlan::Signal source : plan.flip_flops[signal].sources) {
            if (source == signal)
                words[source / 64].to_self |= bit(source);
            else if (source + 1 == signal && signal % 64 != 0)
                words[source / 64].to_next |= bit(source);
            else
                far[source / 64] |= bit(source);
        }
        for (const auto& [word, from] : far) {
            auto& bundles = words[word].bundles;
            if (bundles.empty() || bundles.back().from != from ||
                bundles.back().to.word != signal / 64)
                bundles.push_back({from, {signal / 64}});
            bundles.back().to.mask |= bit(signal);
        }
    }

    void wire_unit(std::size_t unit) {
        for (const NfaSplitPlan::Link& input : plan.units[unit].inputs) {
            words[input.signal / 64].inputs |= bit(input.signal);
            inputs[input.signal] = {unit, input.code};
        }
        outputs.emplace_back(std::size_t{1} << plan.units[unit].code_bits, no_signal);
        for (const NfaSplitPlan::Link& output : plan.units[unit].outputs)
            outputs[unit][output.code] = output.signal;
    }
};

// The signals, then each code of each unit.
std::vector<Element> NfaSplitEmulator::elements() const {
    std::vector<Element> all;
    for (const NfaSplitPlan::FlipFlop& flip_flop : plan.flip_flops)
        all.push_back({.sources = flip_flop.sources, .guard = flip_flop.guard});
    all.resize(plan.signals);
    for (const NfaSplitPlan::Report& report : plan.reports)
        all[report.signal].patterns.push_back(report.accept.pattern);

    for (const NfaSplitPlan::Unit& unit : plan.units) {
        const auto codes = static_cast<std::uint32_t>(all.size());
        all.resize(codes + (std::size_t{1} << unit.code_bits));
        for (const NfaSplitPlan::Link& in : unit.inputs)
            all[codes + in.code].sources.push_back(in.signal);
        for (const NfaSplitPlan::Link& out : unit.outputs)
            all[out.signal].sources = {codes + out.code};
        for (std::uint32_t address = 0; address < unit.table.size(); ++address) {
            const NfaSplitPlan::Entry& entry = unit.table[address];
            const NfaSplitPlan::Code row = unit.wrap(address - entry.symbol);
            if (entry.next != NfaSplitPlan::idle)
                all[codes + entry.next].sources.push_back(codes + row);
        }
    }
    return all;
}

// All the signals at one clock, and which of their words are not 0.
struct Signals {
    std::vector<std::uint64_t> words;
    std::vector<std::uint32_t> busy{};

    void raise(std::uint32_t word, std::uint64_t mask) {
        if (words[word] == 0) busy.push_back(word);
        words[word] |= mask;
    }
};

class NfaSplitMachine final : public Machine {
public:
    explicit NfaSplitMachine(const NfaSplitEmulator& wiring)
        : wiring_(wiring),
          now_{std::vector<std::uint64_t>(wiring.words.size())},
          before_(now_),
          codes_(wiring.plan.units.size()) {}

    void run(const Pass& pass) override {
        for (std::size_t offset = 0; offset < pass.bytes.size(); ++offset) {
            std::swap(before_, now_);
            clock_flip_flops(pass, offset);
            clock_units(pass, offset);
            report(pass, offset + 1);
        }
        for (const std::uint32_t word : now_.busy) now_.words[word] = 0;
        now_.busy.clear();
        codes_.assign(codes_.size(), NfaSplitPlan::idle);
    }

private:
    void clock_flip_flops(const Pass& pass, std::size_t offset) {
        const std::uint8_t byte = pass.bytes[offset];
        const std::uint64_t* const lines = &wiring_.decoded[byte * wiring_.words.size()];
        const std::uint64_t* const wanted = pass.focus.elements.data();
        const auto enable = [&](Bits bits) {
            const std::uint64_t high = bits.mask & lines[bits.word] & wanted[bits.word];
            if (high != 0) raise_past_guards(bits.word, high, pass.guards, offset);
        };
        const bool at_cut = pass.first_edge == place::cut;
        for (const Bits bits : offset > 0 ? wiring_.start_anywhere[byte]
                               : at_cut   ? wiring_.start_at_cut
                                          : wiring_.start_at_buffer_edge)
            enable(bits);

        for (const std::uint32_t index : before_.busy) {
            const std::uint64_t high = std::exchange(before_.words[index], 0);
            const Word& word = wiring_.words[index];
            enable({index, (high & word.to_next) << 1 | (high & word.to_self)});
            for (const Bundle& bundle : word.bundles)
                if ((high & bundle.from) != 0) enable(bundle.to);
        }
        before_.busy.clear();
    }

    void raise_past_guards(std::uint32_t word, std::uint64_t high, const Guards& guards,
                           std::size_t offset) {
        for_each_signal(word, high & wiring_.words[word].guarded, [&](std::size_t signal) {
            if (!guards.hold(wiring_.plan.flip_flops[signal].guard, offset)) high &= ~bit(signal);
        });
        if (high != 0) now_.raise(word, high);
    }

    void clock_units(const Pass& pass, std::size_t offset) {
        if (codes_.empty()) return;
        const std::uint8_t byte = pass.bytes[offset];
        for (std::size_t unit = 0; unit < codes_.size(); ++unit) {
            const auto& table = wiring_.plan.units[unit].table;
            const std::size_t address = wiring_.plan.units[unit].wrap(codes_[unit] + byte);
            const bool is_ours = address < table.size() && table[address].symbol == byte;
            codes_[unit] = is_ours ? table[address].next : NfaSplitPlan::idle;
        }
        for (const std::uint32_t word : now_.busy)
            for_each_signal(word, now_.words[word] & wiring_.words[word].inputs, [&](auto signal) {
                codes_[wiring_.inputs[signal].unit] |= wiring_.inputs[signal].code;
            });
        for (std::size_t unit = 0; unit < codes_.size(); ++unit) {
            const NfaSplitPlan::Signal output = wiring_.outputs[unit][codes_[unit]];
            if (output != no_signal && pass.focus.has(output)) now_.raise(output / 64, bit(output));
        }
    }

    void report(const Pass& pass, std::size_t consumed) const {
        for (const std::uint32_t word : now_.busy)
            for_each_signal(word, now_.words[word] & wiring_.words[word].reported, [&](auto at) {
                for (const Accept& accept : wiring_.accepts[at]) pass.report(accept, consumed);
            });
    }

    static void for_each_signal(std::size_t word, std::uint64_t mask, auto visit) {
        for (; mask != 0; mask &= mask - 1)
            visit(word * 64 + static_cast<std::size_t>(std::countr_zero(mask)));
    }

    const NfaSplitEmulator& wiring_;
    Signals now_;
    Signals before_;
    std::vector<NfaSplitPlan::Code> codes_;
};

std::unique_ptr<Machine> NfaSplitEmulator::open() const {
    return std::make_unique<NfaSplitMachine>(*this);
}

}  // namespace

std::unique_ptr<Emulator> emulate(NfaSplitPlan plan) {
    return std::make_unique<NfaSplitEmulator>(std::move(plan));
}

}  // namespace fyke

#include "engine/backends/bit_parallel_emulator.h"

#include "engine/match/shift_and.h"

namespace fyke {
namespace {

class BitParallelMachine final : public Machine {
public:
    explicit BitParallelMachine(const BitParallelPlan& plan) : plan_(plan) {}

    void run(const Pass& pass) override {
        if (pass.focus.has(0)) {
            load_guards(pass);
            step(pass);
        }
    }

private:
    void load_guards(const Pass& pass) {
        const std::size_t row = pass.bytes.size() / cells_in_word + 1;
        scratch_.look_ahead_hits.assign(plan_.guards.size() * row, 0);
        for (std::uint32_t guard = 0; guard < plan_.guards.size(); ++guard)
            for (std::size_t at = 0; at < pass.bytes.size(); ++at)
                if (pass.guards.hold({&guard, 1}, at) != plan_.guards[guard].negative)
                    scratch_.look_ahead_hits[guard * row + at / cells_in_word] |=
                        Cells{1} << at % cells_in_word;
    }

    void step(const Pass& pass) {
        ShiftAndRun run{plan_, scratch_, fresh_registers(plan_, scratch_), pass.bytes};
        run.edge = pass.first_edge;
        run.heeds_guards = !plan_.guards.empty();
        while (run.at < pass.bytes.size() && advance(run, pass.bytes.size()) != Stop::dead)
            for_each_accept(run, place::anywhere,
                            [&](const Accept& accept) { pass.report(accept, run.at); });
    }

    const BitParallelPlan& plan_;
    ShiftAndScratch scratch_;
};

class BitParallelEmulator final : public Emulator {
public:
    explicit BitParallelEmulator(BitParallelPlan plan) : plan_(std::move(plan)) {}

    // The row of cells is stepped as a whole, so it is one element.
    std::vector<Element> elements() const override {
        Element row;
        for (const auto& output : plan_.outputs) row.patterns.push_back(output.accept.pattern);
        for (std::uint32_t guard = 0; guard < plan_.guards.size(); ++guard)
            row.guard.push_back(guard);
        return {row};
    }

    std::unique_ptr<Machine> open() const override {
        return std::make_unique<BitParallelMachine>(plan_);
    }

private:
    BitParallelPlan plan_;
};

}  // namespace

std::unique_ptr<Emulator> emulate(BitParallelPlan plan) {
    return std::make_unique<BitParallelEmulator>(std::move(plan));
}

}  // namespace fyke

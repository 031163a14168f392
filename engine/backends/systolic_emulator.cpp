#include "engine/backends/systolic_emulator.h"

#include <algorithm>
#include <array>
#include <utility>

namespace fyke {
namespace {

bool passes(const SystolicPlan::Cell& cell, std::uint8_t byte) {
    const bool equal = (cell.caseless ? to_lower(byte) : byte) == cell.character;
    return cell.compare == SystolicPlan::Compare::any ||
           equal == (cell.compare == SystolicPlan::Compare::equal);
}

class SystolicEmulator final : public Emulator {
public:
    explicit SystolicEmulator(SystolicPlan from)
        : plan(std::move(from)), depths(plan.cells.size()), guards(plan.cells.size()) {
        for (std::uint32_t index = 0; index < plan.cells.size(); ++index) {
            const SystolicPlan::Cell& cell = plan.cells[index];
            for (std::uint32_t look_ahead = 0; look_ahead < max_systolic_look_aheads; ++look_ahead)
                if ((cell.guard >> look_ahead & 1) != 0) guards[index].push_back(look_ahead);
            if (cell.start != place::nowhere)
                first_cells.push_back(index);
            else if (index > 0)
                depths[index] = depths[index - 1] + 1;
            if (cell.start != place::anywhere) continue;
            for (unsigned byte = 0; byte < 256; ++byte)
                if (cell.repeat != SystolicPlan::Repeat::once || passes(cell, std::uint8_t(byte)))
                    stirred_by[byte].push_back(index);
        }
    }

    std::vector<Element> elements() const override {
        std::vector<Element> all;
        for (std::uint32_t index = 0; index < plan.cells.size(); ++index) {
            all.push_back({.guard = guards[index]});
            if (depths[index] > 0) all.back().sources = {index - 1};
        }
        for (const SystolicPlan::Report& report : plan.reports)
            all[report.cell].patterns.push_back(report.accept.pattern);
        return all;
    }

    std::unique_ptr<Machine> open() const override;

    SystolicPlan plan;
    std::vector<std::uint32_t> depths;  // How far each cell is from the first of its concatenation.
    std::vector<std::vector<std::uint32_t>> guards;
    std::vector<std::uint32_t> first_cells;
    // By byte, the cells that are always enabled and do something with it.
    std::array<std::vector<std::uint32_t>, 256> stirred_by{};
};

// What the cells will find in their latches at one clock, and which of them will find anything.
struct Latches {
    static constexpr std::uint8_t e = 1;  // The neighbour's E2, or its own E0.
    static constexpr std::uint8_t e1 = 2;

    std::vector<std::uint8_t> cells;
    std::vector<std::uint32_t> awake{};

    void set(std::uint32_t cell, std::uint8_t latch) {
        if (cells[cell] == 0) awake.push_back(cell);
        cells[cell] |= latch;
    }
};

class SystolicMachine final : public Machine {
public:
    explicit SystolicMachine(const SystolicEmulator& wiring,
                             std::vector<SystolicEvent>* trace = nullptr)
        : wiring_(wiring),
          cells_(wiring.plan.cells),
          now_{std::vector<std::uint8_t>(cells_.size())},
          next_(now_),
          trace_(trace) {}

    void run(const Pass& pass) override {
        for (std::size_t clock = 0; clock < pass.bytes.size() || !next_.awake.empty(); ++clock) {
            std::swap(now_, next_);
            if (clock < pass.bytes.size()) enable_first_cells(pass, clock);
            for (const std::uint32_t cell : now_.awake) step(pass, clock, cell);
            now_.awake.clear();
        }
    }

private:
    void enable_first_cells(const Pass& pass, std::size_t clock) {
        const Places here = clock == 0 ? pass.first_edge : place::inside;
        for (const std::uint32_t cell :
             clock == 0 ? wiring_.first_cells : wiring_.stirred_by[pass.bytes[clock]])
            if ((cells_[cell].start & here) != 0 && pass.focus.has(cell))
                now_.set(cell, Latches::e);
    }

    // The paper's Figure 3. Slot i of the text reaches a cell at clock i + its depth.
    void step(const Pass& pass, std::size_t clock, std::uint32_t index) {
        const SystolicPlan::Cell& cell = cells_[index];
        const std::uint8_t latches = std::exchange(now_.cells[index], 0);
        const std::size_t slot = clock - wiring_.depths[index];
        const bool e = (latches & Latches::e) != 0;

        if (e && slot < pass.bytes.size()) {
            const bool r =
                passes(cell, pass.bytes[slot]) && pass.guards.hold(wiring_.guards[index], slot);
            if (r) next_.set(index, Latches::e1);
            if (r && cell.repeat == SystolicPlan::Repeat::star) next_.set(index, Latches::e);
            note(clock, index, r ? SystolicEvent::Kind::match : SystolicEvent::Kind::mismatch);
        }
        const bool e2 =
            (latches & Latches::e1) != 0 || (e && cell.repeat != SystolicPlan::Repeat::once);
        if (!e2) return;
        if (index + 1 < cells_.size() && wiring_.depths[index + 1] > 0)
            next_.set(index + 1, Latches::e);
        if (cell.reports) {
            for (const SystolicPlan::Report& report : std::ranges::equal_range(
                     wiring_.plan.reports, index, {}, &SystolicPlan::Report::cell))
                pass.report(report.accept, slot);
            note(clock, index, SystolicEvent::Kind::output);
        }
    }

    void note(std::size_t clock, std::uint32_t cell, SystolicEvent::Kind kind) {
        if (trace_ != nullptr)
            trace_->push_back({1 + clock + cell - wiring_.depths[cell], cell, kind});
    }

    const SystolicEmulator& wiring_;
    const std::vector<SystolicPlan::Cell>& cells_;
    Latches now_;
    Latches next_;
    std::vector<SystolicEvent>* trace_;
};

std::unique_ptr<Machine> SystolicEmulator::open() const {
    return std::make_unique<SystolicMachine>(*this);
}

}  // namespace

std::unique_ptr<Emulator> emulate(SystolicPlan plan) {
    return std::make_unique<SystolicEmulator>(std::move(plan));
}

std::vector<SystolicEvent> trace_systolic(SystolicPlan plan, Bytes text) {
    std::size_t patterns = 0;
    for (const SystolicPlan::Report& report : plan.reports)
        patterns = std::max(patterns, std::size_t{report.accept.pattern} + 1);
    const SystolicEmulator emulator(std::move(plan));
    const Focus focus = focus_on(emulator.elements(), std::vector<bool>(patterns, true));

    std::vector<SystolicEvent> trace;
    std::vector<MatchEnd> ends;
    SystolicMachine(emulator, &trace)
        .run({text, place::buffer_edge, place::buffer_edge, focus, Guards{}, ends});
    std::ranges::sort(trace);
    return trace;
}

}  // namespace fyke

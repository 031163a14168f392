// Steps a BitParallelPlan in software, in time linear in the bytes.
//
// Bytes that would change nothing are passed over: by the start filter while no cell is active, and
// by a loop that only compares while the same cells stay active, as under `[^\n]*`.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/match/contract.h"
#include "engine/plan/bit_parallel.h"

namespace fyke {

// One thread's. It grows to fit the largest plan and job that it has met, and then stays.
struct ShiftAndScratch {
    std::vector<Cells> registers;
    std::vector<Cells> enabled;
    std::vector<std::uint32_t> words_in_use;
    std::vector<std::uint8_t> reversed;  // The look-ahead paper's first stack memory,
    std::vector<Cells> look_ahead_hits;  // and its second: a row of bits for each look-ahead.
};

// The active cells, then the counting cells that have a thread, then the counters' own.
inline std::size_t register_count(const BitParallelPlan& plan) noexcept {
    return plan.words.size() * (plan.counters.empty() ? 1 : 2) + plan.counter_registers;
}

// A plan part-way through some bytes.
struct ShiftAndRun {
    const BitParallelPlan& plan;
    ShiftAndScratch& scratch;
    std::span<Cells> registers;  // All 0 at first. Nothing else has to be kept in order to resume.
    Bytes bytes{};
    std::size_t at = 0;
    std::uint64_t origin = 0;      // The offset of `bytes` in the subject.
    Places edge = place::nowhere;  // If the next byte is the first of a job, what lies before it.
    bool heeds_guards = false;     // After run_look_aheads(). Otherwise each is taken to hold.
};

// Zeroed, in the scratch.
std::span<Cells> fresh_registers(const BitParallelPlan& plan, ShiftAndScratch& scratch);

enum class Stop {
    accepting,  // A cell that accepts anywhere is active.
    limit,
    dead,  // No cell can become active again.
};

// Takes bytes until it has to stop, at offset `limit` at the latest.
Stop advance(ShiftAndRun& run, std::size_t limit);

// Takes the bytes up to `limit` as context, in which no match starts.
void look_behind(ShiftAndRun& run, std::size_t limit);

// Calls `visit` with each Accept of an active cell that holds at this place.
void for_each_accept(const ShiftAndRun& run, Places here, auto visit) {
    for (std::size_t word = 0; word < run.plan.words.size(); ++word) {
        const Cells cells = run.registers[word];
        if (cells == 0) continue;
        auto output = std::ranges::lower_bound(run.plan.outputs, word * cells_in_word, {},
                                               &BitParallelPlan::Output::cell);
        for (; output != run.plan.outputs.end() && output->cell / cells_in_word == word; ++output)
            if ((cells >> output->cell % cells_in_word & 1) != 0 &&
                (output->accept.where & here) != 0)
                visit(output->accept);
    }
}

// Section 3.2 of the look-ahead paper: runs matcher A over the reversed job and keeps its answers
// in the scratch, whose registers it overwrites.
void run_look_aheads(const BitParallelPlan& plan, const Job& job, ShiftAndScratch& scratch);

// Appends every hit of the job, once each.
void scan_job(const BitParallelPlan& plan, const Job& job, ShiftAndScratch& scratch,
              std::vector<Hit>& hits);

}  // namespace fyke

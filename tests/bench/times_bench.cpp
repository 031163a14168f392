// What it saves to keep the last minute, against calling the date library for every alert.
#include <benchmark/benchmark.h>
#include <date/date.h>

#include <sstream>

#include "daemon/log/times.h"

namespace fyke {
namespace {

const Time moment = *time_at(1'700'000'000, 123'456);
constexpr const char* moment_text = "2023-11-14T22:13:20.123456+0000";

void print_with_kept_minute(benchmark::State& state) {
    while (state.KeepRunning()) benchmark::DoNotOptimize(eve_time(moment, true));
}
BENCHMARK(print_with_kept_minute);

void print_with_library_alone(benchmark::State& state) {
    const auto time = std::chrono::floor<std::chrono::microseconds>(moment);
    while (state.KeepRunning()) benchmark::DoNotOptimize(date::format("%FT%T%z", time));
}
BENCHMARK(print_with_library_alone);

void read_with_kept_minute(benchmark::State& state) {
    TimeReader reader(true, {}, moment);
    while (state.KeepRunning()) benchmark::DoNotOptimize(reader.iso(moment_text));
}
BENCHMARK(read_with_kept_minute);

void read_with_library_alone(benchmark::State& state) {
    while (state.KeepRunning()) {
        std::istringstream stream(moment_text);
        Time time;
        date::from_stream(stream, "%FT%T%z", time);
        benchmark::DoNotOptimize(time);
    }
}
BENCHMARK(read_with_library_alone);

}  // namespace
}  // namespace fyke

BENCHMARK_MAIN();

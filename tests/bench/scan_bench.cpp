// usage: scan_bench RULES CAPTURE RUNS
//
// Times the literal scan and Hyperscan on the same literals and bytes, taking turns. Prints a JSON
// line for each of two sets of jobs: those that detection really makes of the capture, and every
// packet's payload against all the literals as one group. scripts/bench reads them.
#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <numeric>

#include "daemon/ports/capture.h"
#include "daemon/settings/rule_files.h"
#include "daemon/worker/worker.h"
#include "engine/backends/engines.h"
#include "engine/base/text.h"
#include "engine/detect/rule_set.h"
#include "engine/match/bitparallel.h"
#include "engine/match/software_scanner.h"
#include "engine/packet/decode.h"

namespace fyke {
namespace {

// Batches of jobs, with copies of their bytes.
struct Recording {
    struct Batch {
        std::vector<std::uint8_t> bytes;
        std::vector<Job> jobs;
    };

    PatternSet patterns;
    std::vector<Batch> batches;
    std::size_t bytes = 0;

    void add(std::span<const Job> jobs) {
        Batch& batch = batches.emplace_back(Batch{{}, {jobs.begin(), jobs.end()}});
        for (const Job& job : jobs)
            batch.bytes.insert(batch.bytes.end(), job.bytes.begin(), job.bytes.end());
        batch.bytes.shrink_to_fit();
        Bytes rest = batch.bytes;
        for (Job& job : batch.jobs) {
            job.bytes = rest.first(job.bytes.size());
            rest = rest.subspan(job.bytes.size());
        }
        bytes += batch.bytes.size();
    }
};

class RecordingScanner final : public SoftwareScanner {
public:
    RecordingScanner(std::unique_ptr<Scanner> real, Recording& recording)
        : real_(std::move(real)), recording_(recording) {}

private:
    void scan(std::span<const Job> jobs, std::vector<Hit>& hits) override {
        recording_.add(jobs);
        real_->submit(jobs);
        real_->collect(hits, Wait::yes);
    }

    std::unique_ptr<Scanner> real_;
    Recording& recording_;
};

class RecordingMatcher final : public Matcher {
public:
    RecordingMatcher(std::unique_ptr<Matcher> real, Recording& recording)
        : real_(std::move(real)), recording_(recording) {}

    std::span<const Placement> placements() const override { return real_->placements(); }
    std::unique_ptr<Scanner> open() const override {
        return std::make_unique<RecordingScanner>(real_->open(), recording_);
    }

private:
    std::unique_ptr<Matcher> real_;
    Recording& recording_;
};

template <typename Value, typename Error, typename Describe = std::identity>
Value or_exit(Result<Value, Error> result, Describe describe = {}) {
    if (result) return std::move(*result);
    fmt::print(stderr, "scan_bench: {}\n", std::invoke(describe, result.error()));
    std::exit(2);
}

std::unique_ptr<CapturePort> open_capture(const std::string& path) {
    return or_exit(CapturePort::open(path), &CaptureError::message);
}

Recording detection_jobs(const std::string& rules, const std::string& capture) {
    Recording recording;
    const Engine recorder{.name = "recorder", .compile = [&](const PatternSet& patterns) {
                              recording.patterns = patterns;
                              return std::make_unique<RecordingMatcher>(
                                  or_exit(bitparallel_engine().compile(patterns)), recording);
                          }};
    LoadedRules loaded = or_exit(load_rule_files({.rule_paths = {rules}}, {}), render);
    AlertWriter no_log({}, {}, WhenFull::lose);
    const auto port = open_capture(capture);
    Worker worker(*port, no_log, {or_exit(compile_rules(std::move(loaded.rules), recorder))});
    while (worker.turn()) continue;
    return recording;
}

Recording payload_jobs(const std::vector<Pattern>& literals, const std::string& capture) {
    std::vector<PatternId> all(literals.size());
    std::iota(all.begin(), all.end(), 0);
    Recording recording{.patterns = {literals, {all}}, .batches = {}};

    const auto port = open_capture(capture);
    for (auto burst = port->receive(); !burst.empty(); burst = port->receive()) {
        std::vector<Job> jobs;
        for (const Frame& frame : burst) {
            Packet packet;
            const auto carried = strip_links(frame);
            if (carried && carried->is_ip() && decode_packet(*carried, packet) &&
                !packet.payload.empty())
                jobs.push_back({.bytes = packet.payload});
        }
        recording.add(jobs);
        port->release({});
    }
    return recording;
}

struct Contender {
    std::unique_ptr<Matcher> matcher;
    std::vector<double> seconds{};
    std::size_t hits = 0;

    void run(const Recording& recording) {
        const auto scanner = matcher->open();
        std::vector<Hit> found;
        hits = 0;
        const std::clock_t start = std::clock();
        for (const Recording::Batch& batch : recording.batches) {
            found.clear();
            scanner->submit(batch.jobs);
            scanner->collect(found, Wait::yes);
            hits += found.size();
        }
        seconds.push_back(static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }

    double median() {
        std::ranges::sort(seconds);
        return std::midpoint(seconds[(seconds.size() - 1) / 2], seconds[seconds.size() / 2]);
    }
};

// False if the engines disagree.
bool race(std::string_view name, const Recording& recording, std::uint64_t runs) {
    const auto enter = [&](std::string_view engine) {
        return Contender{or_exit(or_exit(find_engine(engine)).compile(recording.patterns))};
    };
    Contender ours = enter("bitparallel"), theirs = enter("hyperscan");
    for (std::uint64_t run = 0; run < runs; ++run) {
        ours.run(recording);
        theirs.run(recording);
    }
    fmt::print(R"({{"jobs":"{}","literals":{},"bytes":{},"bitparallel":{},"hyperscan":{}}})"
               "\n",
               name, recording.patterns.patterns.size(), recording.bytes, ours.median(),
               theirs.median());
    if (ours.hits != theirs.hits)
        fmt::print(stderr, "scan_bench: {} hits, but Hyperscan has {}\n", ours.hits, theirs.hits);
    return ours.hits == theirs.hits;
}

}  // namespace
}  // namespace fyke

int main(int argc, char** argv) {
    using namespace fyke;
    const std::uint64_t runs = argc == 4 ? parse_unsigned(argv[3]).value_or(0) : 0;
    if (runs == 0) {
        fmt::print(stderr, "usage: scan_bench RULES CAPTURE RUNS\n");
        return 2;
    }
    Recording recording = detection_jobs(argv[1], argv[2]);
    if (!race("detection's jobs", recording, runs)) return 1;
    recording.batches.clear();
    return race("one group", payload_jobs(recording.patterns.patterns, argv[2]), runs) ? 0 : 1;
}

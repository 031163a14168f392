// The community rules as one `auto` circuit, on the jobs that the corpus's captures give. It reads
// the circuit's own records, before the host has compared any literal or dropped any hit.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <filesystem>
#include <map>

#include "daemon/devices/packets.h"
#include "daemon/devices/verilator.h"
#include "daemon/ports/capture.h"
#include "daemon/settings/rule_files.h"
#include "engine/compile/rule_set.h"
#include "engine/match/bitparallel.h"
#include "engine/match/pcre.h"
#include "engine/pipeline/pipeline.h"
#include "tests/support/regex_corpus.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

// Scans in software, and keeps a copy of each job that a circuit would be sent.
struct JobRecorder final : Matcher {
    struct Tap final : Scanner {
        Tap(const JobRecorder& owner) : owner(owner), scanner(owner.software->open()) {}

        void submit(std::span<const Job> batch) override {
            for (Job job : batch) {
                if (job.bytes.empty()) continue;
                job.bytes = owner.texts.emplace_back(job.bytes.begin(), job.bytes.end());
                owner.jobs.push_back(job);
            }
            scanner->submit(batch);
        }
        bool collect(std::vector<Hit>& hits, Wait wait) override {
            return scanner->collect(hits, wait);
        }

        const JobRecorder& owner;
        std::unique_ptr<Scanner> scanner;
    };

    std::span<const Placement> placements() const override { return software->placements(); }
    std::unique_ptr<Scanner> open() const override { return std::make_unique<Tap>(*this); }

    std::unique_ptr<Matcher> software;
    mutable std::deque<std::vector<std::uint8_t>> texts;
    mutable std::vector<Job> jobs;
};

class FittedCommunityRules : public testing::Test {
protected:
    void SetUp() override {
        const char* shared = std::getenv("FYKE_SHARED");  // NOLINT(concurrency-mt-unsafe)
        if (!full_sweep() || shared == nullptr) GTEST_SKIP() << "needs FYKE_FULL=1 and FYKE_SHARED";
        corpus_ = fs::path(shared) / "corpus";
        Settings settings;
        settings.rule_paths = {corpus_ / "rules/snort3-community.rules"};
        const auto compile = [&](const PatternSet& set) -> Result<std::unique_ptr<Matcher>> {
            auto recorder = std::make_unique<JobRecorder>();
            recorder->software = bitparallel_engine().compile(set).value();
            recorder_ = recorder.get();
            return recorder;
        };
        rules_ =
            compile_rules(load_rule_files(settings, {}).value().rules, {"", true, compile}).value();
        design_ = make_design(rules_->patterns(), Architecture::fitted).value();
        transport_ = verilate(design_).value()().value();
        for (const std::uint32_t word : design_.circuit.load_words)
            ASSERT_TRUE(transport_->write(Register::load, word));
    }

    void record(const fs::path& capture) const {
        const auto port = CapturePort::open(capture);
        if (!port) return;
        Pipeline pipeline(rules_, {});
        for (auto frames = (*port)->receive(); !frames.empty(); frames = (*port)->receive()) {
            pipeline.submit(frames);
            pipeline.collect(Wait::yes);
            (*port)->release({});
        }
        while (pipeline.submit_leftovers()) pipeline.collect(Wait::yes);
    }

    std::vector<std::uint64_t> records_of(std::vector<Job> jobs) const {
        std::vector<std::uint64_t> words;
        encode_jobs({std::move(jobs)}, words);
        transport_->send(words);
        EXPECT_TRUE(transport_->receive(words, SIZE_MAX, Wait::yes));
        return words;
    }

    // What the exact patterns give, sorted. PCRE2 decides where software has only a superset.
    std::vector<Hit> true_hits(const Job& job, Scanner& software) const {
        std::vector<Hit> hits;
        software.submit({&job, 1});
        software.collect(hits, Wait::yes);
        std::map<PatternId, std::vector<std::size_t>> ends;
        std::erase_if(hits, [&](const Hit& hit) {
            if (recorder_->placements()[hit.pattern].fidelity == Fidelity::exact) return false;
            const Pattern& pattern = rules_->patterns().patterns[hit.pattern];
            if (!ends.contains(hit.pattern))
                ends[hit.pattern] = pcre_match_ends(pattern, job.bytes, 1'000'000).value().ends;
            return !std::ranges::binary_search(ends[hit.pattern], hit.end);
        });
        std::ranges::sort(hits);
        return hits;
    }

    fs::path corpus_;
    const JobRecorder* recorder_ = nullptr;
    std::shared_ptr<const RuleSet> rules_;
    Design design_;
    std::unique_ptr<DeviceTransport> transport_;
};

double share_of(std::size_t part, std::size_t whole) {
    return static_cast<double>(part) / static_cast<double>(whole);
}

// A bucket's record is false unless one of its literals is there, and is of the job's group.
bool has_false_hit(const Circuit& circuit, const Job& job, std::span<const std::uint64_t> records,
                   std::span<const Hit> truth) {
    const auto is_true = [&](const Hit& hit) { return std::ranges::binary_search(truth, hit); };
    std::vector<RunMark> marks;
    for (const std::uint64_t word : records) {
        const HitRecord record{word};
        std::vector<Hit> hits;
        if (circuit.accept_bits.at(record.accept_bit()).marks_runs)
            marks.push_back({record.accept_bit(), record.beat()});
        else if (!append_hits(circuit, job, record.accept_bit(), record.beat(), hits) ||
                 std::ranges::none_of(hits, is_true))
            return true;
    }
    std::vector<Hit> hits;
    return !append_run_hits(circuit, job, marks, hits) || !std::ranges::all_of(hits, is_true);
}

TEST_F(FittedCommunityRules, SeldomGiveAJobAFalseHit) {
    for (const auto& entry : fs::recursive_directory_iterator(corpus_ / "captures"))
        if (entry.is_regular_file()) record(entry.path());

    const auto software = recorder_->software->open();
    std::size_t with_hits = 0;
    std::size_t with_false_hits = 0;
    for (const Job& job : recorder_->jobs) {
        std::vector<std::uint64_t> records = records_of({job});
        records.pop_back();
        if (records.empty()) continue;
        ++with_hits;
        with_false_hits +=
            has_false_hit(design_.circuit, job, records, true_hits(job, *software)) ? 1U : 0U;
    }
    const std::size_t jobs = recorder_->jobs.size();
    fmt::print("of {} jobs, {:.2f}% have a hit and {:.2f}% a false one\n", jobs,
               100 * share_of(with_hits, jobs), 100 * share_of(with_false_hits, jobs));
    EXPECT_LE(share_of(with_false_hits, jobs), 0.05);
}

TEST_F(FittedCommunityRules, TakeLittleMoreThanAClockAByteOfALongJob) {
    record(corpus_ / "aimed/community.pcap");
    std::vector<Job> jobs = recorder_->jobs;
    std::erase_if(jobs, [](const Job& job) { return job.bytes.size() < 512; });
    std::size_t bytes = 0;
    for (const Job& job : jobs) bytes += job.bytes.size();

    const std::size_t hits = records_of(jobs).size() - jobs.size();
    const std::size_t clocks = transport_->read(Register::busy_clocks).value();
    fmt::print(
        "{} jobs of {} bytes in all have {} records of hits, and take {:.3f} cycles a byte\n",
        jobs.size(), bytes, hits, share_of(clocks, bytes));
    EXPECT_LE(share_of(clocks, bytes), 1.2);
}

}  // namespace
}  // namespace fyke

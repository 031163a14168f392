// The community rules as one `auto` circuit, on the jobs that detection makes of the benchmarks'
// workloads. The same circuit then takes ET Open's literals, by loading alone.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <filesystem>

#include "daemon/card/rebind.h"
#include "daemon/devices/packets.h"
#include "daemon/devices/requests.h"
#include "daemon/devices/verilator.h"
#include "daemon/ports/capture.h"
#include "daemon/settings/rule_files.h"
#include "daemon/system/file.h"
#include "daemon/system/process.h"
#include "engine/compile/rule_set.h"
#include "engine/match/bitparallel.h"
#include "engine/pipeline/pipeline.h"
#include "tests/support/regex_corpus.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;

// Scans for the literals in software, and keeps a copy of each batch.
struct JobRecorder final : Matcher {
    struct Tap final : Scanner {
        explicit Tap(const JobRecorder& owner) : owner(owner), scanner(owner.software->open()) {}

        void submit(std::span<const Job> batch) override {
            for (Job& job : owner.batches.emplace_back(batch.begin(), batch.end()))
                job.bytes = owner.texts.emplace_back(job.bytes.begin(), job.bytes.end());
            scanner->submit(batch);
        }
        bool collect(std::vector<Hit>& hits, Wait wait) override {
            return scanner->collect(hits, wait);
        }

        const JobRecorder& owner;
        std::unique_ptr<Scanner> scanner;
    };

    explicit JobRecorder(PatternSet set) {
        for (std::vector<PatternId>& group : set.groups)
            std::erase_if(group, [&](PatternId id) { return set.is_gated(id); });
        software = bitparallel_engine().compile(set).value();
    }

    std::span<const Placement> placements() const override { return software->placements(); }
    std::unique_ptr<Scanner> open() const override { return std::make_unique<Tap>(*this); }

    std::unique_ptr<Matcher> software;
    mutable std::deque<std::vector<std::uint8_t>> texts;
    mutable std::deque<std::vector<Job>> batches;
};

class RecordedRules {
public:
    explicit RecordedRules(const fs::path& path) {
        Settings settings;
        settings.rule_paths = {path};
        const auto compile = [&](const PatternSet& set) -> Result<std::unique_ptr<Matcher>> {
            auto recorder = std::make_unique<JobRecorder>(set);
            recorder_ = recorder.get();
            return recorder;
        };
        rules_ =
            compile_rules(load_rule_files(settings, {}).value().rules, {"", true, compile, true})
                .value();
    }

    const PatternSet& set() const { return rules_->patterns(); }

    const std::deque<std::vector<Job>>& batches_of(const std::string& capture) const {
        recorder_->batches.clear();
        const auto port = CapturePort::open(capture).value();
        Pipeline pipeline(rules_, {});
        for (auto frames = port->receive(); !frames.empty(); frames = port->receive()) {
            pipeline.submit(frames);
            pipeline.collect(Wait::yes);
            port->release({});
        }
        return recorder_->batches;
    }

private:
    const JobRecorder* recorder_ = nullptr;
    std::shared_ptr<const RuleSet> rules_;
};

double ratio_of(std::uint64_t part, std::uint64_t whole) {
    return static_cast<double>(part) / static_cast<double>(whole);
}

// All the batches are sent at once, so the circuit never waits for the host.
double bytes_per_clock(const Design& design, PatternSet set, DeviceTransport& transport,
                       const std::deque<std::vector<Job>>& batches) {
    for (std::vector<PatternId>& group : set.groups)
        std::erase_if(group, [&](PatternId id) {
            return design.circuit.placements[id].fidelity == Fidelity::declined;
        });
    const JobCodec codec(design, set, true);
    EXPECT_TRUE(transport.write(Register::control, control_clear));
    std::deque<JobPacket> packets;
    for (const std::vector<Job>& batch : batches) {
        codec.pack(batch, packets.emplace_back());
        codec.encode(packets.back(), transport.reserve(packets.back().words));
        transport.send(SIZE_MAX);
    }

    std::uint64_t answered = 0;
    std::uint64_t busy = 0;
    for (const JobPacket& packet : packets) {
        std::vector<Hit> hits;
        PacketNotes notes;
        EXPECT_TRUE(codec.decode(packet, transport.receive(Wait::yes).value(), hits, notes));
        answered += notes.regex_jobs.answered;
        busy += notes.regex_jobs.busy;
    }
    const std::uint32_t bytes = transport.read(Register::bytes).value();
    const double rate = ratio_of(bytes, transport.read(Register::busy_clocks).value());
    fmt::print(
        "{:.2f} bytes a clock, {:.1f} records a KB; the automata answer {} jobs, and {} "
        "find them busy\n",
        rate, 1000 * ratio_of(transport.read(Register::hits).value(), bytes), answered, busy);
    return rate;
}

class RealJobs : public testing::TestWithParam<std::size_t> {
protected:
    void SetUp() override {
        const char* shared = std::getenv("FYKE_SHARED");  // NOLINT(concurrency-mt-unsafe)
        if (!full_sweep() || shared == nullptr) GTEST_SKIP() << "needs FYKE_FULL=1 and FYKE_SHARED";
        shared_ = fs::absolute(shared);
    }

    std::string workload(const std::string& kind) const {
        std::string path = fmt::format("{}/{}.pcap", folder_.path(), kind);
        EXPECT_TRUE(run_tool(
            {{"python3", shared_ / "tools/workload", kind, path, "--megabytes=10"}, "python3"}));
        return path;
    }

    fs::path shared_;
    ScratchFolder folder_ = ScratchFolder::create(fs::temp_directory_path() / "fyke-jobs-").value();
};

TEST_P(RealJobs, EachLaneTakesSevenBytesAClockWithEitherRuleSet) {
    const std::size_t lanes = GetParam();
    const RecordedRules community(shared_ / "corpus/rules/snort3-community.rules");
    const RecordedRules et_open(shared_ / "corpus/rules/et-open-suricata.tar.gz");
    const SavedDesign saved{
        community.set(),
        make_design(community.set(), Architecture::fitted, {.fit = {.lanes = lanes}}).value()};
    const auto transport = verilate(saved.design).value()().value();

    for (const auto& [name, rules] : {std::pair{"community", &community}, {"ET Open", &et_open}}) {
        const Design design = rebind(saved, rules->set()).value();
        for (PatternId id = 0; id < rules->set().patterns.size(); ++id)
            ASSERT_TRUE(design.circuit.placements[id].fidelity != Fidelity::declined ||
                        (rules == &et_open && rules->set().is_gated(id)));
        std::vector<std::uint64_t> load;
        append_load(design.circuit.load_words, load);
        append_request(CloseHeader{0, true}.word(), {}, load);
        ASSERT_TRUE(transport->exchange(load));

        for (const char* kind : {"mixed", "web"}) {
            fmt::print("{} rules, {}: ", name, kind);
            EXPECT_GT(bytes_per_clock(design, rules->set(), *transport,
                                      rules->batches_of(workload(kind))),
                      7.0 * static_cast<double>(lanes));
        }
    }
}

INSTANTIATE_TEST_SUITE_P(Lanes, RealJobs, testing::Values(1, 2));

}  // namespace
}  // namespace fyke

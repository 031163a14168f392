// The driver against circuits that lie, stop, or are not the one that it wants.
#include "daemon/devices/driver.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <thread>

#include "daemon/devices/simulation.h"

namespace fyke {
namespace {

using testing::HasSubstr;
using Words = std::vector<std::uint64_t>;
using Registers = std::map<Register, std::uint32_t>;

constexpr std::uint64_t hit(std::uint64_t job, std::uint64_t bit, std::uint64_t beat) {
    return 1ULL << 62 | job << 46 | bit << 24 | beat;
}

constexpr std::uint64_t done(std::uint64_t job, bool overflowed = false) {
    return 2ULL << 62 | job << 46 | std::uint64_t{overflowed} << 25;
}

// The transport adds the packet's own tag.
constexpr std::uint64_t close(std::uint64_t records, std::uint64_t tag = 0) {
    return 3ULL << 62 | tag << 24 | records;
}

// Gives the same answer to every packet.
class ScriptedTransport final : public DeviceTransport {
public:
    ScriptedTransport(Registers registers, DeviceResult<Words> answer, Words& sent)
        : registers_(std::move(registers)), answer_(std::move(answer)), sent_(sent) {}

    DeviceResult<std::uint32_t> read(Register address) override { return registers_[address]; }
    DeviceResult<void> write(Register, std::uint32_t) override { return {}; }
    DeviceResult<void> set_up(const std::shared_ptr<const CircuitSetup>&) override { return {}; }
    std::span<std::uint64_t> reserve(std::size_t words) override { return sent_ = Words(words); }
    void send(std::size_t) override { tags_.push_back(sent_.end()[-2] & 0xFFFF'FFFFULL << 24); }

    DeviceResult<std::span<const std::uint64_t>> receive(Wait) override {
        if (!answer_) return fail(answer_.error());
        records_ = *answer_;
        records_.back() ^= tags_.front();
        tags_.erase(tags_.begin());
        return records_;
    }

private:
    Registers registers_;
    DeviceResult<Words> answer_;
    Words& sent_;
    Words tags_, records_;
};

class Driver : public testing::Test {
protected:
    Result<std::unique_ptr<Matcher>> connect(const DeviceResult<Words>& answer) {
        const auto open = [=, this]() -> std::unique_ptr<DeviceTransport> {
            ++opened;
            return std::make_unique<ScriptedTransport>(registers, answer, sent);
        };
        return device_matcher(set, design, open, options);
    }

    // The batches are in flight together.
    std::vector<Hit> scan(const DeviceResult<Words>& answer, int batches = 1) {
        const auto matcher = connect(answer).value();
        const auto scanner = matcher->open();
        std::vector<Hit> hits;
        for (int count = 0; count < batches; ++count) scanner->submit(jobs);
        for (int count = 0; count < batches; ++count) scanner->collect(hits, Wait::yes);
        std::ranges::sort(hits);
        return hits;
    }

    const PatternSet set{{{.text = "ab"}, {.text = "c"}}, {{0}, {1}}};
    const Design design{.circuit = {.placements = {{}, {}},
                                    .longest_job = 9,
                                    .accept_bits = {{{{.pattern = 0}}}, {{{.pattern = 1}}}}},
                        .identity = {{1, 2, 3, 4}}};
    Registers registers{{Register::magic, shell_magic}, {Register::format, shell_format},
                        {Register::identity_0, 1},      {Register::identity_1, 2},
                        {Register::identity_2, 3},      {Register::identity_3, 4}};
    std::vector<Job> jobs{{0, as_bytes("abc"), true, false, 70},
                          {1, as_bytes("12345678c"), false, true, 71}};
    const std::vector<Hit> truth{{70, 0, 2}, {71, 1, 9}};
    DriverOptions options;
    const DeviceCounters& counters = *options.counters;
    Words sent;
    std::atomic<int> opened = 0;
};

TEST_F(Driver, SpeaksTheDocumentedFormatAndDropsRepeatsAndOtherGroups) {
    jobs[1].overlap = 0;
    EXPECT_EQ(scan(Words{hit(0, 0, 1), hit(0, 0, 1), hit(0, 1, 2), done(0), hit(1, 1, 8), done(1),
                         close(6)}),
              truth);
    sent.at(6) &= ~(0xFFFF'FFFFULL << 24);
    EXPECT_EQ(sent, (Words{0x6000'0100'0000'0003, 0x636261, 0x6000'0600'0100'0009,
                           0x3837'3635'3433'3231, 0x63, 0, 0x8100'0000'0000'0000, 0}));
    EXPECT_EQ(counters.bytes, 12U);
    EXPECT_EQ(counters.overflowed + counters.unanswered, 0U);
}

TEST_F(Driver, RedoesAJobThatOverflowsOrIsTooLong) {
    jobs.push_back({.group = 1, .bytes = as_bytes("123456789c"), .tag = 72});
    EXPECT_EQ(scan(Words{hit(0, 0, 2), done(0, true), hit(1, 1, 8), done(1), close(4)}),
              (std::vector<Hit>{truth[0], truth[1], {72, 1, 10}}));
    EXPECT_EQ(counters.jobs, 3U);
    EXPECT_EQ(counters.overflowed, 1U);
    EXPECT_EQ(counters.too_long, 1U);
}

TEST_F(Driver, TakesNoImpossibleAnswer) {
    const std::vector<Words> answers{
        {done(0), done(1)},                        // It has no end.
        {done(0), done(1), close(2, 1)},           // It is another packet's.
        {done(1), done(0), close(2)},              // Out of turn.
        {done(0), done(1), done(2), close(3)},     // One too many.
        {done(0), done(1), close(3)},              // A record was lost.
        {hit(0, 0, 1), done(1), close(2)},         // A job has no outcome,
        {done(0), hit(0, 0, 1), close(2)},         // or goes on after it.
        {hit(0, 2, 1), done(0), close(2)},         // No such bit.
        {hit(0, 0, 3), done(0), close(2)},         // No such beat.
        {0, done(0), close(2)},                    // No literal stage.
        {hit(0, 0, 1), done(0), ~std::uint64_t{}}  // What a bus reads when the card is gone.
    };
    for (const Words& answer : answers) EXPECT_EQ(scan(answer), truth);
    EXPECT_EQ(counters.other_faults, answers.size());
    EXPECT_EQ(counters.unanswered, 2 * answers.size());
}

TEST_F(Driver, RedoesAllThatWasInFlightAtATimeOut) {
    EXPECT_EQ(scan(fail(DeviceFault{"silence", true}), 2),
              (std::vector<Hit>{truth[0], truth[0], truth[1], truth[1]}));
    EXPECT_EQ(counters.timeouts, 1U);
    EXPECT_EQ(counters.unanswered, 4U);
}

TEST_F(Driver, TriesAgainOnlyOnceItsTimeHasCome) {
    for (const auto& [seconds, faults] : {std::pair{3600, 1U}, std::pair{0, 2U}}) {
        options = {.retry_after = std::chrono::seconds(seconds)};
        const auto matcher = connect(Words{0}).value();
        const auto scanner = matcher->open();
        std::vector<Hit> hits;
        for (unsigned count = 0; count < 2; ++count) {
            while (seconds == 0 && options.counters->recoveries < count) std::this_thread::yield();
            scanner->submit(jobs);
            scanner->collect(hits, Wait::yes);
        }
        EXPECT_EQ(options.counters->other_faults, faults);
    }
}

TEST_F(Driver, OpensItsTransportsAheadOfItsScanners) {
    options.scanners = 2;
    const auto matcher = connect(Words{0}).value();
    EXPECT_EQ(opened, 2);
    const std::array scanners{matcher->open(), matcher->open()};
    EXPECT_EQ(opened, 2);
}

TEST_F(Driver, AnAuditFindsAPlausibleWrongAnswer) {
    options.audit = 1;
    const std::vector<Words> answers{
        {done(0), hit(1, 1, 8), done(1), close(3)},                               // One is missed.
        {hit(0, 0, 1), done(0), hit(1, 1, 7), done(1), close(4)},                 // Or misplaced.
        {hit(0, 0, 1), hit(0, 0, 2), done(0), hit(1, 1, 8), done(1), close(5)}};  // Or made up.
    for (const Words& answer : answers) EXPECT_EQ(scan(answer), truth);
    EXPECT_EQ(counters.other_faults, answers.size());
    EXPECT_EQ(scan(Words{hit(0, 0, 1), done(0), hit(1, 1, 8), done(1), close(4)}), truth);
    EXPECT_EQ(counters.other_faults, answers.size());
}

TEST_F(Driver, RefusesTheWrongCircuit) {
    registers[Register::identity_3] = 5;
    EXPECT_THAT(connect(Words{0}).error(), HasSubstr("made for other patterns"));
    registers[Register::format] = 99;
    EXPECT_THAT(connect(Words{0}).error(), HasSubstr("format 99"));
    registers[Register::magic] = 0xFFFFFFFF;
    EXPECT_THAT(connect(Words{0}).error(), HasSubstr("not one of fyke's"));
}

struct StuckModel final : Model {
    void clock(ModelPins& pins) override { pins.m_axis_tvalid = babbles; }
    bool babbles = false;
};

TEST(Simulation, NeverHangs) {
    const auto model = std::make_shared<StuckModel>();
    const auto transport = simulate(model, {.patience = 1000});
    EXPECT_TRUE(transport->read(Register::magic).error().is_timeout);
    EXPECT_TRUE(transport->write(Register::control, 1).error().is_timeout);
    EXPECT_TRUE(transport->exchange(Words(2), 10).error().is_timeout);
    model->babbles = true;
    EXPECT_THAT(transport->receive(Wait::yes).error().cause, HasSubstr("more than 10"));
}

}  // namespace
}  // namespace fyke

// The shell with its literal stage, word by word: its records are held to its emulator's.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <deque>

#include "daemon/devices/requests.h"
#include "daemon/devices/shell_emulator.h"
#include "daemon/devices/verilator.h"
#include "tests/rtl/literal_trials.h"
#include "tests/support/regex_corpus.h"

namespace fyke {
namespace {

using Words = std::vector<std::uint64_t>;
using Accepts = std::optional<std::vector<AcceptRecord>>;

// What the automata said, job by job. Other tests hold that to the oracles.
std::deque<Accepts> answers_in(const Words& records, std::uint32_t most_hits) {
    std::deque<Accepts> answers;
    std::vector<AcceptRecord> accepts;
    for (const std::uint64_t word : records) {
        const WireRecord record{word};
        if (record.kind() == WireRecord::Kind::accept)
            accepts.push_back({record.beat(), record.accept_bit()});
        if (record.kind() != WireRecord::Kind::outcome) continue;
        if (record.outcome() == JobOutcome::overflowed) {
            if (accepts.size() != most_hits) continue;  // It was the candidates that did.
            accepts.emplace_back();
        }
        answers.push_back(record.outcome() == JobOutcome::busy ? Accepts() : accepts);
        accepts.clear();
    }
    return answers;
}

std::ptrdiff_t count_of(JobOutcome outcome, const Words& records) {
    return std::ranges::count_if(records, [&](std::uint64_t word) {
        return WireRecord{word}.kind() == WireRecord::Kind::outcome &&
               WireRecord{word}.outcome() == outcome;
    });
}

struct Shape {
    std::string_view part;
    std::size_t lanes = 1;
    unsigned table_bits = 0;

    friend void PrintTo(const Shape& shape, std::ostream* out) { *out << shape.part; }
};

class Shell : public testing::TestWithParam<Shape> {
protected:
    void SetUp() override {
        const auto [part, lanes, table_bits] = GetParam();
        if (table_bits > TableSize::least && !full_sweep()) GTEST_SKIP() << "needs FYKE_FULL=1";
        design_ = make_design({regexes({"/ab/", "/b+c/"}), {{0, 1}}}, Architecture::fitted,
                              {.fit = {find_part(part).value(), lanes}})
                      .value();
        ASSERT_EQ(design_.circuit.tables.value().bits, table_bits);
    }

    void load(const PatternSet& set) {
        design_.circuit.placements.assign(set.patterns.size(), {});
        load_literals(set, design_.circuit);
        append_load(design_.circuit.load_words, words_);
    }

    // The padding is not zero.
    void add_job(Request request, const LiteralJob& job, bool once = false) {
        const RequestHeader header{request, static_cast<std::uint32_t>(job.text.size()),
                                   0,       design_.circuit.literals.row_of(job.group),
                                   true,    true,
                                   once};
        std::string padded = job.text;
        padded.resize(8 * (header.words() - 1), 'a');
        append_request(header.word(), as_bytes(padded), words_);
    }

    void add_random_jobs(const PatternSet& set, std::span<const Request> requests) {
        for (const LiteralJob& job : jobs_for(set, dice_, 250)) {
            add_job(dice_.pick(requests), dice_.one_in(50) ? LiteralJob{} : job, dice_.one_in(2));
            if (dice_.one_in(20)) close(false);
        }
    }

    void close(bool ends_packet) {
        const auto tag = static_cast<std::uint32_t>(dice_.below(1ULL << 32));
        append_request(CloseHeader{tag, ends_packet}.word(), {}, words_);
    }

    // Ends the packet, if that is still open, and gives the circuit's records.
    Words run(int stall_seed, std::uint32_t most_hits = largest_wire_count) {
        if (!std::exchange(is_closed_, true)) close(true);
        transport_ = verilate(design_, stall_seed).value()().value();
        EXPECT_TRUE(transport_->write(Register::most_hits, most_hits));
        const auto answer = transport_->exchange(words_).value();
        Words records(answer.begin(), answer.end());

        std::deque<Accepts> answers = answers_in(records, most_hits);
        const auto replay = [&](const RequestHeader&, Bytes) {
            Accepts next = answers.empty() ? Accepts() : answers.front();
            if (!answers.empty()) answers.pop_front();
            return next;
        };
        Words expected;
        ShellEmulator({design_.circuit.tables, design_.lanes, most_hits, replay})
            .run(words_, expected);
        EXPECT_EQ(records, expected);
        return records;
    }

    Dice dice_{4};
    Design design_;
    Words words_;
    bool is_closed_ = false;
    std::unique_ptr<DeviceTransport> transport_;
};

TEST_P(Shell, StallsChangeNoRecordAndALoadTakesEffectBetweenTwoJobs) {
    for (const std::size_t groups : {5U, 400U}) {
        const PatternSet set = random_literals(dice_, 100 + groups, groups);
        load(set);
        add_random_jobs(set, std::array{Request::literals, Request::literals, Request::literals,
                                        Request::automata, Request::padding});
    }
    const Words records = run(0);
    EXPECT_GT(records.size(), 3'000U);
    EXPECT_EQ(run(1), records);
}

TEST_P(Shell, GatesJobsAndCutsOffThoseWithTooManyHits) {
    const PatternSet set = random_literals(dice_, 100, 8);
    load(set);
    add_random_jobs(set, std::array{Request::gated, Request::gated, Request::automata});
    const Words records = run(2, 9);
    EXPECT_GT(count_of(JobOutcome::answered, records), 50);
    EXPECT_GT(count_of(JobOutcome::overflowed, records), 50);
    EXPECT_EQ(transport_->read(Register::overflows).value(),
              count_of(JobOutcome::overflowed, records));
}

TEST_P(Shell, BusyAutomataHoldUpNoJob) {
    load({{{.text = "gate"}, regex("/ab/")}, {{0}}, std::vector<Gate>{{0, 1}}});
    constexpr std::size_t jobs = 100;
    for (std::size_t count = 0; count < jobs; ++count)
        add_job(Request::gated, {0, random_word(dice_, longest_gated_job - 4, "xyz") + "gate"});
    add_job(Request::gated, {0, std::string(longest_gated_job, 'x') + "gate"});

    const Words records = run(0);
    EXPECT_GT(count_of(JobOutcome::answered, records), 3);
    EXPECT_EQ(count_of(JobOutcome::answered, records) + count_of(JobOutcome::busy, records), jobs);
    EXPECT_GT(transport_->read(Register::bytes).value(),
              6 * design_.lanes * transport_->read(Register::busy_clocks).value());
}

TEST_P(Shell, TextInWhichEveryWindowSurvivesSlowsItAndLosesNothing) {
    PatternSet set{{}, {{}}};
    for (const std::string& text : all_strings("ab", 8))
        if (std::ranges::count(window_sizes, text.size()) > 0) {
            set.groups[0].push_back(static_cast<PatternId>(set.patterns.size()));
            set.patterns.push_back({.text = text});
        }
    load(set);
    constexpr std::size_t bytes = 12'000;  // More than the queue of survivors holds.
    add_job(Request::literals, {0, random_word(dice_, bytes, "ab")});
    EXPECT_EQ(run(3).size(), 5 * bytes - (0 + 1 + 2 + 3 + 7) + 1);
}

TEST_P(Shell, OnceGivesEachAcceptBitItsFirstRecord) {
    load({{}, {{}}});
    for (const bool once : {true, false, true}) add_job(Request::automata, {0, "ababbcbc"}, once);
    std::vector<std::uint32_t> beats;
    for (const std::uint64_t word : run(1))
        if (WireRecord{word}.kind() == WireRecord::Kind::accept)
            beats.push_back(WireRecord{word}.beat());
    EXPECT_THAT(beats, testing::ElementsAre(1, 5, 1, 3, 5, 7, 1, 5));
}

INSTANTIATE_TEST_SUITE_P(, Shell,
                         testing::Values(Shape{"xc7a75t", 2, 14}, Shape{"xc7a100t", 1, 15},
                                         Shape{"xc7a200t", 2, 16}),
                         [](const auto& shape) { return std::string(shape.param.part); });

}  // namespace
}  // namespace fyke

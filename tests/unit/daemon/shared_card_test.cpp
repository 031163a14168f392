// The whole host side, threads and all, against an emulated card with a literal stage.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <future>
#include <thread>

#include "daemon/card/card.h"
#include "daemon/card/rebind.h"
#include "daemon/devices/driver.h"
#include "engine/compile/rule_set.h"
#include "engine/match/fallback.h"
#include "tests/support/emulated_card.h"
#include "tests/support/sensor.h"

namespace fyke {
namespace {

using Hits = std::vector<Hit>;
using Records = std::vector<std::uint64_t>;
using PacketWords = std::span<const std::uint64_t>;
using namespace std::chrono_literals;

// Its reads can be held up, and cut short.
struct MeddledCard final : EmulatedCard {
    using EmulatedCard::EmulatedCard;

    DeviceResult<Bytes> receive() override {
        if (before_read) before_read();
        std::this_thread::sleep_for(pause.load());
        if (unread.empty()) unread = *EmulatedCard::receive();
        const Bytes some = unread.first(std::min(unread.size(), longest_read.load()));
        unread = unread.subspan(some.size());
        return some;
    }

    std::function<void()> before_read;
    std::atomic<std::size_t> longest_read = SIZE_MAX;
    std::atomic<std::chrono::milliseconds> pause = 0ms;
    Bytes unread;
};

class SharedCard : public ::testing::Test {
protected:
    // The card has the circuit of the first set that is compiled.
    Engine engine() {
        const auto compile = [this](const PatternSet& set) {
            if (!held) plug(set);
            return device_matcher(set, rebind(*held, set).value(), open, options);
        };
        return with_fallback({"emulated", true, compile, true});
    }

    void plug(const PatternSet& set) {
        held = {set, make_design(set, Architecture::fitted, {.fit = {known_parts[1]}}).value()};
        circuit = emulate_circuit(held->design, set, 1, [this] { return is_busy.load(); });
        card = std::make_shared<MeddledCard>(held->design.identity,
                                             [this](PacketWords packet, Records& records) {
                                                 circuit(packet, records);
                                                 if (after_answer) after_answer(packet, records);
                                             });
        card->before_read = [this] {
            if (before_read) before_read();
        };
        open = share_card([this] { return card; }, deadline);
    }

    static Hits scan(Scanner& scanner, std::string_view text, bool is_whole = true) {
        const Job job{.bytes = as_bytes(text), .ends_buffer = is_whole, .overlap = 0};
        Hits hits;
        scanner.submit({&job, 1});
        scanner.collect(hits, Wait::yes);
        std::ranges::sort(hits);
        return hits;
    }

    const PatternSet gated{{{.text = "gate"}, {Pattern::Kind::regex, "x+y"}, {.text = "plain"}},
                           {{0, 1, 2}},
                           std::vector<Gate>{{0, 1}}};
    const PatternSet newer{{{.text = "newer"}}, {{0}}, std::vector<Gate>{}};

    std::chrono::milliseconds deadline = 10min;
    DriverOptions options{.retry_after = 1h, .has_self_test = true};
    const DeviceCounters& counters = *options.counters;
    std::atomic<bool> is_busy = false;
    std::function<void(PacketWords, Records&)> after_answer;
    std::function<void()> before_read;

    std::optional<SavedDesign> held;
    AnswerPacket circuit;
    std::shared_ptr<MeddledCard> card;
    OpenTransport open;
};

TEST_F(SharedCard, AnswersForARegexOnceAndOnlyBehindItsGate) {
    options.audit = 1;
    const auto matcher = engine().compile(gated).value();
    const auto scanner = matcher->open();
    const Hit gate{0, 0, 4}, answered{0, regexes_scanned, 0};
    EXPECT_EQ(scan(*scanner, "gate xy xxy"), (Hits{gate, {0, 1, 0}, answered}));
    EXPECT_EQ(scan(*scanner, "gate"), (Hits{gate, answered}));
    EXPECT_EQ(scan(*scanner, "plain xy"), (Hits{{0, 2, 5}}));
    EXPECT_EQ(scan(*scanner, "gate xy", false), Hits{gate});
    is_busy = true;
    EXPECT_EQ(scan(*scanner, "gate xy"), Hits{gate});

    EXPECT_EQ(counters.regex_answered, 2U);
    EXPECT_EQ(counters.regex_partial, 1U);
    EXPECT_EQ(counters.regex_busy, 1U);
    EXPECT_EQ(counters.audited, 5U);
}

TEST_F(SharedCard, LeavesToSoftwareTheLiteralsThatDoNotFit) {
    PatternSet many{{}, {{}}, std::vector<Gate>{}};
    std::string text;
    for (PatternId id = 0; id < 12'000; ++id) {
        many.patterns.push_back({.text = fmt::format("<{:06}>", id)});
        many.groups[0].push_back(id);
        if (id % 10 == 0) text += many.patterns.back().text;
    }
    plug(gated);
    const auto matcher = engine().compile(many).value();
    EXPECT_THAT(
        std::ranges::count(matcher->own_placements(), Fidelity::declined, &Placement::fidelity),
        ::testing::AllOf(::testing::Gt(100), ::testing::Lt(6000)));
    EXPECT_EQ(scan(*matcher->open(), text).size(), 1200U);
    EXPECT_EQ(counters.overflowed + counters.unanswered, 0U);
}

TEST_F(SharedCard, SendsATransferWhileTheLastIsUnanswered) {
    const auto matcher = engine().compile(gated).value();
    const auto scanner = matcher->open();
    std::atomic<int> packets = 0;
    after_answer = [&](PacketWords, Records&) { ++packets, packets.notify_all(); };
    const auto await_packets = [&](int count) {
        for (int now = packets; now < count; now = packets) packets.wait(now);
    };
    before_read = [&] { await_packets(6); };

    const Job job{.bytes = as_bytes("plain")};
    for (int count = 1; count <= 6; ++count) {
        scanner->submit({&job, 1});
        if (count % 3 == 0) await_packets(count);
    }
    Hits hits;
    for (int count = 0; count < 6; ++count) scanner->collect(hits, Wait::yes);
    EXPECT_EQ(hits, Hits(6, {0, 2, 5}));
    EXPECT_EQ(counters.unanswered, 0U);
}

TEST_F(SharedCard, JoinsTheBatchesOfABusyWorkerAndKeepsNoneFromOneThatPolls) {
    const auto matcher = engine().compile(gated).value();
    const auto scanner = matcher->open();
    std::atomic<int> transfers = 0;
    after_answer = [&](PacketWords packet, Records&) {
        transfers += CloseHeader::of(packet[packet.size() - words_in_beat]).ends_packet ? 1 : 0;
    };

    const Job job{.bytes = as_bytes("plain")};
    Hits hits;
    for (int count = 0; count < 2; ++count) {
        scanner->submit({&job, 1});
        EXPECT_FALSE(scanner->collect(hits, Wait::no));
    }
    scanner->submit({&job, 1});
    for (int count = 0; count < 3; ++count) scanner->collect(hits, Wait::yes);
    EXPECT_EQ(transfers, 1);

    scanner->submit({&job, 1});
    while (!scanner->collect(hits, Wait::no)) std::this_thread::yield();
    EXPECT_EQ(hits, Hits(4, {0, 2, 5}));
}

TEST_F(SharedCard, StartsTheDeadlineOnlyWhenTheCardGetsABatch) {
    deadline = 2s;
    options.has_self_test = false;
    const auto matcher = engine().compile(gated).value();
    const auto scanner = matcher->open();
    const Job job{.bytes = as_bytes("plain")};
    scanner->submit({&job, 1});
    std::this_thread::sleep_for(deadline);
    Hits hits;
    scanner->collect(hits, Wait::yes);
    EXPECT_EQ(counters.timeouts, 0U);
}

TEST_F(SharedCard, KeepsNoWorkerWaitingForALoadAndGoesBackIfTheNewRulesAreGivenUp) {
    options.scanners = 2;
    const auto old_rules = engine().compile(gated).value();
    const std::array workers{old_rules->open(), old_rules->open()};
    std::promise<void> is_loading, may_finish;
    after_answer = [&, is_first = true](PacketWords, Records&) mutable {
        if (!std::exchange(is_first, false)) return;
        is_loading.set_value();
        may_finish.get_future().wait();
    };
    auto reload = std::async(std::launch::async, [&] { return engine().compile(newer).value(); });
    is_loading.get_future().wait();
    for (const auto& worker : workers) EXPECT_EQ(scan(*worker, "plain newer"), (Hits{{0, 2, 5}}));
    EXPECT_EQ(counters.reloading, 2U);

    may_finish.set_value();
    auto new_rules = reload.get();
    EXPECT_EQ(scan(*new_rules->open(), "plain newer"), (Hits{{0, 0, 11}}));
    EXPECT_EQ(scan(*workers[0], "plain newer"), (Hits{{0, 2, 5}}));
    EXPECT_EQ(counters.reloading, 3U);

    new_rules.reset();
    for (const std::uint64_t bytes = counters.bytes; counters.bytes == bytes;)
        ASSERT_EQ(scan(*workers[1], "plain newer"), (Hits{{0, 2, 5}}));
    EXPECT_EQ(counters.unanswered + counters.other_faults, 0U);
}

TEST_F(SharedCard, LosesNoHitOfBusyWorkersAcrossReloads) {
    options.scanners = 3;
    const auto old_rules = engine().compile(gated).value();
    std::vector<std::jthread> workers;
    for (std::size_t count = 0; count < options.scanners; ++count)
        workers.emplace_back([&](const std::stop_token& stop) {
            for (const auto scanner = old_rules->open(); !stop.stop_requested();)
                ASSERT_EQ(scan(*scanner, "plain newer"), (Hits{{0, 2, 5}}));
        });
    for (int count = 0; count < 3; ++count) {
        EXPECT_EQ(scan(*engine().compile(newer).value()->open(), "plain newer").at(0).end, 11U);
        for (const std::uint64_t bytes = counters.bytes; counters.bytes == bytes;)
            std::this_thread::yield();
    }
    workers.clear();
    EXPECT_EQ(counters.unanswered + counters.other_faults, 0U);
}

TEST_F(SharedCard, TakesNoAnswerToAnEarlierSelfTest) {
    std::vector<Records> answers;
    after_answer = [&](PacketWords, Records& records) { answers.push_back(records); };
    const auto first = engine().compile(gated).value();
    ASSERT_EQ(answers.size(), 3U);  // To the load, and to the two halves of the self-test.
    after_answer = [&, next = 1U](PacketWords, Records& records) mutable {
        records = answers.at(next++);
    };
    EXPECT_THAT(engine().compile(gated).error(),
                ::testing::HasSubstr("in its self-test, it answered for tag"));
}

// Its answer would take an hour, and holds up neither the worker, nor a reload, nor the end.
TEST_F(SharedCard, GivesUpOnACardThatTrickles) {
    deadline = 500ms;
    options.has_self_test = false;
    std::string text;
    for (int count = 0; count < 8000; ++count) text += "plain";
    plug(gated);
    for (std::uint64_t faults = 1; faults <= 2; ++faults) {
        card = std::make_shared<MeddledCard>(held->design.identity, circuit);
        const auto matcher = engine().compile(gated).value();
        card->longest_read = 1;
        card->pause = deadline / 10;
        EXPECT_FALSE(scan(*matcher->open(), text).empty());
        EXPECT_EQ(counters.timeouts, faults);
    }
}

class GatedRules : public SharedCard {
protected:
    static std::string rule(int sid, std::string_view options) {
        return fmt::format("alert udp any any -> any any ({} sid:{};)\n", options, sid);
    }

    static testing::Sids alerts(const std::string& rules, const Engine& engine) {
        testing::Sensor sensor(testing::compile_text(rules, engine));
        for (const char* text : {"user=root12", "user=root", "user=guest7", "nothing9"})
            sensor.send(testing::udp({}, 40000, 5000, text));
        return sensor.sids();
    }

    const std::string known = rule(1, R"(content:"user="; pcre:"/root\d/";)") +
                              rule(2, R"(content:"user="; pcre:!"/\d$/";)");
    const testing::Sids truth{1, 2};
};

TEST_F(GatedRules, GiveTheSameAlertsWhoeverRunsTheRegexes) {
    EXPECT_EQ(alerts(known, bitparallel_engine()), truth);
    EXPECT_EQ(alerts(known, engine()), truth);
    EXPECT_EQ(counters.regex_answered, 3U);

    is_busy = true;
    EXPECT_EQ(alerts(known, engine()), truth);
    EXPECT_EQ(counters.regex_busy, 3U);

    is_busy = false;
    const std::string more = known + rule(3, R"(content:"user="; pcre:"/guest\d/";)") +
                             rule(4, R"(content:"nothing"; pcre:"/g\d/";)");
    EXPECT_EQ(alerts(more, engine()), (testing::Sids{1, 2, 3, 4}));
    EXPECT_EQ(counters.regex_missing, 1U);
}

TEST_F(GatedRules, RestOnWhatTheAutomataSayUnlessAnAuditObjects) {
    options.has_self_test = false;
    after_answer = [](PacketWords, Records& records) {
        std::erase_if(records, [](std::uint64_t word) {
            return WireRecord{word}.kind() == WireRecord::Kind::accept;
        });
        records.back() =
            WireRecord::of_close(WireRecord{records.back()}.tag(), records.size() - 1).word;
    };
    EXPECT_EQ(alerts(known, engine()), (testing::Sids{2, 2, 2}));
    options.audit = 1;
    EXPECT_EQ(alerts(known, engine()), truth);
    EXPECT_EQ(counters.other_faults, 1U);
}

}  // namespace
}  // namespace fyke

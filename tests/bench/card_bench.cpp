// usage: card_bench SETTINGS CAPTURE RUNS
//
// Times a replay in software and one with a card, taking turns, and prints their CPU seconds as
// JSON for scripts/bench. The card's answers are recorded first, and then played back through the
// real driver with its threads and audits. So the figure is the host's work, without the kernel's
// for the transfers, with a card that takes no time.
#include <fmt/format.h>

#include <ctime>

#include "daemon/card/card.h"
#include "daemon/devices/driver.h"
#include "daemon/system/file.h"
#include "daemon/worker/worker.h"
#include "engine/base/text.h"
#include "engine/match/bitparallel.h"
#include "engine/match/fallback.h"
#include "tests/bench/inputs.h"
#include "tests/support/emulated_card.h"

namespace fyke {
namespace {

constexpr std::size_t lanes = 2;

[[noreturn]] void give_up(std::string_view why) {
    fmt::print(stderr, "card_bench: {}\n", why);
    std::_Exit(1);
}

// Keeps the answer to each packet, and after rewind() gives the same ones again.
class Tape {
public:
    void answer(std::span<const std::uint64_t> packet, std::vector<std::uint64_t>& records) {
        if (next_ == takes_.size()) circuit(packet, takes_.emplace_back(packet.size()).records);
        const Take& take = takes_[next_++];
        if (take.words != packet.size()) give_up("a replay has made other jobs than the first");
        records.insert(records.end(), take.records.begin(), take.records.end() - 1);
        const std::uint32_t tag = CloseHeader::of(packet[packet.size() - words_in_beat]).tag;
        records.push_back(WireRecord::of_close(tag, take.records.size() - 1).word);
    }

    void erase() { takes_.clear(), rewind(); }
    void rewind() { next_ = 0; }

    AnswerPacket circuit;

private:
    struct Take {
        explicit Take(std::size_t words) : words(words) {}

        std::size_t words;
        std::vector<std::uint64_t> records;
    };

    std::vector<Take> takes_;
    std::size_t next_ = 0;
};

// With the rules' own circuit, on a part that holds all their regexes.
Engine recorded_card(Tape& tape, const DriverOptions& options) {
    const auto compile = [&tape, options](const PatternSet& set) {
        Design design =
            or_exit(make_design(set, Architecture::fitted, {.fit = {known_parts.back(), lanes}}));
        tape.circuit = emulate_circuit(design, set, lanes);
        auto card = std::make_shared<EmulatedCard>(
            design.identity, [&tape](auto packet, auto& records) { tape.answer(packet, records); });
        return device_matcher(set, std::move(design),
                              share_card([=] { return card; }, std::chrono::minutes(10)), options);
    };
    return with_fallback({"recorded card", true, compile, true});
}

double cpu_seconds(clockid_t clock) {
    timespec now{};
    clock_gettime(clock, &now);
    return static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec) / 1e9;
}

struct Side {
    Side(const Settings& settings, const Engine& engine)
        : setup{
              or_exit(compile_rules(or_exit(load_rule_files(settings, {}), render).rules, engine)),
              settings.pipeline} {}

    // Returns the number of alerts.
    std::uint64_t replay(const std::string& capture) {
        AlertWriter no_log({}, {}, WhenFull::lose);
        const auto port = open_capture(capture);
        Worker worker(*port, no_log, setup);
        process.push_back(-cpu_seconds(CLOCK_PROCESS_CPUTIME_ID));
        thread.push_back(-cpu_seconds(CLOCK_THREAD_CPUTIME_ID));
        while (worker.turn()) continue;
        thread.back() += cpu_seconds(CLOCK_THREAD_CPUTIME_ID);
        process.back() += cpu_seconds(CLOCK_PROCESS_CPUTIME_ID);
        return worker.totals().pipeline.alerts;
    }

    // Without the first replay, which warms the caches or makes the recording.
    std::string times(std::string_view name) const {
        return fmt::format(R"("{0}_process":[{1}],"{0}_worker":[{2}])", name,
                           fmt::join(std::span(process).subspan(1), ","),
                           fmt::join(std::span(thread).subspan(1), ","));
    }

    WorkerSetup setup;
    std::vector<double> process, thread;
};

void race(const Settings& settings, const std::string& capture, std::uint64_t runs) {
    Tape tape;
    const DriverOptions options{.audit = settings.card.audit};
    Side software(settings, bitparallel_engine()), card(settings, recorded_card(tape, options));
    tape.erase();  // It has the answer to the load.
    for (std::uint64_t run = 0; run <= runs; ++run) {
        tape.rewind();
        const std::uint64_t alerts = (run % 2 == 0 ? software : card).replay(capture);
        if ((run % 2 == 0 ? card : software).replay(capture) != alerts)
            give_up("the card has changed the alerts");
        if (options.counters->unanswered > 0) give_up("the driver has given the card up");
    }
    fmt::print(stderr, "{}\n", fmt::join(summary(*options.counters), "\n"));
    fmt::print("{{{},{}}}\n", software.times("software"), card.times("card"));
}

}  // namespace
}  // namespace fyke

int main(int argc, char** argv) {
    using namespace fyke;
    const std::uint64_t runs = argc == 4 ? parse_unsigned(argv[3]).value_or(0) : 0;
    if (runs == 0) give_up("usage: card_bench SETTINGS CAPTURE RUNS");
    const SourceFile file{argv[1], or_exit(read_file(argv[1]))};
    race(or_exit(make_settings(&file, {}), [](const auto& faults) { return render(faults[0]); }),
         argv[2], runs);
}

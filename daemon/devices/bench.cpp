#include "daemon/devices/bench.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "daemon/devices/requests.h"
#include "daemon/devices/shell_emulator.h"
#include "daemon/devices/test_vectors.h"
#include "engine/backends/plan_engines.h"

namespace fyke {
namespace {

// A single group of all the automata's patterns, since they may report more than a job's group.
PatternSet ungrouped(const PatternSet& set, const Circuit& circuit) {
    PatternSet all{set.patterns, {std::vector<PatternId>(set.patterns.size())}};
    std::iota(all.groups[0].begin(), all.groups[0].end(), PatternId{0});
    // The numbers stay, and the oracle is spared the states of what the tables hold.
    for (Pattern& pattern : all.patterns)
        if (circuit.tables && pattern.kind == Pattern::Kind::literal) pattern.text.resize(1);
    return all;
}

std::string print_accepts(const Circuit& circuit, const std::vector<bool>& is_checked) {
    std::string text;
    for (std::size_t bit = 0; bit < circuit.accept_bits.size(); ++bit)
        for (const Accept& accept : circuit.accept_bits[bit].accepts)
            if (is_checked[accept.pattern])
                text += fmt::format("accept {} {} {} {} {}\n", bit, circuit.accept_bits[bit].skew,
                                    accept.pattern, accept.where, accept.delay);
    return text;
}

// Each vector is a job for the automata and then, if there are tables, one for those.
std::string print_requests(const Design& design, std::span<const TestVector> vectors) {
    const Circuit& circuit = design.circuit;
    std::string text;
    std::vector<std::uint64_t> words;
    append_load(circuit.load_words, words);
    const auto add_jobs = [&](Request request) {
        for (const auto& [group, bytes] : vectors) {
            RequestHeader header{request,
                                 static_cast<std::uint32_t>(bytes.size()),
                                 static_cast<std::uint16_t>(group),
                                 0,
                                 true,
                                 true};
            if (request == Request::literals) header.row = circuit.literals.row_of(group);
            append_request(header.word(), as_bytes(bytes), words);
            text += fmt::format("job {:x}\n", bytes.size());
        }
    };
    add_jobs(Request::automata);
    if (circuit.tables) add_jobs(Request::literals);
    append_request(CloseHeader{shell_magic, true}.word(), {}, words);
    for (std::size_t at = 0; at < words.size(); at += words_in_beat)
        text += fmt::format("beat {:016x}{:016x}\n", words[at + 1], words[at]);

    // The bench judges the accepts by their hits, and counts the records itself.
    const auto no_accepts = [](const RequestHeader&, Bytes) { return std::vector<AcceptRecord>(); };
    std::vector<std::uint64_t> records;
    ShellEmulator({.tables = circuit.tables, .lanes = design.lanes, .automata = no_accepts})
        .run(words, records);
    records.back() = WireRecord::of_close(shell_magic, 0).word;
    for (const std::uint64_t record : records) text += fmt::format("record {:016x}\n", record);
    return text;
}

std::string print_hits(const Job& job, Scanner& oracle, const Circuit& circuit,
                       std::span<const PatternId> group, const std::vector<bool>& is_checked) {
    std::vector<Hit> hits;
    oracle.submit({&job, 1});
    oracle.collect(hits, Wait::yes);
    std::vector<Hit> from_host;
    append_empty_hits(circuit, job, from_host);

    std::string text;
    for (const Hit& hit : hits) {
        if (!is_checked[hit.pattern]) continue;
        const bool must =
            std::ranges::count(group, hit.pattern) > 0 && std::ranges::count(from_host, hit) == 0;
        text += fmt::format("{} {} {} {}\n", must ? "must" : "may", hit.tag, hit.pattern, hit.end);
    }
    return text;
}

}  // namespace

std::vector<CircuitFile> make_bench(const PatternSet& set, const Design& design) {
    const Circuit& circuit = design.circuit;
    const auto oracle =
        bit_parallel_plan_engine({.form = circuit.form}).compile(ungrouped(set, circuit)).value();
    std::vector<bool> is_checked(set.patterns.size());
    for (PatternId id = 0; id < set.patterns.size(); ++id)
        is_checked[id] = circuit.placements[id].fidelity == Fidelity::exact &&
                         oracle->placements()[id].fidelity == Fidelity::exact &&
                         (!circuit.tables || set.patterns[id].kind == Pattern::Kind::regex);

    const std::vector<TestVector> vectors = make_test_vectors(set, circuit);
    std::string text = fmt::format("identity {}\nstarts {:d}\n", design.identity.hex(),
                                   circuit.form == LookAheadForm::starts);
    text += print_accepts(circuit, is_checked) + print_requests(design, vectors);
    const auto scanner = oracle->open();
    for (std::uint32_t tag = 0; const auto& [group, bytes] : vectors)
        text += print_hits({.bytes = as_bytes(bytes), .tag = tag++}, *scanner, circuit,
                           set.groups[group], is_checked);

    const CircuitFile bench = embedded_file("fyke_bench.sv");
    const auto list = std::ranges::find(design.files, "simulation.f", &CircuitFile::name);
    return {bench, {"bench.f", list->text + bench.name + "\n"}, {"bench.txt", text}};
}

}  // namespace fyke

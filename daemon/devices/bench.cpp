#include "daemon/devices/bench.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "daemon/devices/packets.h"
#include "daemon/devices/test_vectors.h"
#include "engine/backends/plan_engines.h"

namespace fyke {
namespace {

// A single group of all the patterns, since a circuit may report more than a job's group.
PatternSet ungrouped(const PatternSet& set) {
    PatternSet all{set.patterns, {std::vector<PatternId>(set.patterns.size())}};
    std::iota(all.groups[0].begin(), all.groups[0].end(), PatternId{0});
    return all;
}

std::string print_accepts(const Circuit& circuit, const std::vector<bool>& is_checked) {
    std::string text;
    for (std::size_t bit = 0; bit < circuit.accept_bits.size(); ++bit) {
        const auto add = [&](std::string_view kind, const Accept& accept) {
            if (is_checked[accept.pattern])
                text += fmt::format("{} {} {} {} {} {}\n", kind, bit, circuit.accept_bits[bit].skew,
                                    accept.pattern, accept.where, accept.delay);
        };
        if (circuit.accept_bits[bit].marks_runs) text += fmt::format("runs {:x}\n", bit);
        for (const Accept& accept : circuit.accept_bits[bit].accepts) add("accept", accept);
        for (const Suspect& suspect : circuit.accept_bits[bit].suspects)
            add("suspect", {.pattern = suspect.pattern});
    }
    return text;
}

std::string print_jobs(const JobPacket& packet) {
    std::vector<std::uint64_t> words;
    encode_jobs(packet, words);
    std::string text;
    auto word = words.begin();
    for (const Job& job : packet.jobs) {
        text += fmt::format("job {:016x}\n", *word++);
        for (std::size_t at = 0; at < job.bytes.size(); at += 8)
            text += fmt::format("bytes {:016x}\n", *word++);
    }
    return text;
}

std::string print_hits(Job job, Scanner& oracle, const Circuit& circuit,
                       std::span<const PatternId> group, const std::vector<bool>& is_checked) {
    job.group = 0;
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
        bit_parallel_plan_engine({.form = circuit.form}).compile(ungrouped(set)).value();
    std::vector<bool> is_checked(set.patterns.size());
    for (PatternId id = 0; id < set.patterns.size(); ++id)
        is_checked[id] = circuit.placements[id].fidelity == Fidelity::exact &&
                         oracle->placements()[id].fidelity == Fidelity::exact;

    const std::vector<TestVector> vectors = make_test_vectors(set, circuit);
    JobPacket packet;
    for (std::uint32_t tag = 0; tag < vectors.size(); ++tag)
        packet.jobs.push_back(
            {.group = vectors[tag].group, .bytes = as_bytes(vectors[tag].text), .tag = tag});

    std::string text = fmt::format("identity {}\nstarts {:d}\n", design.identity.hex(),
                                   circuit.form == LookAheadForm::starts);
    for (const std::uint32_t word : circuit.load_words) text += fmt::format("load {:08x}\n", word);
    text += print_accepts(circuit, is_checked) + print_jobs(packet);
    const auto scanner = oracle->open();
    for (const Job& job : packet.jobs)
        text += print_hits(job, *scanner, circuit, set.groups[job.group], is_checked);

    const CircuitFile bench = embedded_file("fyke_bench.sv");
    const auto list = std::ranges::find(design.files, "simulation.f", &CircuitFile::name);
    return {bench, {"bench.f", list->text + bench.name + "\n"}, {"bench.txt", text}};
}

}  // namespace fyke

#include "tests/rtl/equivalence.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <utility>

#include "daemon/devices/design.h"
#include "daemon/system/file.h"
#include "daemon/system/process.h"
#include "engine/circuit/verilog.h"

namespace fyke {
namespace {

// The number of each pattern and delay that either circuit reports.
using Answers = std::map<std::pair<std::uint32_t, std::uint32_t>, std::size_t>;

Answers answers_of(const Circuit& tested, const Circuit& reference) {
    Answers answers;
    for (const Circuit* circuit : {&tested, &reference})
        for (const AcceptBit& bit : circuit->accept_bits)
            for (const Accept& accept : bit.accepts)
                answers.try_emplace({accept.pattern, accept.delay}, answers.size());
    return answers;
}

std::uint32_t greatest_skew(const Circuit& circuit) {
    return std::ranges::max(circuit.accept_bits, {}, &AcceptBit::skew).skew;
}

// A constant that has a field of `width` bits for each value, the first one lowest.
std::string packed(std::string_view name, std::size_t width, const auto& values) {
    std::string fields = "1'b0";
    for (auto value = values.rbegin(); value != values.rend(); ++value)
        fields += ", " + hex_literal(width, *value);
    return fmt::format("  localparam [{}:0] {} = {{{}}};\n", width * values.size(), name, fields);
}

CircuitFile print_meaning(const Circuit& circuit, const Answers& answers) {
    const std::size_t bits = circuit.accept_bits.size();
    std::vector<std::uint32_t> skews;
    std::vector<std::uint32_t> silent;
    std::vector<std::uint32_t> places(answers.size() * bits);
    for (const AcceptBit& bit : circuit.accept_bits) {
        for (const Accept& accept : bit.accepts)
            places[answers.at({accept.pattern, accept.delay}) * bits + skews.size()] |=
                accept.where;
        skews.push_back(bit.skew);
        silent.push_back(bit.accepts.empty() ? 1 : 0);
    }
    return {"meaning.sv",
            fmt::format("package meaning;\n"
                        "  localparam int Bits = {}, Answers = {}, Loads = {}, GreatestSkew = {};\n"
                        "{}{}{}{}endpackage\n",
                        bits, answers.size(), circuit.load_words.size(), greatest_skew(circuit),
                        packed("LoadWords", 32, circuit.load_words), packed("Skews", 32, skews),
                        packed("Silent", 1, silent), packed("Places", 3, places))};
}

Result<std::string> yosys(const std::string& script, std::vector<std::string> files,
                          const std::string& folder) {
    files.insert(files.begin(), {"yosys", "-q", "-f", "verilog -sv -defer", "-p", script});
    return run_tool({std::move(files), "yosys", folder});
}

// Writes NAME.il, which has the module NAME. The sides' own modules have the same names.
Result<std::string> flatten_side(const Circuit& circuit, const Answers& answers,
                                 const std::string& name, const std::string& folder) {
    std::vector<CircuitFile> files{print_meaning(circuit, answers)};
    files.insert(files.end(), circuit.files.begin(), circuit.files.end());
    for (const std::string& cell : circuit.cells) files.push_back(embedded_file(cell));
    std::vector<std::string> sources;
    for (const CircuitFile& file : files)
        if (file.name.ends_with(".sv")) sources.push_back(file.name);
    sources.emplace_back(FYKE_RTL_TESTS "/equivalence_side.sv");

    const std::string script = fmt::format(
        "hierarchy -check -top equivalence_side; proc; flatten; setattr -unset keep; "
        "opt_expr -keepdc; opt_clean; memory_collect; memory_map; rename equivalence_side {0}; "
        "write_rtlil ../{0}.il",
        name);
    const std::string own = folder + "/" + name;
    return write_files(files, own).and_then([&] { return yosys(script, sources, own); });
}

// A register that has no initial value may start with any, and an undefined signal is free.
Result<std::string> write_miter(std::size_t answers, ProofTiming timing,
                                const std::string& folder) {
    return yosys(fmt::format("read_rtlil tested.il; read_rtlil reference.il; "
                             "hierarchy -check -top equivalence_miter -chparam Answers {} "
                             "-chparam Lag {} -chparam Stalls {:d}; proc; "
                             "flatten; opt_clean; techmap; opt_expr -keepdc; "
                             "opt_clean; setundef -undriven -anyseq; dffunmap; aigmap; "
                             "write_aiger -zinit miter.aig",
                             answers, timing.lag, timing.stalls),
                 {FYKE_RTL_TESTS "/equivalence_miter.sv"}, folder);
}

Result<Proof> run_prover(const std::string& folder) {
    constexpr const char* script = "read miter.aig; strash; scleanup; dc2; scorr; dc2; pdr -T 500";
    const auto log = run_tool({{"yosys-abc", "-c", script}, "yosys", folder});
    if (!log) return fail(log.error());
    if (log->find("Property proved") != std::string::npos) return Proof::equal;
    if (log->find("was asserted in frame") != std::string::npos) return Proof::differ;
    return fail("pdr reached no verdict: " + *log);
}

}  // namespace

Result<Proof> prove_equal(const Circuit& tested, const Circuit& reference, ProofTiming timing) {
    const auto scratch =
        ScratchFolder::create(std::filesystem::temp_directory_path() / "fyke-proof-");
    if (!scratch) return fail(scratch.error());
    const std::string& folder = scratch->path();
    const Answers answers = answers_of(tested, reference);
    timing.lag += greatest_skew(tested);
    return flatten_side(tested, answers, "tested", folder)
        .and_then([&](auto&&) { return flatten_side(reference, answers, "reference", folder); })
        .and_then([&](auto&&) { return write_miter(answers.size(), timing, folder); })
        .and_then([&](auto&&) { return run_prover(folder); });
}

}  // namespace fyke

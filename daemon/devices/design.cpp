#include "daemon/devices/design.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "daemon/devices/embedded.h"
#include "daemon/devices/manifest.h"
#include "daemon/devices/wire.h"
#include "daemon/system/file.h"
#include "engine/circuit/groups.h"

namespace fyke {
namespace {

constexpr std::string_view shell_files[] = {
    "fyke_ring.sv",        "fyke_queue.sv",      "fyke_deep_queue.sv",    "fyke_request_reader.sv",
    "fyke_byte_reader.sv", "fyke_lowest_bit.sv", "fyke_hit_limit.sv",     "fyke_hit_encoder.sv",
    "fyke_automata.sv",    "fyke_dealer.sv",     "fyke_record_writer.sv", "fyke_core.sv",
    "fyke_registers.sv",   "fyke_top.sv"};
constexpr std::string_view literal_files[] = {
    "fyke_delay.sv",     "fyke_table.sv",      "fyke_bitmaps.sv",  "fyke_window_mask.sv",
    "fyke_survivors.sv", "fyke_candidates.sv", "fyke_literals.sv", "fyke_gate.sv"};
constexpr std::string_view simulation_files[] = {"fyke_rom.sv", "fyke_sram_model.sv",
                                                 "fyke_simulation.sv"};

CircuitFile print_package(const Design& design) {
    const SramContents sram = design.circuit.sram.value_or(SramContents{"none"});
    return {"fyke_design.sv",
            fmt::format("// What the hand-written modules must know of this {} circuit.\n"
                        "package fyke_design;\n"
                        "  localparam logic [127:0] Identity = 128'h{};\n"
                        "  localparam int AcceptBits = {};\n"
                        "  localparam int Lanes = {};\n"
                        "  localparam int TableBits = {};\n"
                        "  localparam int SramWords = {};\n"
                        "  // verilator lint_off UNUSEDPARAM\n"
                        "  localparam SramImage = \"{}\";  // For simulation alone.\n"
                        "  // verilator lint_on UNUSEDPARAM\n"
                        "endpackage\n",
                        name_of(design.architecture), design.identity.hex(),
                        design.circuit.accept_bits.size(), design.lanes,
                        design.circuit.tables ? design.circuit.tables->bits : 0, sram.words,
                        sram.image)};
}

void add_embedded(std::vector<CircuitFile>& files, const auto& names) {
    for (const std::string_view name : names)
        if (std::ranges::count(files, name, &CircuitFile::name) == 0)
            files.push_back(embedded_file(name));
}

void add_list(std::vector<CircuitFile>& files, const char* name) {
    std::string list;
    for (const CircuitFile& file : files)
        if (file.name.ends_with(".sv")) list += file.name + "\n";
    files.push_back({name, list});
}

}  // namespace

Result<Architecture> find_architecture(std::string_view name) {
    if (name.empty()) return Design{}.architecture;
    if (const auto architecture = architecture_named(name)) return *architecture;
    std::string names;
    for (const std::string_view known : architecture_names)
        names.append(names.empty() ? "" : ", ").append(known);
    return fail(fmt::format("a circuit has no architecture '{}'; it has {}", name, names));
}

Result<Design> make_design(const PatternSet& set, Architecture architecture,
                           const CircuitOptions& options) {
    if (set.groups.size() > wire_groups)
        return fail(fmt::format("the rules fall into {} groups, and a circuit tells {} apart",
                                set.groups.size(), wire_groups));
    if (architecture == Architecture::fitted && options.fit.lanes > most_literal_lanes)
        return fail(
            fmt::format("--arch auto has at most {} lanes, since those take all that the "
                        "stream of jobs brings",
                        most_literal_lanes));
    Design design{.architecture = architecture,
                  .circuit = make_circuit(set, architecture, options),
                  .lanes = options.fit.lanes};
    Circuit& circuit = design.circuit;
    if (circuit.fit && !circuit.fit->shortfall.empty()) return fail(circuit.fit->shortfall);
    if (circuit.sram && options.fit.lanes > 1)
        return fail("this mnfau circuit has its DFA in the external SRAM, which serves one lane");
    const bool is_loaded = architecture == Architecture::systolic;

    std::vector<CircuitFile>& files = design.files;
    add_embedded(files, circuit.cells);
    for (CircuitFile& file : std::exchange(circuit.files, {})) files.push_back(std::move(file));
    files.push_back(is_loaded ? print_no_groups(circuit) : print_groups(circuit, set));
    if (circuit.tables) add_embedded(files, literal_files);
    add_embedded(files, shell_files);

    const ContentHash rtl = hash_files(files);
    design.manifest = print_manifest(set, architecture, circuit, rtl);
    design.identity = is_loaded ? rtl : hash_content(design.manifest);
    files.insert(files.begin(), print_package(design));
    add_list(files, "files.f");
    add_embedded(files, simulation_files);
    add_list(files, "simulation.f");
    return design;
}

CircuitFile embedded_file(std::string_view name) {
    const auto file = std::ranges::find(embedded_files(), name, &EmbeddedFile::name);
    return {std::string(name), std::string(file == embedded_files().end() ? "" : file->text)};
}

Result<void> write_files(std::span<const CircuitFile> files, const std::string& folder) {
    for (const CircuitFile& file : files)
        if (auto written = write_file(folder + "/" + file.name, file.text); !written)
            return written;
    return {};
}

Result<void> write_design(const Design& design, const std::string& folder) {
    return write_files(design.files, folder).and_then([&] {
        return write_file(folder + "/manifest.json", design.manifest);
    });
}

}  // namespace fyke

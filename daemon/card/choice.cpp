#include "daemon/card/choice.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/card/card.h"
#include "daemon/card/rebind.h"
#include "daemon/system/log.h"
#include "engine/backends/engines.h"
#include "engine/match/fallback.h"

namespace fyke {
namespace {

Result<Design> design_for(const PatternSet& set, const SavedDesign& saved,
                          const std::string& place) {
    if (saved.design.circuit.form != LookAheadForm::ends)
        return fail(fmt::format("the circuit in {} reports starts, and fyke needs ends", place));
    return rebind(saved, set).map([&](Design design) {
        const auto declined =
            std::ranges::count(design.circuit.placements, Fidelity::declined, &Placement::fidelity);
        if (declined > 0)
            log_warning(
                fmt::format("the circuit in {} lacks {} of the {} patterns, which software "
                            "scans for",
                            place, declined, set.patterns.size()));
        return design;
    });
}

// Should the folder come to hold another architecture, that is slower but finds the same.
bool has_gate(const Settings& settings) {
    if (settings.circuit.empty()) return settings.architecture == name_of(Architecture::fitted);
    const auto saved = read_design(settings.circuit);
    return saved && saved->design.circuit.tables;
}

Engine simulated_folder_engine(const Settings& settings, const DeviceOptions& options) {
    const std::string folder = settings.circuit;
    const auto compile = [=](const PatternSet& set) -> Result<std::unique_ptr<Matcher>> {
        const auto saved = read_whole_design(folder);
        if (!saved) return fail(saved.error());
        auto design = design_for(set, *saved, folder);
        if (!design) return fail(design.error());
        auto open = verilate(saved->design, options.stall_seed);
        if (!open) return fail(open.error());
        return device_matcher(set, std::move(*design), std::move(*open), options.driver);
    };
    return {"verilator", true, compile, has_gate(settings)};
}

// What the card was found to hold, from the first rules on.
using HeldDesign = std::optional<SavedDesign>;

Result<SavedDesign> expected_design(const PatternSet& set, const Settings& settings,
                                    const CircuitOptions& options, const HeldDesign& held) {
    if (!settings.circuit.empty()) return read_design(settings.circuit);
    if (held) return *held;
    return find_architecture(settings.architecture)
        .and_then([&](Architecture found) { return make_design(set, found, options); })
        .map([&](Design design) {
            design.files.clear();
            return SavedDesign{set, std::move(design)};
        });
}

Engine card_engine(const Settings& settings, const DeviceOptions& options) {
    const OpenTransport open =
        share_card([device = settings.card.device] { return open_xdma(device); },
                   std::chrono::milliseconds(settings.card.deadline_ms));
    const auto held = std::make_shared<HeldDesign>();
    const auto compile = [=](const PatternSet& set) -> Result<std::unique_ptr<Matcher>> {
        auto saved = expected_design(set, settings, options.circuit, *held);
        if (!saved) return fail(saved.error());
        auto design =
            design_for(set, *saved, settings.circuit.empty() ? "the card" : settings.circuit);
        if (!design) return fail(design.error());

        DriverOptions driver = options.driver;
        driver.has_self_test = true;
        driver.audit = settings.card.audit;
        driver.needs_circuit = !held->has_value();  // A card that has died must not stop a reload.
        auto matcher = device_matcher(set, std::move(*design), open, driver);
        if (matcher) *held = std::move(*saved);
        return matcher;
    };
    return {"fpga", true, compile, has_gate(settings)};
}

}  // namespace

Result<Engine> choose_engine(const Settings& settings, DeviceOptions options) {
    options.driver.scanners = settings.workers.count;
    options.driver.retry_after = settings.card.retry;
    if (settings.engine == "fpga") return with_fallback(card_engine(settings, options));
    if (settings.engine == "verilator" && !settings.circuit.empty())
        return with_fallback(simulated_folder_engine(settings, options));
    if (settings.engine == "verilator")
        return find_architecture(settings.architecture).map([&](Architecture found) {
            return with_fallback(verilator_engine(found, options));
        });
    if (const auto known = find_engine(settings.engine); !known)
        return fail(known.error() + ", verilator, fpga");
    if (!settings.circuit.empty())
        log_warning(fmt::format("the {} engine runs no circuit, so {} is not used", settings.engine,
                                settings.circuit));
    return find_engine(settings.engine, settings.architecture);
}

}  // namespace fyke

#include "daemon/devices/verilator.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include "daemon/devices/content_hash.h"
#include "daemon/devices/model_build.h"
#include "daemon/devices/simulation.h"
#include "daemon/system/file.h"

namespace fyke {
namespace {

// Look-ahead passes over a job three times before its first beat, and a systolic array is as long
// as it has accept bits.
std::uint64_t patience_for(const Circuit& circuit) {
    return 4 * (circuit.longest_job + circuit.accept_bits.size()) + 10'000;
}

struct CachedImage {
    std::string path;
    ContentHash hash;
};

std::vector<CachedImage> images_of(const Design& design, const std::string& folder) {
    std::vector<CachedImage> images;
    for (const CircuitFile& file : design.files)
        if (file.name.ends_with(".hex"))
            images.push_back({folder + "/" + file.name, hash_content(file.text)});
    return images;
}

// Each instance reads them anew. Verilator only warns of one that is missing, and then runs with an
// empty memory, which finds nothing.
DeviceResult<void> check_images(std::span<const CachedImage> images) {
    for (const CachedImage& image : images) {
        const auto text = read_file(image.path);
        if (!text) return fail(DeviceFault{text.error()});
        if (hash_content(*text) != image.hash)
            return fail(DeviceFault{fmt::format("its memory image {} has changed", image.path)});
    }
    return {};
}

}  // namespace

Result<OpenModel> load_model(const Design& design, int stall_seed) {
    const auto folder = build_model(design);
    if (!folder) return fail(folder.error());

    const std::string path = fmt::format("{}/{}", *folder, model_library_name);
    void* handle = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (handle == nullptr) return fail(fmt::format("cannot load the model: {}", dlerror()));
    const std::shared_ptr<void> library(handle, dlclose);
    auto* new_model = reinterpret_cast<NewModel*>(dlsym(handle, new_model_symbol));
    if (new_model == nullptr) return fail(fmt::format("cannot load the model: {}", dlerror()));

    const std::vector<CachedImage> images = images_of(design, *folder);
    return [=]() -> DeviceResult<std::shared_ptr<Model>> {
        if (const auto sound = check_images(images); !sound) return fail(sound.error());
        // The library stays for as long as any of its models does.
        const auto end_model = [library](Model* model) { delete model; };
        std::shared_ptr<Model> model(new_model(folder->c_str(), stall_seed), end_model);
        ModelPins in_reset;
        model->clock(in_reset);  // It reads them at its first clock.
        // They may have gone while the model was reading them.
        return check_images(images).map([&] { return model; });
    };
}

Result<OpenTransport> verilate(const Design& design, int stall_seed) {
    const SimulationOptions options{patience_for(design.circuit), stall_seed};
    return load_model(design, stall_seed).map([&](const OpenModel& open) -> OpenTransport {
        return
            [=] { return open().map([&](const auto& model) { return simulate(model, options); }); };
    });
}

Engine verilator_engine(Architecture architecture, const DeviceOptions& options) {
    return {.name = "verilator",
            .scans_regexes = true,
            .compile = [=](const PatternSet& set) -> Result<std::unique_ptr<Matcher>> {
                auto design = make_design(set, architecture, options.circuit);
                if (!design) return fail(design.error());
                auto open = verilate(*design, options.stall_seed);
                if (!open) return fail(open.error());
                return device_matcher(set, std::move(*design), std::move(*open), options.driver);
            },
            .gates_regexes = architecture == Architecture::fitted};
}

}  // namespace fyke

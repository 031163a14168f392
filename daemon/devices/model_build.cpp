#include "daemon/devices/model_build.h"

#include <fmt/core.h>
#include <sys/utsname.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <filesystem>
#include <thread>

#include "daemon/devices/cache.h"
#include "daemon/system/file.h"
#include "daemon/system/log.h"
#include "daemon/system/process.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

namespace fs = std::filesystem;
using Arguments = std::vector<std::string>;

// Verilator, up to 5.026 at least, can get a result wrong when it merges operations on single bits.
constexpr std::string_view verilator_flags =
    "--cc -f simulation.f --top-module fyke_simulation --prefix Vmodel --Mdir . -O3 "
    "-fno-const-bit-op-tree --x-assign fast -Wno-fatal -Wno-lint --output-split 20000 "
    "--output-split-cfuncs 1000";
constexpr std::string_view compiler_flags =
    "-std=c++20 -c -w -fPIC -fvisibility=hidden -fcf-protection=none -fno-stack-protector -I.";
constexpr std::string_view fast_flag = "-O1";
constexpr std::string_view runtime_source =
    "#include <verilated.cpp>\n#include <verilated_threads.cpp>\n";
constexpr std::uintmax_t unit_bytes = 3'000'000;

Result<std::string> run(std::string_view program, std::string_view flags, const Arguments& more,
                        const std::string& folder) {
    ToolCall call{{std::string(program)}, program, folder};
    for (const std::string_view flag : split(flags, " ")) call.arguments.emplace_back(flag);
    call.arguments.insert(call.arguments.end(), more.begin(), more.end());
    return run_tool(call);
}

// All that a library depends on beside its sources. A home folder may serve several machines.
CircuitFile recipe() {
    utsname system{};
    uname(&system);
    return {"recipe",
            fmt::format("{} {} {} {}", system.machine, verilator_flags, compiler_flags, fast_flag)};
}

struct Verilator {
    std::string version;
    std::string headers;
};

Result<Verilator> find_verilator() {
    const auto version = run("verilator", "--version", {}, "/");
    if (!version) return fail(version.error());
    const std::vector<std::string_view> words = split(*version, " .");
    if (words.size() < 2 || parse_unsigned(words[1]).value_or(5) < 5)
        return fail(fmt::format("fyke needs Verilator 5, and this is {}", trim(*version)));
    return run("verilator", "--getenv VERILATOR_ROOT", {}, "/").map([&](const std::string& root) {
        return Verilator{*version, fmt::format("{}/include", trim(root))};
    });
}

struct Unit {
    std::string name;
    std::string source{};
    bool runs_once = false;  // So it is not worth optimising.
};

Result<void> compile(const Unit& unit, const Verilator& verilator, const std::string& folder) {
    const Arguments arguments{std::string(unit.runs_once ? "-O0" : fast_flag),
                              "-I" + verilator.headers, "-I" + verilator.headers + "/vltstd",
                              unit.name + ".cpp"};
    return write_file(fmt::format("{}/{}.cpp", folder, unit.name), unit.source).and_then([&] {
        return run("g++", compiler_flags, arguments, folder).map([](const std::string&) {});
    });
}

// The path of the object file.
Result<std::string> build_runtime(const Verilator& verilator) {
    const CircuitFile inputs[] = {recipe(), {verilator.headers, verilator.version}};
    const auto fill = [&](const std::string& folder) {
        show_status("compiling Verilator's run-time");
        return compile({"runtime", std::string(runtime_source)}, verilator, folder);
    };
    return cached_folder("runtime-" + hash_files(inputs).hex(), fill)
        .map([](const std::string& at) { return at + "/runtime.o"; });
}

std::vector<Unit> join_sources(const std::string& folder) {
    std::vector<Unit> units;
    for (const bool runs_once : {false, true}) {
        std::uintmax_t size = unit_bytes;
        std::error_code error;
        for (fs::directory_iterator file(folder, error), end; file != end; file.increment(error)) {
            const std::string name = file->path().filename();
            if (!name.ends_with(".cpp") || name.ends_with("__Slow.cpp") != runs_once) continue;
            if (size >= unit_bytes) {
                units.push_back({fmt::format("unit{}", units.size()), "", runs_once});
                size = 0;
            }
            units.back().source += fmt::format("#include \"{}\"\n", name);
            size += file->file_size(error);
        }
    }
    return units;
}

// On every core, until one fails.
Result<void> compile_all(std::span<const Unit> units, const Verilator& verilator,
                         const std::string& folder) {
    std::vector<Result<void>> results(units.size());
    std::atomic<std::size_t> next = 0;
    const auto work = [&] {
        for (std::size_t index = next++; index < units.size(); index = next++) {
            show_status(fmt::format("compiling the model: part {} of {}", index + 1, units.size()));
            results[index] = compile(units[index], verilator, folder);
            if (!results[index]) next = units.size();
        }
    };
    std::vector<std::jthread> threads(std::max(std::thread::hardware_concurrency(), 1U));
    for (std::jthread& thread : threads) thread = std::jthread(work);
    threads.clear();
    for (const Result<void>& result : results)
        if (!result) return result;
    return {};
}

Result<void> build_library(std::span<const CircuitFile> sources, const Verilator& verilator,
                           const std::string& folder) {
    const std::string scratch = folder + "/build";
    if (auto written = write_files(sources, scratch); !written) return written;
    const auto runtime = build_runtime(verilator);
    if (!runtime) return fail(runtime.error());

    show_status("running Verilator");
    if (const auto done = run("verilator", verilator_flags, {}, scratch); !done)
        return fail(done.error());
    const std::vector<Unit> units = join_sources(scratch);
    if (auto compiled = compile_all(units, verilator, scratch); !compiled) return compiled;

    Arguments objects{fmt::format("../{}", model_library_name), *runtime};
    for (const Unit& unit : units) objects.push_back(unit.name + ".o");
    return run("g++", "-shared -pthread -s -o", objects, scratch).map([](const std::string&) {});
}

}  // namespace

Result<std::string> build_model(const Design& design) {
    std::vector<CircuitFile> sources{recipe(), embedded_file("model_pins.h"),
                                     embedded_file("model_wrapper.cpp")};
    std::vector<CircuitFile> images;
    for (const CircuitFile& file : design.files)
        (file.name.ends_with(".hex") ? images : sources).push_back(file);

    std::ranges::sort(images, {}, &CircuitFile::name);
    const std::string name =
        hash_content(hash_files(sources).hex() + hash_files(images).hex()).hex();
    return cached_folder("model-" + name, [&](const std::string& folder) {
        return find_verilator().and_then([&](const Verilator& verilator) {
            const auto started = std::chrono::steady_clock::now();
            log_info(fmt::format("building a model of the {} circuit, to be kept in {}",
                                 name_of(design.architecture),
                                 fs::path(folder).parent_path().native()));
            return write_files(images, folder)
                .and_then([&] { return build_library(sources, verilator, folder); })
                .map([&] {
                    const std::chrono::duration<double> took =
                        std::chrono::steady_clock::now() - started;
                    log_info(fmt::format("built the model in {:.0f} s", took.count()));
                });
        });
    });
}

}  // namespace fyke

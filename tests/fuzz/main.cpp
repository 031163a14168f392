// libFuzzer's entry points. It leaves arguments that start with two dashes to us:
//
//     fuzz                                          lists the targets
//     fuzz --target=NAME [--seeds=DIR] [-FLAG...] [DIR | FILE...]
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <span>

#include "tests/fuzz/targets.h"

namespace {

using fyke::testing::FuzzTarget;

FuzzTarget chosen;

std::string_view option(std::span<char*> arguments, std::string_view prefix) {
    for (const std::string_view argument : arguments)
        if (argument.starts_with(prefix)) return argument.substr(prefix.size());
    return {};
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-non-const-parameter)
extern "C" int LLVMFuzzerInitialize(int* count, char*** values) {
    using namespace fyke::testing;
    GTEST_FLAG_SET(throw_on_failure, true);
    const std::span arguments(*values, static_cast<std::size_t>(*count));
    const std::string_view name = option(arguments, "--target=");
    for (const auto& family : {traffic_targets(), handshake_targets(), service_targets(),
                               text_targets(), daemon_targets()})
        for (const FuzzTarget& target : family) {
            if (name.empty()) std::cout << target.name << '\n';
            if (target.name == name) chosen = target;
        }
    std::cout.flush();
    if (chosen.run == nullptr) std::_Exit(name.empty() ? 0 : 2);

    const std::string folder(option(arguments, "--seeds="));
    for (int number = 0; const std::string& seed : folder.empty() ? Seeds{} : chosen.seeds())
        std::ofstream(folder + "/seed-" + std::to_string(++number), std::ios::binary) << seed;
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    chosen.run({reinterpret_cast<const char*>(data), size});
    return 0;
}
// NOLINTEND(readability-identifier-naming, readability-non-const-parameter)

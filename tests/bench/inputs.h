// What the programs behind scripts/bench read. They exit if they cannot.
#pragma once

#include <fmt/core.h>

#include <functional>

#include "daemon/ports/capture.h"
#include "daemon/settings/rule_files.h"
#include "engine/compile/rule_set.h"

namespace fyke {

template <typename Value, typename Error, typename Describe = std::identity>
Value or_exit(Result<Value, Error> result, Describe describe = {}) {
    if (result) return std::move(*result);
    fmt::print(stderr, "{}\n", std::invoke(describe, result.error()));
    std::exit(2);
}

inline std::unique_ptr<CapturePort> open_capture(const std::string& path) {
    return or_exit(CapturePort::open(path), &CaptureError::message);
}

inline std::shared_ptr<const RuleSet> compile_file(const std::string& path, const Engine& engine) {
    LoadedRules loaded = or_exit(load_rule_files({.rule_paths = {path}}, {}), render);
    return or_exit(compile_rules(std::move(loaded.rules), engine));
}

}  // namespace fyke

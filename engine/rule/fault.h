// A mistake in rule text. The loader, which knows the file, turns it into a Diagnostic.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "engine/base/result.h"

namespace fyke {

struct Fault {
    std::string_view where{};  // A view of the offending text itself, so that it has a place.
    std::string message{};
    std::string help{};
};

template <typename Value>
using Parsed = Result<Value, Fault>;

// "did you mean ...?", or nothing.
std::string suggestion(std::string_view word, std::span<const std::string_view> choices);

}  // namespace fyke

// From a design to the library of its Verilated model, by way of the cache.
//
// Verilator's makefile is passed over, since it wants a shell and no space in any path. The same
// work is done here: the generated C++ is joined into a few large units, since each spends a second
// on headers, and Verilator's run-time is compiled once for all models.
#pragma once

#include <string>

#include "daemon/devices/design.h"
#include "engine/base/result.h"

namespace fyke {

constexpr const char* model_library_name = "model.so";

// The folder that has the library and its memory images. Only a model that is not yet in the cache
// needs Verilator and g++.
Result<std::string> build_model(const Design& design);

}  // namespace fyke

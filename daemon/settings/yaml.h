// Reads the configuration file. A key that is unknown, repeated or of the wrong shape is an error.
#pragma once

#include <vector>

#include "daemon/settings/settings.h"
#include "engine/base/diagnostic.h"

namespace fyke {

// Returns the errors, each with its line and column.
std::vector<Diagnostic> apply_yaml(const SourceFile& file, Settings& settings);

// Throws yaml-cpp's exception at text on which its LoadAll() would never return.
void refuse_endless_yaml(const std::string& text);

// Takes out what editors and web pages put in: a byte-order mark, no-break spaces, carriage
// returns.
SourceFile tidied(SourceFile file);

}  // namespace fyke

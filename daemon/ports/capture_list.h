// Which captures a replay reads, and in which order.
//
// The parts of a rotated capture have names that differ only in their last number, if they have
// one. They are read in the order of those numbers. If they may be a ring buffer, which wraps, they
// are read in the order of their first packets.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/base/result.h"

namespace fyke {

struct CapturePath {
    std::string path;
    bool is_from_folder = false;  // So it need not be a capture.
};

// A folder stands for the files in and below it, sorted by path, with numbers by their value. Files
// that are named keep their order, unless they are parts in the order of a shell's wildcard.
Result<std::vector<CapturePath>> list_captures(std::span<const std::string> named);

}  // namespace fyke

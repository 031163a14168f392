// What has become of a file since it was opened.
#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "daemon/system/file.h"

namespace fyke {

bool are_one_file(const Descriptor& one, const Descriptor& other);

// False once the file, or a folder on the way to it, has been removed, renamed or replaced.
bool is_at_path(const Descriptor& file, const std::string& path);

// Whether it has no name left.
bool is_unlinked(const Descriptor& file);

// None unless it is a regular file.
std::optional<std::size_t> size_of(const Descriptor& file);

}  // namespace fyke

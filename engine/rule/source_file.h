// What the loader is given: text, a way to read more of it, and variables.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "engine/base/result.h"
#include "engine/base/text.h"
#include "engine/rule/signature.h"

namespace fyke {

struct SourceFile {
    std::string path;
    std::string text;
    std::size_t first_line = 1;        // Unless the text is a string within the file.
    std::optional<Dialect> dialect{};  // Of its rules, if they give no sign of their own.
    std::string archive{};             // That it came in, if any.
};

// In any case, as Windows leaves it.
inline bool has_extension(std::string_view path, std::string_view extension) noexcept {
    return path.size() >= extension.size() &&
           equal_ignoring_case(path.substr(path.size() - extension.size()), extension);
}

// Reads what `include PATH` names, in the file at `including`.
using ReadInclude =
    std::function<Result<SourceFile>(const std::string& including, const std::string& path)>;

struct Variable {
    std::string name;
    std::string value;
    bool may_be_unused = false;  // It is one of a configuration's whole set.
};

// A setting of Snort's or Suricata's that fyke does not apply.
struct UnusedSetting {
    std::string name;
    std::string file{};
    std::size_t line = 0;
    bool matters = true;  // It could change an alert or a verdict.
};

}  // namespace fyke

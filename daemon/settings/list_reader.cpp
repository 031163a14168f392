#include "daemon/settings/list_reader.h"

#include <fmt/core.h>

#include <filesystem>

#include "daemon/settings/rule_text.h"

namespace fyke {

Result<SourceFile> read_list_file(const std::string& path) {
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path, error);
    if (error) return fail(fmt::format("cannot read {}: {}", path, error.message()));
    if (size > rule_limit::list_bytes)
        return fail(fmt::format("{} is larger than {} MiB, which is the limit for a list", path,
                                rule_limit::list_bytes >> 20));
    return RuleTextReader().read(path);
}

Result<std::optional<SourceFile>> read_list_within(const std::string& folder,
                                                   const std::string& name) {
    namespace fs = std::filesystem;
    const fs::path path = (fs::path(folder) / name).lexically_normal();
    std::error_code error;
    const fs::path real = fs::canonical(path, error);
    if (error == std::errc::no_such_file_or_directory) return std::nullopt;
    if (error) return fail(fmt::format("cannot read {}: {}", path.string(), error.message()));
    const fs::path inside = real.lexically_relative(fs::canonical(fs::path(folder) / ".", error));
    if (inside.empty() || *inside.begin() == "..")
        return fail(
            fmt::format("the list {} is a link that leads out of its folder", path.string()));
    return read_list_file(path);
}

}  // namespace fyke

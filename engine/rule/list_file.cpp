#include "engine/rule/list_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/text.h"
#include "engine/rule/input_limits.h"

namespace fyke {
namespace {

constexpr std::size_t bad_lines_named = 20;
constexpr std::size_t bad_line_shown = 200;

}  // namespace

ListFile::ListFile(SourceFile source) : source_(std::move(source)) {
    constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
    std::string_view rest = source_.text;
    const char line_end = rest.find('\n') == npos ? '\r' : '\n';
    for (std::size_t number = 1; !rest.empty(); ++number) {
        std::string_view line = rest.substr(0, rest.find(line_end));
        rest.remove_prefix(std::min(line.size() + 1, rest.size()));
        // Lists that were joined have one at the start of each part.
        if (line.starts_with(byte_order_mark)) line.remove_prefix(byte_order_mark.size());
        line = trim(line);
        if (!line.empty() && line.front() != '#') lines_.push_back({number, line});
    }
}

Result<void> ListFiles::check_name(std::string_view name) {
    const auto parts = split(name, "/");
    if (parts.empty() || name.find('\0') != npos) return fail("the name of a list is missing");
    if (name.starts_with('/') || std::ranges::count(parts, "..") > 0)
        return fail(
            fmt::format("a list's name cannot start with '/' or hold '..', as {} does", name));
    return {};
}

Result<const ListFile*> ListFiles::read(const ReadList& reader, const std::string& rule_file,
                                        const std::string& name) {
    if (const auto checked = check_name(name); !checked) return fail(checked.error());
    if (const auto known = by_name_.find({rule_file, name}); known != by_name_.end())
        return known->second;
    if (!reader) return fail(fmt::format("cannot read {}: these rules are in no folder", name));
    auto list = reader(rule_file, name).and_then(std::bind_front(&ListFiles::keep, this));
    if (!list) return list;
    by_name_[{rule_file, name}] = *list;
    // A download that failed often leaves one.
    if ((*list)->lines().empty())
        faults_.push_back({.severity = Severity::warning,
                           .file = (*list)->path(),
                           .message = "this list is empty"});
    return list;
}

Result<const ListFile*> ListFiles::keep(SourceFile source) {
    if (source.text.size() > rule_limit::list_bytes)
        return fail(fmt::format("{} is larger than {} MiB, which is the limit for a list",
                                source.path, rule_limit::list_bytes >> 20));
    if (source.text.find('\0') != npos)
        return fail(source.path + " is not a text file; save it as UTF-8");
    const std::string path = source.path;
    return &by_path_.try_emplace(path, std::move(source)).first->second;
}

void ListFiles::refuse(const ListFile& list, const ListLine& line, std::string message,
                       std::string help) {
    auto& bad_lines = bad_lines_[list.path()];
    if (!bad_lines.insert(line.number).second || bad_lines.size() > bad_lines_named) return;
    const std::string_view shown = line.text.substr(0, bad_line_shown);
    faults_.push_back({.file = list.path(),
                       .line = line.number,
                       .column = 1,
                       .length = shown.size(),
                       .message = std::move(message) + " (line left out)",
                       .source_line = std::string(shown),
                       .help = std::move(help)});
}

std::vector<Diagnostic> ListFiles::take_faults() {
    for (const auto& [path, lines] : std::exchange(bad_lines_, {}))
        if (lines.size() > bad_lines_named)
            faults_.push_back({.file = path,
                               .message = fmt::format("{} more bad lines are left out",
                                                      lines.size() - bad_lines_named)});
    return std::exchange(faults_, {});
}

}  // namespace fyke

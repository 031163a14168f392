// Finds the line and column of text in a file. It is fastest when asked in rising order.
#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <string_view>

#include "engine/base/diagnostic.h"
#include "engine/base/text.h"
#include "engine/rule/fault.h"
#include "engine/rule/source_file.h"

namespace fyke {

class LineFinder {
public:
    explicit LineFinder(const SourceFile& file) : file_(file) {}

    std::size_t line_of(std::string_view where) {
        const std::size_t offset = offset_of(where);
        const auto [from, to] = std::minmax(counted_, offset);
        const std::string_view between = text().substr(from, to - from);
        if (const auto passed = static_cast<std::size_t>(std::ranges::count(between, '\n'))) {
            newlines_ = offset > counted_ ? newlines_ + passed : newlines_ - passed;
            line_start_ = text().substr(0, offset).rfind('\n') + 1;
        }
        counted_ = offset;
        return newlines_ + file_.first_line;
    }

    // It keeps only so much of the line and the message, since either may run to megabytes.
    Diagnostic diagnose(const Fault& fault, Severity severity) {
        constexpr std::size_t kept = 200;
        const std::size_t line = line_of(fault.where);
        const std::size_t before = std::min(counted_ - line_start_, kept);
        const std::string_view near = text().substr(counted_ - before, before + kept);
        return {.severity = severity,
                .file = file_.path,
                .line = line,
                .column = counted_ - line_start_ + 1,
                .length = fault.where.size(),
                .message = fault.message.substr(0, 5 * kept),
                .source_line = std::string(near.substr(0, find_any(near, "\r\n"))),
                .help = fault.help,
                .source_start = counted_ - before - line_start_};
    }

    const std::string& path() const { return file_.path; }

private:
    std::string_view text() const { return file_.text; }

    std::size_t offset_of(std::string_view where) const {
        const bool inside = std::greater_equal{}(where.data(), text().data()) &&
                            std::less_equal{}(where.data(), text().data() + text().size());
        return inside ? static_cast<std::size_t>(where.data() - text().data()) : counted_;
    }

    const SourceFile& file_;
    std::size_t counted_ = 0;
    std::size_t newlines_ = 0;
    std::size_t line_start_ = 0;
};

}  // namespace fyke

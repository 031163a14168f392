// Finds the line and column of text in a file. It is fastest when asked in rising order.
#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <string_view>

#include "engine/rule/fault.h"
#include "engine/rule/loader.h"

namespace fyke {

class LineFinder {
public:
    explicit LineFinder(const SourceFile& file) : file_(file) {}

    std::size_t line_of(std::string_view where) {
        const std::size_t offset = offset_of(where);
        if (offset < counted_) counted_ = newlines_ = 0;
        const std::string_view between = text().substr(counted_, offset - counted_);
        newlines_ += static_cast<std::size_t>(std::ranges::count(between, '\n'));
        counted_ = offset;
        return newlines_ + 1;
    }

    Diagnostic diagnose(const Fault& fault, Severity severity) {
        const std::size_t offset = offset_of(fault.where);
        const std::size_t start = text().substr(0, offset).rfind('\n') + 1;
        const std::string_view rest = text().substr(start);
        return {.severity = severity,
                .file = file_.path,
                .line = line_of(fault.where),
                .column = offset - start + 1,
                .length = fault.where.size(),
                .message = fault.message,
                .source_line = std::string(rest.substr(0, rest.find_first_of("\r\n"))),
                .help = fault.help};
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
};

}  // namespace fyke

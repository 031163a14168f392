// One place that alerts are written to. A failed write costs the lines in it, and no more.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/settings/settings.h"
#include "daemon/system/file.h"

namespace fyke {

class LogFile {
public:
    LogFile(AlertFormat format, std::string name, Descriptor file);

    AlertFormat format() const { return format_; }

    // Returns how many of the lines could not be written whole.
    std::uint64_t write_lines(std::string_view lines);

private:
    bool write_all(std::string_view& text);

    AlertFormat format_;
    std::string name_;
    Descriptor file_;
    bool is_terminal_;
    bool is_failing_ = false;
    bool is_torn_ = false;  // The file ends in part of a line.
};

// One for each format: standard output, or files to append to in a folder that is made if need be.
Result<std::vector<LogFile>> open_log_files(const AlertSettings& settings);

// Whether open_log_files() would have the right to, without making anything.
Result<void> check_log_directory(const AlertSettings& settings);

}  // namespace fyke

// A file that the user named for output. It is written beside its place and then renamed over it,
// so work that fails leaves an existing file alone. Like a log, it is not readable by others.
//
// A symbolic link is followed. A pipe or a device is written to directly, and so is "-", which is
// standard output.
#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "daemon/system/file.h"

namespace fyke {

// Every error names the path and the cause.
class OutputFile {
public:
    static Result<OutputFile> create(const std::string& path);
    OutputFile(OutputFile&& other) noexcept { swap(other); }
    OutputFile& operator=(OutputFile&& other) noexcept {
        swap(other);
        return *this;
    }
    ~OutputFile();  // Removes what was neither committed nor kept.

    const Descriptor& file() const { return file_; }

    // Where the bytes are until commit(); empty if they are written directly.
    const std::string& temporary_path() const { return temporary_; }

    Result<void> write(std::string_view bytes) const;

    // Puts the file in its place.
    Result<void> commit();

    // Leaves the file under its temporary path, and returns that.
    std::string keep() { return std::exchange(temporary_, {}); }

private:
    OutputFile() = default;
    void swap(OutputFile& other) noexcept;

    std::string path_;
    std::string target_;  // `path_`, past any symbolic links.
    std::string temporary_;
    Descriptor file_;
};

// Creates, writes and commits.
Result<void> replace_file(const std::string& path, std::string_view text);

// Whether the paths lead to one file, through links of either kind, or will once it is made.
bool is_same_file(const std::string& one, const std::string& other);

}  // namespace fyke

// Files as the daemon needs them: an owned descriptor, whole files, and scratch folders.
#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "engine/base/result.h"

namespace fyke {

class Descriptor {
public:
    Descriptor() = default;
    explicit Descriptor(int number) noexcept : number_(number) {}
    Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
    Descriptor& operator=(Descriptor other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor();

    int get() const noexcept { return number_; }
    explicit operator bool() const noexcept { return number_ >= 0; }

private:
    int number_ = -1;
};

// What errno now says, in words.
std::string system_error_text();

// Appends to `text`. If it returns false, errno says why.
bool read_to_end(const Descriptor& file, std::string& text);

// The error names the path and the cause.
Result<std::string> read_file(const std::string& path);

// While one exists, it notes each file that its thread gives to read_to_end() or read_file(). So a
// command can refuse to overwrite its inputs, however they came to be included.
class FilesRead {
public:
    FilesRead();
    FilesRead(FilesRead&&) = delete;
    ~FilesRead();

    static void note(const Descriptor& file);
    bool has(const std::string& path) const;

private:
    std::set<std::pair<std::uint64_t, std::uint64_t>> files_;  // Device and inode.
};

// Replaces the file, and makes the folders that lead to it.
Result<void> write_file(const std::string& path, std::string_view text);

// A new folder that goes, with all that is in it, when this does.
class ScratchFolder {
public:
    // Its path is `prefix` and six more characters.
    static Result<ScratchFolder> create(const std::string& prefix);
    ScratchFolder(ScratchFolder&& other) noexcept : path_(std::exchange(other.path_, {})) {}
    ~ScratchFolder();

    const std::string& path() const noexcept { return path_; }

private:
    explicit ScratchFolder(std::string path) : path_(std::move(path)) {}

    std::string path_;
};

// What `path` means when it is written in the file at `holder`.
std::string path_beside(const std::string& holder, const std::string& path);

}  // namespace fyke

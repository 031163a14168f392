// Files as the daemon needs them: an owned descriptor, and whole-file reading.
#pragma once

#include <string>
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

// The error names the path and the cause.
Result<std::string> read_file(const std::string& path);

// What `path` means when it is written in the file at `holder`.
std::string path_beside(const std::string& holder, const std::string& path);

}  // namespace fyke

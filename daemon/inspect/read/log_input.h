// The bytes of a log, gzipped or not, as they come.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/system/file.h"

struct z_stream_s;

namespace fyke {

class LogInput {
public:
    explicit LogInput(Descriptor file) : file_(std::move(file)) {}

    const Descriptor& file() const { return file_; }

    // Those read and not yet dropped. JsonReader::padding more can be read after them.
    std::string_view bytes() const { return {buffer_.data() + start_, end_ - start_}; }
    void drop(std::size_t count) { start_ += count; }

    // Adds to them. False at the end of the file as it is now.
    Result<bool> read_more();

private:
    Result<std::size_t> read_raw(char* into, std::size_t room);
    Result<std::size_t> inflate_some(char* into);

    Descriptor file_;
    std::vector<char> buffer_;
    std::size_t start_ = 0;
    std::size_t end_ = 0;
    bool has_begun_ = false;

    std::unique_ptr<z_stream_s, void (*)(z_stream_s*)> gzip_{nullptr, nullptr};
    std::vector<char> packed_;
    bool is_within_member_ = false;
};

}  // namespace fyke

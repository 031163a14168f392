// The bytes of a log, compressed or not, as they come.
#pragma once

#include <string_view>
#include <vector>

#include "daemon/system/input_stream.h"

namespace fyke {

class LogInput {
public:
    explicit LogInput(Descriptor file) : stream_(std::move(file)) {}

    const Descriptor& file() const { return stream_.file(); }

    // Those read and not yet dropped. JsonReader::padding more can be read after them.
    std::string_view bytes() const { return {buffer_.data() + start_, end_ - start_}; }
    void drop(std::size_t count) { start_ += count; }

    // Adds to them. False at the end of the file as it is now.
    Result<bool> read_more();

private:
    InputStream stream_;
    std::vector<char> buffer_;
    std::size_t start_ = 0;
    std::size_t end_ = 0;
};

}  // namespace fyke

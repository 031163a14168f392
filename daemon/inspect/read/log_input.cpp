#include "daemon/inspect/read/log_input.h"

#include <algorithm>

#include "daemon/inspect/read/json_reader.h"

namespace fyke {

Result<bool> LogInput::read_more() {
    constexpr std::size_t read_size = 128 << 10;
    if (start_ > 0) std::ranges::copy(bytes(), buffer_.begin());
    end_ -= std::exchange(start_, 0);
    buffer_.resize(std::max(buffer_.size(), end_ + read_size + JsonReader::padding));
    return stream_.read(std::span(buffer_).subspan(end_, read_size)).map([&](std::size_t size) {
        end_ += size;
        return size > 0;
    });
}

}  // namespace fyke

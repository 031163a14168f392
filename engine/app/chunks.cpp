#include "engine/app/chunks.h"

#include "engine/app/parser.h"

namespace fyke {

Bytes Chunks::take(Bytes& bytes) noexcept {
    while (!bytes.empty() && state_ < State::data) {
        read_size(bytes[0]);
        if (state_ != State::broken) bytes = bytes.subspan(1);
    }
    if (state_ == State::broken) return take_front(bytes, bytes.size());
    if (state_ != State::data) return {};
    const Bytes data = take_front(bytes, left_);
    skip(data.size());
    return data;
}

bool Chunks::skip(std::uint64_t count) noexcept {
    if (state_ != State::data || count > left_) return false;
    left_ -= count;
    if (left_ == 0) state_ = State::before_size;
    return true;
}

// As lenient as servers are: blanks around the size, and bare line feeds.
void Chunks::read_size(std::uint8_t byte) noexcept {
    const int digit = hex_value(byte);
    const bool blank = byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n';
    if (digit >= 0 && state_ != State::extension) {
        state_ = left_ >> 56 == 0 ? State::size : State::broken;
        left_ = left_ << 4 | static_cast<std::uint64_t>(digit);
    } else if (state_ == State::before_size) {
        if (!blank) state_ = State::broken;
    } else if (byte == '\n') {
        state_ = left_ == 0 ? State::ended : State::data;
    } else {
        state_ = State::extension;
    }
}

}  // namespace fyke

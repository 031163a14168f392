#include "engine/protocol/http/chunks.h"

#include "engine/base/text.h"
#include "engine/protocol/parser.h"

namespace fyke {

Bytes Chunks::take(Bytes& bytes) noexcept {
    while (!bytes.empty() && state_ < State::data) {
        is_odd_ |= !is_expected(bytes[0]);
        read_size(bytes[0]);
        is_odd_ |= state_ == State::broken;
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
    if (left_ > 0) return true;
    state_ = State::before_size;
    due_ = "\r\n";
    return true;
}

// Blanks after the size are not in the RFC, but old servers send them and all readers agree.
bool Chunks::is_expected(std::uint8_t byte) noexcept {
    if (byte == '\n' && takes_bare_line_feeds_ && (state_ != State::before_size || !due_.empty())) {
        due_ = {};
        return true;
    }
    if (!due_.empty()) return byte == as_bytes(std::exchange(due_, due_.substr(1)))[0];
    if (state_ == State::before_size) return hex_value(byte) >= 0;
    if (byte == '\r') due_ = "\n";
    if (state_ == State::extension) return byte != '\n';
    return is_among(static_cast<char>(byte), "; \t\r") ||
           (state_ == State::size && hex_value(byte) >= 0);
}

// As lenient as servers are: blanks around the size, and bare line feeds.
void Chunks::read_size(std::uint8_t byte) noexcept {
    const int digit = hex_value(byte);
    const bool blank = byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n';
    if (digit >= 0 && state_ <= State::size) {
        state_ = left_ >> 56 == 0 ? State::size : State::broken;
        left_ = left_ << 4 | static_cast<std::uint64_t>(digit);
    } else if (state_ == State::before_size) {
        if (!blank) state_ = State::broken;
    } else if (byte == '\n') {
        state_ = left_ == 0 ? State::ended : State::data;
    } else {
        state_ = blank && state_ != State::extension ? State::after_size : State::extension;
    }
}

}  // namespace fyke

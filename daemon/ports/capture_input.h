// The bytes of a capture, in blocks of memory that bursts share. Frames stay where they land.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "daemon/system/input_stream.h"
#include "engine/base/bytes.h"

namespace fyke {

class CaptureInput {
public:
    using Block = std::shared_ptr<std::uint8_t[]>;

    // "-" is standard input.
    static Result<std::unique_ptr<CaptureInput>> open(const std::string& path);

    explicit CaptureInput(Descriptor file) : stream_(std::move(file)) {}

    // The bytes that have been read and not yet taken.
    Bytes waiting() const { return {block_.get() + taken_, filled_ - taken_}; }

    // Reads until `size` bytes are waiting. False if the input ends first.
    bool read_ahead(std::size_t size) { return filled_ - taken_ >= size || read_more(size); }

    // Of the waiting bytes. They last as long as the present block().
    Bytes take(std::size_t size) {
        return {block_.get() + std::exchange(taken_, taken_ + size), size};
    }

    const Block& block() const { return block_; }
    const InputStream& stream() const { return stream_; }

    // Why the input ended before its time; empty if it did not.
    const std::string& fault() const { return fault_; }

private:
    bool read_more(std::size_t size);

    InputStream stream_;
    std::string fault_;
    Block block_;
    std::size_t capacity_ = 0;
    std::size_t taken_ = 0;
    std::size_t filled_ = 0;
};

}  // namespace fyke

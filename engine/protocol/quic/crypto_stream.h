// Joins the CRYPTO frames of one side's Initial packets, which may come in any order.
#pragma once

#include <memory_resource>
#include <vector>

#include "engine/protocol/parser.h"

namespace fyke::quic {

class CryptoStream {
public:
    explicit CryptoStream(Pool& pool) : bytes_(&pool), has_come_(&pool) {}

    // Takes the frames of a decrypted packet. False at one that is malformed.
    bool read_frames(Bytes frames, bool is_googles, ParserContext& context);

    // The bytes that have come in order, but for those that have been consumed.
    Bytes unread() const noexcept { return Bytes(bytes_).first(in_order_).subspan(consumed_); }
    void consume(std::size_t count) noexcept { consumed_ += count; }

    bool is_within_message() const noexcept { return consumed_ < bytes_.size(); }

private:
    void add(std::uint64_t offset, Bytes data, ParserContext& context);

    std::pmr::vector<std::uint8_t> bytes_;
    std::pmr::vector<bool> has_come_;
    std::size_t in_order_ = 0;
    std::size_t consumed_ = 0;
};

}  // namespace fyke::quic

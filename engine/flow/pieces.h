// Bytes that arrived out of order, kept by their place until the gaps before them fill: the
// common part of TCP reassembly and IP defragmentation. Where two overlap, the first to come wins.
#pragma once

#include <cstdint>
#include <map>

#include "engine/base/byte_store.h"

namespace fyke {

class Pieces {
public:
    explicit Pieces(Pool& pool) : pieces_(&pool) {}

    bool empty() const noexcept { return pieces_.empty(); }
    std::size_t size() const noexcept { return size_; }

    // The memory held, by which a flood of tiny pieces weighs more than its bytes.
    std::size_t weight() const noexcept { return size_ + 128 * pieces_.size(); }

    // Whether `bytes` differs from anything already held for its place.
    bool contradicts(std::int64_t offset, Bytes bytes) const noexcept;

    // Whether it holds just these bytes, as one piece.
    bool has_piece(std::int64_t offset, Bytes bytes) const noexcept;

    // Keeps the parts of `bytes` that are new, and says how many bytes those were.
    std::size_t add(std::int64_t offset, Bytes bytes);

    // Writes each piece to its place in `out`, as far as that reaches.
    void copy_to(std::span<std::uint8_t> out) const noexcept;

    // These need a piece. What take_first() returns lasts while the pool pins freed blocks.
    std::int64_t first_offset() const noexcept { return pieces_.begin()->first; }
    std::int64_t last_end() const noexcept { return end_of(*pieces_.rbegin()); }
    Bytes take_first() noexcept;

private:
    using Map = std::pmr::map<std::int64_t, ByteStore>;

    static std::int64_t end_of(const Map::value_type& piece) noexcept {
        return piece.first + static_cast<std::int64_t>(piece.second.size());
    }
    Map::const_iterator first_ending_after(std::int64_t offset) const noexcept;

    Map pieces_;
    std::size_t size_ = 0;
};

// Whether two runs of bytes, each at its offset, differ where they overlap.
bool overlap_differs(std::int64_t left_offset, Bytes left, std::int64_t right_offset,
                     Bytes right) noexcept;

}  // namespace fyke

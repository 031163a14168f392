#include "engine/flow/pieces.h"

#include <algorithm>

namespace fyke {
namespace {

// The part [from, to) of `bytes`, which lies at `offset`.
Bytes slice(std::int64_t offset, Bytes bytes, std::int64_t from, std::int64_t to) noexcept {
    return bytes.subspan(static_cast<std::size_t>(from - offset),
                         static_cast<std::size_t>(to - from));
}

}  // namespace

bool overlap_differs(std::int64_t left_offset, Bytes left, std::int64_t right_offset,
                     Bytes right) noexcept {
    const std::int64_t from = std::max(left_offset, right_offset);
    const std::int64_t to =
        std::min(left_offset + std::ssize(left), right_offset + std::ssize(right));
    return from < to && as_text(slice(left_offset, left, from, to)) !=
                            as_text(slice(right_offset, right, from, to));
}

Pieces::Map::const_iterator Pieces::first_ending_after(std::int64_t offset) const noexcept {
    const auto piece = pieces_.upper_bound(offset);
    const bool earlier_reaches = piece != pieces_.begin() && end_of(*std::prev(piece)) > offset;
    return earlier_reaches ? std::prev(piece) : piece;
}

bool Pieces::contradicts(std::int64_t offset, Bytes bytes) const noexcept {
    const std::int64_t end = offset + std::ssize(bytes);
    for (auto piece = first_ending_after(offset); piece != pieces_.end() && piece->first < end;
         ++piece)
        if (overlap_differs(offset, bytes, piece->first, piece->second.bytes())) return true;
    return false;
}

bool Pieces::has_piece(std::int64_t offset, Bytes bytes) const noexcept {
    const auto piece = pieces_.find(offset);
    return piece != pieces_.end() && as_text(piece->second.bytes()) == as_text(bytes);
}

std::size_t Pieces::add(std::int64_t offset, Bytes bytes) {
    auto& pool = *static_cast<Pool*>(pieces_.get_allocator().resource());
    const std::size_t size_before = size_;
    const std::int64_t end = offset + std::ssize(bytes);
    auto next = first_ending_after(offset);
    for (std::int64_t from = offset; from < end; from = end_of(*next++)) {
        const std::int64_t to = next == pieces_.end() ? end : std::min(end, next->first);
        if (from < to) {
            pieces_.try_emplace(next, from, pool)->second.append(slice(offset, bytes, from, to));
            size_ += static_cast<std::size_t>(to - from);
        }
        if (next == pieces_.end()) break;
    }
    return size_ - size_before;
}

void Pieces::copy_to(std::span<std::uint8_t> out) const noexcept {
    for (const auto& [offset, piece] : pieces_) {
        if (offset >= std::ssize(out)) break;
        const auto rest = out.subspan(static_cast<std::size_t>(offset));
        std::copy_n(piece.bytes().begin(), std::min(piece.size(), rest.size()), rest.begin());
    }
}

Bytes Pieces::take_first() noexcept {
    const Bytes bytes = pieces_.begin()->second.bytes();
    size_ -= bytes.size();
    pieces_.erase(pieces_.begin());
    return bytes;
}

}  // namespace fyke

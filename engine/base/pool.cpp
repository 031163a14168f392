#include "engine/base/pool.h"

#include <algorithm>
#include <bit>

#include "engine/base/prefetch.h"

namespace fyke {
namespace {

// Past this, spare blocks of one size go back to the system, where other sizes can use them. The
// address sanitizer sees misuse only of blocks that do go back.
#if defined(__SANITIZE_ADDRESS__) || defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
constexpr std::size_t spare_bytes_per_size = 0;
#else
constexpr std::size_t spare_bytes_per_size = 384 << 10;
#endif

// Small blocks go by cache lines, and large ones by powers of two. Two kinds are so numerous that
// they also come in the sizes halfway between: those of a rule's state, which take little more than
// a line, and those that hold a stream's window.
constexpr std::size_t line = 64, half_line = line / 2, largest_small = 1024,
                      largest_power = 64 << 10;

std::size_t class_of(std::size_t size) {
    if (size <= largest_small) return size / half_line;
    return largest_small / half_line +
           2 * static_cast<std::size_t>(std::bit_width(size / largest_small) - 1) +
           (std::has_single_bit(size) ? 0 : 1);
}

}  // namespace

Pool::~Pool() {
    reclaim(mark());
    for (const auto& blocks : spare_)
        for (void* block : blocks) operator delete(block);
}

std::size_t Pool::block_size(std::size_t size) noexcept {
    if (size > line && size <= line + half_line) return line + half_line;
    if (size <= largest_small) return std::max(line, (size + line - 1) / line * line);
    const std::size_t power = std::bit_ceil(size);
    return size > largest_power && size <= power / 4 * 3 ? power / 4 * 3 : power;
}

void Pool::reclaim(std::uint64_t mark) noexcept {
    const auto end = freed_.begin() + static_cast<std::ptrdiff_t>(mark - reclaimed_);
    for (auto block = freed_.begin(); block != end; ++block) {
        pinned_ -= block->size;
        auto& spare = spare_[class_of(block->size)];
        if ((spare.size() + 1) * block->size <= spare_bytes_per_size)
            spare.push_back(block->start);
        else
            operator delete(block->start);
    }
    freed_.erase(freed_.begin(), end);
    reclaimed_ = mark;
}

void* Pool::do_allocate(std::size_t size, std::size_t /*alignment*/) {
    size = block_size(size);
    in_use_ += size;
    auto& spare = spare_[class_of(size)];
    if (spare.empty()) return operator new(size);
    void* block = spare.back();
    spare.pop_back();
    if (!spare.empty()) prefetch(spare.back(), std::min(size, largest_small));
    return block;
}

void Pool::do_deallocate(void* start, std::size_t size, std::size_t /*alignment*/) {
    size = block_size(size);
    in_use_ -= size;
    pinned_ += size;
    freed_.emplace_back(start, size);
}

}  // namespace fyke

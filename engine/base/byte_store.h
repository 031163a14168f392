// Contiguous bytes that grow at the back and shrink at the front. A byte once written is never
// written over, so an earlier bytes() stays good for as long as the pool pins freed blocks.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <utility>

#include "engine/base/bytes.h"
#include "engine/base/pool.h"

namespace fyke {

class ByteStore {
public:
    explicit ByteStore(Pool& pool) noexcept : pool_(&pool) {}
    ByteStore(ByteStore&& other) noexcept : pool_(other.pool_) { *this = std::move(other); }
    ByteStore& operator=(ByteStore&& other) noexcept {
        clear();
        block_ = std::exchange(other.block_, nullptr);
        capacity_ = std::exchange(other.capacity_, 0);
        begin_ = std::exchange(other.begin_, 0);
        end_ = std::exchange(other.end_, 0);
        return *this;
    }
    ~ByteStore() { clear(); }

    Pool& pool() const noexcept { return *pool_; }
    Bytes bytes() const noexcept { return {block_ + begin_, size()}; }
    std::size_t size() const noexcept { return end_ - begin_; }
    bool empty() const noexcept { return end_ == begin_; }

    void append(Bytes more, std::size_t most_spare = SIZE_MAX) {
        if (more.empty()) return;
        std::memcpy(room(more.size(), most_spare), more.data(), more.size());
        commit(more.size());
    }

    // Stands for bytes that lie elsewhere. They must stay put until the next call that copies them,
    // which own() and any growth do, or forgets them.
    void borrow(Bytes bytes) noexcept {
        clear();
        block_ = const_cast<std::uint8_t*>(bytes.data());
        end_ = static_cast<std::uint32_t>(bytes.size());
    }
    void own() {
        if (capacity_ == 0 && !empty()) move_to_new_block(0);
    }

    // Space for `count` more bytes. commit() then says how many were written. A new block has half
    // as much again as is kept, so that the copying is amortised, or else `most_spare`.
    std::uint8_t* room(std::size_t count, std::size_t most_spare = SIZE_MAX) {
        if (end_ + count > capacity_) move_to_new_block(std::min(size() / 2, most_spare) + count);
        return block_ + end_;
    }
    void commit(std::size_t count) noexcept { end_ += static_cast<std::uint32_t>(count); }

    void drop_front(std::size_t count) noexcept { begin_ += static_cast<std::uint32_t>(count); }

    void shrink() {
        if (Pool::block_size(size()) < capacity_) move_to_new_block(0);
    }

    void clear() noexcept {
        if (capacity_ > 0) pool_->deallocate(block_, capacity_);
        block_ = nullptr;
        capacity_ = begin_ = end_ = 0;
    }

private:
    void move_to_new_block(std::size_t spare) {
        const Bytes kept = bytes();
        const std::size_t capacity = Pool::block_size(kept.size() + spare);
        auto* block = static_cast<std::uint8_t*>(pool_->allocate(capacity));
        if (!kept.empty()) std::memcpy(block, kept.data(), kept.size());
        clear();
        block_ = block;
        capacity_ = static_cast<std::uint32_t>(capacity);
        end_ = static_cast<std::uint32_t>(kept.size());
    }

    Pool* pool_;
    std::uint8_t* block_ = nullptr;
    std::uint32_t capacity_ = 0;  // None if the bytes are borrowed.
    std::uint32_t begin_ = 0;
    std::uint32_t end_ = 0;
};

}  // namespace fyke

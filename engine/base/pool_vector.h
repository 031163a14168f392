// A vector in a pool that takes one word while it is empty, as most of a flow's are.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>

#include "engine/base/pool.h"
#include "engine/base/prefetch.h"

namespace fyke {

template <typename Item>
class PoolVector {
public:
    PoolVector() = default;
    PoolVector(PoolVector&& other) noexcept : head_(std::exchange(other.head_, nullptr)) {}
    PoolVector& operator=(PoolVector&& other) noexcept {
        std::swap(head_, other.head_);
        return *this;
    }
    ~PoolVector() { release(); }

    std::size_t size() const noexcept { return head_ == nullptr ? 0 : head_->size; }
    bool empty() const noexcept { return size() == 0; }
    Item* begin() const noexcept {
        return head_ == nullptr ? nullptr : reinterpret_cast<Item*>(head_ + 1);
    }
    Item* end() const noexcept { return begin() + size(); }
    Item& operator[](std::size_t index) const noexcept { return begin()[index]; }
    Item& back() const noexcept { return end()[-1]; }

    // Of its first items, without waiting to learn how many there are.
    void prefetch(std::size_t bytes) const noexcept {
        if (head_ != nullptr) fyke::prefetch(head_, bytes);
    }

    Item& push_back(Pool& pool, Item item) {
        if (head_ == nullptr || head_->size == head_->capacity) grow(pool);
        return *std::construct_at(begin() + head_->size++, std::move(item));
    }

    // Returns how many went.
    std::size_t erase_if(auto is_unwanted) {
        return cut_at(std::remove_if(begin(), end(), is_unwanted));
    }
    std::size_t erase(const Item& item) { return cut_at(std::remove(begin(), end(), item)); }
    void clear() noexcept { cut_at(begin()); }

    // Gives back its room too.
    void release() noexcept {
        if (head_ == nullptr) return;
        clear();
        head_->pool->deallocate(head_, bytes_for(head_->capacity));
        head_ = nullptr;
    }

private:
    struct Head {
        Pool* pool;
        std::uint32_t size;
        std::uint32_t capacity;
    };

    static std::size_t bytes_for(std::size_t count) noexcept {
        return sizeof(Head) + count * sizeof(Item);
    }

    std::size_t cut_at(Item* new_end) noexcept {
        const auto count = static_cast<std::uint32_t>(end() - new_end);
        std::destroy(new_end, end());
        if (count > 0) head_->size -= count;
        return count;
    }

    void grow(Pool& pool) {
        const std::size_t bytes = Pool::block_size(bytes_for(size() + size() / 2 + 1));
        const auto capacity = static_cast<std::uint32_t>((bytes - sizeof(Head)) / sizeof(Item));
        PoolVector larger;
        larger.head_ = new (pool.allocate(bytes_for(capacity)))
            Head{&pool, static_cast<std::uint32_t>(size()), capacity};
        std::uninitialized_move(begin(), end(), larger.begin());
        *this = std::move(larger);
    }

    Head* head_ = nullptr;
};

}  // namespace fyke

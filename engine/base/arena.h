// Memory for many small things that go all at once. It is drawn from a pool, and nothing in it
// moves.
#pragma once

#include <algorithm>
#include <span>
#include <type_traits>
#include <utility>

#include "engine/base/bytes.h"
#include "engine/base/pool.h"

namespace fyke {

// std::pmr::monotonic_buffer_resource would do, at two virtual calls for each field of a message.
class Arena {
public:
    explicit Arena(Pool& pool) noexcept : pool_(pool) {}
    Arena(const Arena&) = delete;
    Arena& operator=(const Arena&) = delete;
    ~Arena() {
        for (Block* block = last_; block != nullptr;) {
            const Block freed = *block;
            pool_.deallocate(std::exchange(block, freed.earlier), freed.size);
        }
    }

    // Room for `count` items, which are not initialised.
    template <typename Item>
    std::span<Item> room(std::size_t count) {
        static_assert(std::is_trivially_destructible_v<Item> && alignof(Item) <= alignment);
        const std::size_t size = (count * sizeof(Item) + alignment - 1) / alignment * alignment;
        if (size > left_ || last_ == nullptr) add_block(size);
        left_ -= size;
        return {reinterpret_cast<Item*>(reinterpret_cast<std::uint8_t*>(last_ + 1) + left_), count};
    }

    // `items` with one more. They lie in the arena, and only this function has added to them.
    // `usual_count` is a power of two.
    template <typename Item>
    void append(std::span<Item>& items, const Item& item, std::size_t usual_count = 1) {
        const std::size_t size = items.size();
        Item* start = items.data();
        if (size == 0 || (size >= usual_count && (size & (size - 1)) == 0)) {
            start = room<Item>(std::max(2 * size, usual_count)).data();
            std::uninitialized_copy(items.begin(), items.end(), start);
        }
        std::construct_at(start + size, item);
        items = {start, size + 1};
    }

    Bytes copy(Bytes bytes) {
        const auto made = room<std::uint8_t>(bytes.size());
        copy_bytes(bytes, made.data());
        return made;
    }

private:
    static constexpr std::size_t alignment = 8, usual_block = 1024;

    struct Block {
        Block* earlier;
        std::size_t size;
    };

    void add_block(std::size_t least) {
        const std::size_t size = Pool::block_size(std::max(least + sizeof(Block), usual_block));
        last_ = new (pool_.allocate(size)) Block{last_, size};
        left_ = size - sizeof(Block);
    }

    Pool& pool_;
    Block* last_ = nullptr;
    std::size_t left_ = 0;
};

}  // namespace fyke

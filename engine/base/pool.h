// A worker's memory: blocks in a few sizes, counted and recycled. Not thread-safe.
//
// A freed block keeps its contents until every burst that was in flight at the time has had its
// verdicts. That is how a packet in flight pins its buffers, with no reference counts: the burst
// notes mark() when it is submitted, and calls reclaim() with it afterwards.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <memory_resource>
#include <vector>

namespace fyke {

// How many sixteenths of the memory may be in use before a kind of request is refused. What a flood
// asks for goes first, so that there is always room for connections that are under way.
enum class Need : std::uint8_t {
    huge = 8,    // A full window, brotli's, or much from one compressed packet.
    large = 12,  // A large share for one stream.
    new_flow = 14,
    extra = 15,  // Bytes out of order, fragments, a decompressor.
    basic = 16,  // A flow's next bytes.
};

class Pool final : public std::pmr::memory_resource {
public:
    // Allocation goes on past `limit`; callers ask can_meet() before they take on more.
    explicit Pool(std::size_t limit) : limit_(limit) {}
    Pool(const Pool&) = delete;
    Pool& operator=(const Pool&) = delete;
    ~Pool() override;

    // How much a request for `size` bytes really gets.
    static std::size_t block_size(std::size_t size) noexcept;

    // `elsewhere` is what the caller holds outside the pool.
    bool can_meet(Need need, std::size_t elsewhere = 0) const noexcept {
        return in_use_ + pinned_ + elsewhere <= limit_ / 16 * static_cast<std::size_t>(need);
    }
    std::size_t in_use() const noexcept { return in_use_; }

    std::uint64_t mark() const noexcept { return reclaimed_ + freed_.size(); }
    void reclaim(std::uint64_t mark) noexcept;

private:
    struct Block {
        void* start;
        std::size_t size;
    };

    void* do_allocate(std::size_t size, std::size_t alignment) override;
    void do_deallocate(void* start, std::size_t size, std::size_t alignment) override;
    bool do_is_equal(const memory_resource& other) const noexcept override {
        return this == &other;
    }

    std::size_t limit_;
    std::size_t in_use_ = 0;
    std::size_t pinned_ = 0;
    std::uint64_t reclaimed_ = 0;
    std::vector<Block> freed_;                   // Still pinned, oldest first.
    std::array<std::vector<void*>, 128> spare_;  // By size class.
};

struct PoolDeleter {
    Pool* pool = nullptr;
    std::size_t size = 0;

    template <typename Object>
    void operator()(Object* object) const {
        std::destroy_at(object);
        pool->deallocate(object, size);
    }
};

template <typename Object>
using Pooled = std::unique_ptr<Object, PoolDeleter>;

template <typename Object, typename... Arguments>
Pooled<Object> make_pooled(Pool& pool, Arguments&&... arguments) {
    return {new (pool.allocate(sizeof(Object))) Object(std::forward<Arguments>(arguments)...),
            {&pool, sizeof(Object)}};
}

}  // namespace fyke

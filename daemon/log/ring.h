// A bounded queue from one thread to one other, with no lock (Lamport, "Specifying Concurrent
// Program Modules").
#pragma once

#include <atomic>
#include <cstddef>
#include <utility>
#include <vector>

namespace fyke {

template <typename Item>
class SpscRing {
public:
    explicit SpscRing(std::size_t capacity) : items_(capacity) {}

    // False if the ring is full, and then `item` is as it was.
    template <typename Given = Item>
    bool push(Given&& item) noexcept {
        const std::size_t pushed = pushed_.load(std::memory_order_relaxed);
        if (pushed - popped_.load(std::memory_order_acquire) == items_.size()) return false;
        items_[pushed % items_.size()] = std::forward<Given>(item);
        pushed_.store(pushed + 1, std::memory_order_release);
        return true;
    }

    // False if the ring is empty. The slot gets what `item` held, and so can use its room again.
    bool pop(Item& item) noexcept {
        const std::size_t popped = popped_.load(std::memory_order_relaxed);
        if (popped == pushed_.load(std::memory_order_acquire)) return false;
        std::swap(item, items_[popped % items_.size()]);
        popped_.store(popped + 1, std::memory_order_release);
        return true;
    }

    // For the receiver: whether an eighth of it is in use.
    bool is_filling() const noexcept { return 8 * (pushed_ - popped_) >= items_.size(); }

private:
    static constexpr std::size_t cache_line = 64;

    std::vector<Item> items_;
    alignas(cache_line) std::atomic<std::size_t> pushed_ = 0;
    alignas(cache_line) std::atomic<std::size_t> popped_ = 0;
};

}  // namespace fyke

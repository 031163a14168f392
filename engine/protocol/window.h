// A growing buffer, of which only the end is kept.
#pragma once

#include <optional>

#include "engine/base/byte_store.h"
#include "engine/protocol/view.h"

namespace fyke {

class Window {
public:
    explicit Window(Pool& pool) noexcept : store_(pool) {}

    bool has_fresh() const noexcept { return fresh_ > 0; }
    std::uint32_t fresh() const noexcept { return fresh_; }
    std::int64_t end() const noexcept { return end_; }
    Bytes bytes() const noexcept { return store_.bytes(); }

    // The next view will show all bytes appended since the last, and `kept` before them.
    // `behind` says how many of the bytes that lie before `bytes` are the window's own last ones.
    // If that is all it needs, it borrows them, and own() must be called before they go.
    void append(Bytes bytes, std::size_t kept, std::optional<std::size_t> behind = {}) {
        if (fresh_ == 0 && store_.size() > kept) store_.drop_front(store_.size() - kept);
        if (behind >= store_.size())
            store_.borrow({bytes.data() - store_.size(), store_.size() + bytes.size()});
        else
            store_.append(bytes, most_spare());
        fresh_ += static_cast<std::uint32_t>(bytes.size());
        end_ += std::ssize(bytes);
    }
    void own() { store_.own(); }

    // Starts an empty window with bytes that have been shown already, and that stay put.
    void start_with(Bytes shown) noexcept {
        store_.borrow(shown);
        end_ = std::ssize(shown);
    }

    View view(Growth growth) const noexcept {
        return {store_.bytes(), end_ - std::ssize(store_.bytes()), fresh_, growth};
    }

    View take_view(Growth growth) noexcept {
        const View taken = view(growth);
        fresh_ = 0;
        return taken;
    }

    // The same, and lets go of all but `kept` bytes if it is swollen.
    View take_view(Growth growth, std::size_t kept) {
        const View taken = take_view(growth);
        if (is_swollen(kept)) shrink(kept);
        return taken;
    }

    // One packet has brought much at once: by filling a gap, or by being decompressed.
    bool is_swollen(std::size_t kept) const noexcept {
        constexpr std::size_t largest_packet = 65536;
        return store_.size() > kept + largest_packet;
    }

    // For a window that may now lie idle: gives up the room that it holds for more.
    void shrink(std::size_t kept) {
        if (store_.size() > kept) store_.drop_front(store_.size() - kept);
        store_.shrink();
    }

    // Keeps the last `count` bytes alone.
    void keep(std::size_t count) noexcept {
        if (count == 0) store_.clear();
        if (store_.size() > count) store_.drop_front(store_.size() - count);
    }

    // Forgets what is kept, and passes over bytes that were never seen.
    void skip(std::int64_t count) noexcept {
        store_.clear();
        fresh_ = 0;
        end_ += count;
    }

    void restart() noexcept { skip(-end_); }

private:
    // Most buffers end soon after they have filled the window, so only a long one gets much room.
    std::size_t most_spare() const noexcept { return 1024 + static_cast<std::size_t>(end_) / 16; }

    [[no_unique_address]] ByteStore store_;  // So that `fresh_` may fill its padding.
    std::uint32_t fresh_ = 0;
    std::int64_t end_ = 0;
};

}  // namespace fyke

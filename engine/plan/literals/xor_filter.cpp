#include "engine/plan/literals/xor_filter.h"

#include <utility>

namespace fyke {
namespace {

struct Peeled {
    std::uint32_t window = 0;
    std::uint32_t cell = 0;  // No window that was peeled later reads it.
};

class Peeler {
public:
    Peeler(std::size_t cells, std::span<const FilterHash> hashes)
        : hashes_(hashes), readers_(cells), is_gone_(hashes.size()) {
        for (std::uint32_t window = 0; window < hashes.size(); ++window)
            for (const std::uint32_t cell : hashes[window].cells) {
                ++readers_[cell].count;
                readers_[cell].sum ^= window;
            }
        for (std::uint32_t cell = 0; cell < cells; ++cell)
            if (readers_[cell].count == 1) lone_.push_back(cell);
    }

    // Whenever no cell has a lone reader, the last window is given up.
    std::vector<Peeled> run() && {
        peel();
        for (auto window = static_cast<std::uint32_t>(hashes_.size()); window-- > 0;) {
            if (is_gone_[window]) continue;
            remove(window);
            peel();
        }
        return std::move(order_);
    }

private:
    struct Readers {
        std::uint32_t count = 0;
        std::uint32_t sum = 0;  // The XOR of their numbers.
    };

    void peel() {
        while (!lone_.empty()) {
            const std::uint32_t cell = lone_.back();
            lone_.pop_back();
            if (readers_[cell].count != 1) continue;
            order_.push_back({readers_[cell].sum, cell});
            remove(readers_[cell].sum);
        }
    }

    void remove(std::uint32_t window) {
        is_gone_[window] = true;
        for (const std::uint32_t cell : hashes_[window].cells) {
            readers_[cell].sum ^= window;
            if (--readers_[cell].count == 1) lone_.push_back(cell);
        }
    }

    std::span<const FilterHash> hashes_;
    std::vector<Readers> readers_;
    std::vector<bool> is_gone_;
    std::vector<std::uint32_t> lone_;
    std::vector<Peeled> order_;
};

}  // namespace

XorFilter fill_xor_filter(TableSize size, std::span<const FilterHash> hashes,
                          std::span<const std::uint32_t> values) {
    XorFilter filter{std::vector<std::uint32_t>(filter_banks << size.bank_bits()),
                     std::vector<bool>(hashes.size())};
    std::vector<Peeled> order = Peeler(filter.cells.size(), hashes).run();
    std::ranges::reverse(order);
    for (const auto& [window, own] : order) {
        std::uint32_t rest = values[window];
        for (const std::uint32_t cell : hashes[window].cells) rest ^= filter.cells[cell];
        filter.cells[own] = rest;
        filter.is_held[window] = true;
    }
    return filter;
}

}  // namespace fyke

// Chooses a literal's key: the few bytes of it that the filters and the hash table go by. The last
// ones would often be padding, or a phrase such as "HTTP/1.1" that most messages have.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/base/bytes.h"

namespace fyke {

class KeyChooser {
public:
    explicit KeyChooser(std::size_t literals);

    // For each literal of the table, before any choice. What many have in common is a poor key.
    void add(Bytes literal) noexcept;

    // How many of the literal's bytes follow its best `width`. If any do, the last eight bytes of
    // the key are not all the same.
    std::size_t tail(Bytes literal, std::size_t width) const;

private:
    std::size_t cell_of(std::uint32_t four_bytes) const noexcept;

    std::vector<std::uint8_t> counts_;
};

}  // namespace fyke

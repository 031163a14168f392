// A buffer as rules see it: it may still be growing, and its first bytes may be gone.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/base/bytes.h"

namespace fyke {

enum class Growth : std::uint8_t {
    complete,
    // More may come, but rules take the present end for the end: a raw TCP stream.
    provisional,
    // More may come, and a test that depends on the end waits for it: a body.
    open,
};

// The part of a buffer that is still in memory.
struct View {
    Bytes bytes{};
    std::int64_t origin = 0;  // The offset of `bytes` in the buffer.
    std::uint32_t fresh = 0;  // How many at the end have not been shown before.
    Growth growth = Growth::complete;

    static View whole(Bytes bytes) noexcept {
        return {.bytes = bytes, .fresh = static_cast<std::uint32_t>(bytes.size())};
    }

    static View of(Bytes bytes, bool may_grow) noexcept {
        return {bytes, 0, static_cast<std::uint32_t>(bytes.size()),
                may_grow ? Growth::open : Growth::complete};
    }

    std::int64_t end() const noexcept { return origin + std::ssize(bytes); }
    bool grows() const noexcept { return growth != Growth::complete; }

    // The offsets lie within the view.
    Bytes between(std::int64_t from, std::int64_t to) const noexcept {
        return bytes.subspan(static_cast<std::size_t>(from - origin),
                             static_cast<std::size_t>(to - from));
    }

    // Without the bytes before `offset`.
    View since(std::int64_t offset) const noexcept {
        View rest = from(std::clamp(offset, origin, end()));
        rest.origin = end() - std::ssize(rest.bytes);
        return rest;
    }

    // As though the buffer began at `start`, which is not past its end.
    View from(std::int64_t start) const noexcept {
        if (start <= origin) return {bytes, origin - start, fresh, growth};
        const Bytes rest = between(start, end());
        return {rest, 0, std::min(fresh, static_cast<std::uint32_t>(rest.size())), growth};
    }
};

}  // namespace fyke

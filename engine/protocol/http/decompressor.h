// Streaming gzip, deflate, brotli and zstd, with their memory drawn from the pool.
#pragma once

#include <span>

#include "engine/base/bytes.h"
#include "engine/base/pool.h"
#include "engine/base/tally.h"
#include "engine/protocol/http/framing.h"

namespace fyke {

class Decompressor {
public:
    virtual ~Decompressor() = default;

    // Takes from the front of `in`, and returns the part of `out` that it filled. Call it until
    // that is nothing. Whatever is then left of `in` cannot be decoded.
    virtual Bytes decompress(Bytes& in, std::span<std::uint8_t> out) = 0;
};

// A body that claims to be gzip but does not start like it passes through unchanged.
Pooled<Decompressor> make_decompressor(Coding coding, Pool& pool, Tally& tally);

}  // namespace fyke

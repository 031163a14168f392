// A body or a file as it is after a buffer's transforms. It is made as the bytes come, once for all
// the rules that read it, and only its end is kept.
#pragma once

#include <cstdint>

#include "engine/base/pool_vector.h"
#include "engine/base/tally.h"
#include "engine/protocol/field.h"
#include "engine/protocol/window.h"

namespace fyke {

// A transform that needs its buffer whole, as a hash does, is given no more than this.
inline constexpr std::size_t most_transformed_at_once = 65536;

class TransformedStream {
public:
    TransformedStream(Pool& pool, const BufferSpec& buffer);

    bool is_of(const BufferSpec& buffer) const noexcept { return key_ == buffer.key(); }

    // Takes in what is new in `source`. The result has the new bytes, and `kept` before them.
    View catch_up(const View& source, const BufferSpec& buffer, std::size_t kept, Tally& tally);

private:
    struct Stage {
        TransformState state;
        ByteStore collected;  // For a transform that needs its buffer whole.
    };

    Pool& pool_;
    std::uint64_t key_;
    PoolVector<Stage> stages_;
    Window window_;
    View view_{.growth = Growth::open};
    std::int64_t taken_ = 0;  // Of the source.
};

using TransformedStreams = PoolVector<Pooled<TransformedStream>>;

}  // namespace fyke

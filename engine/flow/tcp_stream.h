// One direction of a TCP connection, put back in order.
//
// Places in the stream are 64-bit offsets from its first byte, so sequence numbers may wrap. An
// in-order segment is handed back where it lies; only the others are copied. The caller keeps the
// latest bytes in order, and passes them in as `kept`.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/flow/pieces.h"

namespace fyke {

class TcpStream {
public:
    struct Options {
        std::size_t most_bytes = 0;  // Waiting behind a gap; and, apart, kept for comparing.
        // Refuse a segment that differs from bytes that have yet to be acknowledged.
        bool refuse_conflicts = false;
        bool skip_gap_when_full = true;
    };

    enum class Kind {
        in_order,  // `fresh` continues the stream.
        queued,    // It brought new bytes, which take() gives out when their turn comes.
        stray,     // New bytes for which the stream has no place.
        repeat,
        conflict,
    };

    struct Arrival {
        Kind kind = Kind::repeat;
        Bytes fresh{};
        bool over_limit = false;
        bool is_far_ahead = false;
        bool repeats_some = false;  // Of the bytes that are queued already.
    };

    struct Chunk {
        std::int64_t gap = 0;  // How many bytes before these were never seen.
        Bytes bytes{};         // Last while the pool pins freed blocks.
    };

    explicit TcpStream(Pool& pool) : pool_(&pool) {}

    bool is_synchronised() const noexcept { return synchronised_; }
    bool is_untouched() const noexcept { return next_ == 0 && !has_waiting(); }
    bool has_waiting() const noexcept { return waiting_ != nullptr; }
    std::int64_t next() const noexcept { return next_; }
    std::int64_t acknowledged() const noexcept { return acknowledged_; }

    std::size_t unacknowledged() const noexcept {
        return static_cast<std::size_t>(next_ - settled_);
    }

    // Whether bytes from `offset` may have been passed over, or were sent before the stream was
    // met.
    bool may_have_missed(std::int64_t offset) const noexcept { return offset < last_gap_end_; }

    // Names the sequence number of the first byte.
    void synchronise(std::uint32_t seq) noexcept {
        first_seq_ = seq;
        synchronised_ = true;
    }

    std::uint32_t seq_at(std::int64_t offset) const noexcept {
        return first_seq_ + static_cast<std::uint32_t>(offset);
    }

    // The offset nearest to the present one that has this sequence number.
    std::int64_t offset_of(std::uint32_t seq) const noexcept {
        return next_ +
               static_cast<std::int32_t>(seq - first_seq_ - static_cast<std::uint32_t>(next_));
    }

    // RFC 9293, section 3.8.4: a keep-alive may repeat the last number with a byte of garbage.
    bool is_keep_alive(std::int64_t offset, Bytes bytes) const noexcept {
        return bytes.size() == 1 && offset == next_ - 1;
    }

    // Whether `bytes` differ from what is kept for their place.
    bool contradicts(std::int64_t offset, Bytes bytes, Bytes kept) const noexcept;

    Arrival receive(std::int64_t offset, Bytes bytes, Bytes kept, const Options& options);

    // In its place, for the next bytes if nothing is waiting and none has to be kept.
    void pass_over(std::size_t count) noexcept { next_ += static_cast<std::int64_t>(count); }

    // The receiver has everything before `offset`. A gap before that will never be filled.
    void acknowledge(std::int64_t offset) noexcept;
    void give_up_on_gaps() noexcept;

    // The next of the queued bytes, if nothing that may still come lies before them.
    std::optional<Chunk> take();

private:
    Bytes unacknowledged_of(Bytes kept) const noexcept {
        return kept.last(std::min(kept.size(), unacknowledged()));
    }
    Arrival enqueue(std::int64_t offset, Bytes bytes, const Options& options);

    Pooled<Pieces> waiting_;  // Null rather than empty.
    Pool* pool_;
    std::int64_t next_ = 0;
    std::int64_t acknowledged_ = 0;  // As the receiver last said.
    std::int64_t settled_ = 0;       // The most that it has said, of bytes that have passed here.
    std::int64_t last_gap_end_ = 0;  // Bytes before this may never have been seen.
    std::uint32_t first_seq_ = 0;
    bool synchronised_ = false;
};

}  // namespace fyke

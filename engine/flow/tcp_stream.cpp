#include "engine/flow/tcp_stream.h"

#include <algorithm>

namespace fyke {

bool TcpStream::contradicts(std::int64_t offset, Bytes bytes, Bytes kept) const noexcept {
    kept = unacknowledged_of(kept);
    return overlap_differs(offset, bytes, next_ - std::ssize(kept), kept) ||
           (has_waiting() && waiting_->contradicts(offset, bytes));
}

TcpStream::Arrival TcpStream::receive(std::int64_t offset, Bytes bytes, Bytes kept,
                                      const Options& options) {
    if (options.refuse_conflicts && contradicts(offset, bytes, kept)) return {Kind::conflict};
    if (offset + std::ssize(bytes) <= next_)
        return may_have_missed(offset) ? Arrival{Kind::stray, bytes} : Arrival{Kind::repeat};
    if (offset < next_) {
        bytes = bytes.subspan(static_cast<std::size_t>(next_ - offset));
        offset = next_;
    }
    const bool overfull = unacknowledged_of(kept).size() + bytes.size() > options.most_bytes &&
                          options.refuse_conflicts;
    if (overfull && !options.skip_gap_when_full) return {Kind::stray, bytes, true};
    if (offset > next_ || has_waiting()) return enqueue(offset, bytes, options);
    next_ += std::ssize(bytes);
    return {Kind::in_order, bytes, overfull};
}

TcpStream::Arrival TcpStream::enqueue(std::int64_t offset, Bytes bytes, const Options& options) {
    const auto most = static_cast<std::int64_t>(options.most_bytes);
    if (offset - std::max(next_, acknowledged_) > most) return {Kind::stray, bytes, true, true};
    const std::size_t weight = has_waiting() ? waiting_->weight() : 0;
    const bool full = offset > next_ && weight + bytes.size() > options.most_bytes;
    if (full && !options.skip_gap_when_full) return {Kind::stray, bytes, true};
    if (!has_waiting()) waiting_ = make_pooled<Pieces>(*pool_, *pool_);
    const std::size_t added = waiting_->add(offset, bytes);
    if (added == 0) return {Kind::repeat};
    if (full) acknowledged_ = std::max(acknowledged_, waiting_->first_offset());
    return {Kind::queued, bytes, full, false, added < bytes.size()};
}

void TcpStream::acknowledge(std::int64_t offset) noexcept {
    // The latest word counts, not the highest, so that one wild number does no lasting harm.
    acknowledged_ = offset;
    // A FIN takes one number. More was never sent through here.
    if (offset <= next_ + 1) settled_ = std::clamp(offset, settled_, next_);
}

void TcpStream::give_up_on_gaps() noexcept {
    if (has_waiting()) acknowledged_ = waiting_->last_end();
}

std::optional<TcpStream::Chunk> TcpStream::take() {
    if (!has_waiting() || waiting_->first_offset() > std::max(next_, acknowledged_))
        return std::nullopt;
    const std::int64_t gap = waiting_->first_offset() - next_;
    if (gap > 0) next_ = settled_ = last_gap_end_ = waiting_->first_offset();
    const Bytes bytes = waiting_->take_first();
    if (waiting_->empty()) waiting_.reset();
    next_ += std::ssize(bytes);
    return Chunk{gap, bytes};
}

}  // namespace fyke

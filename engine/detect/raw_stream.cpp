#include "engine/detect/raw_stream.h"

namespace fyke {

void RawStream::restart() noexcept { skip(-window_.end()); }

void RawStream::skip(std::int64_t count) noexcept {
    window_.skip(count);
    turns_.release();
    starts_ = true;
}

void RawStream::start_turn(Pool& pool) {
    if (window_.end() == 0 || (!turns_.empty() && turns_.back() == window_.end())) return;
    // Once half of them have slid out of the window, those go.
    if (const std::size_t half = turns_.size() / 2; half > 0 && turns_[half] < view().origin) {
        PoolVector<std::int64_t> kept;
        for (const std::int64_t start : turns().subspan(half)) kept.push_back(pool, start);
        turns_ = std::move(kept);
    }
    turns_.push_back(pool, window_.end());
}

Bytes RawStream::append(Bytes bytes, AppContext& context) {
    if (!window_.has_fresh() && !bytes.empty()) {
        section_ = static_cast<std::uint32_t>(context.sections.size());
        context.sections.emplace_back(Stage::message);
    }
    window_.append(bytes, context.window());
    context.message = window_.bytes();
    return context.message.last(bytes.size());
}

// Only once its bytes have been parsed is a stream's service known.
const Section* RawStream::show(Direction direction, std::size_t segment, Application& application,
                               AppContext& context) {
    if (!window_.has_fresh()) return nullptr;
    application.pause(direction, context);
    Section& section = context.sections[section_];
    section.direction = direction;
    section.service = application.service();
    section.starts = std::exchange(starts_, false);
    section.segment = static_cast<std::uint32_t>(segment);
    section.turns = turns();
    section.data = window_.take_view(Growth::provisional);
    // A new service has other rules, which have yet to see the bytes that told it.
    if (const Service before = std::exchange(scanned_as_, section.service);
        before != section.service) {
        const std::int64_t from = before == Service::unknown ? 0 : section.turn_start();
        section.data.fresh = std::max(
            section.data.fresh, static_cast<std::uint32_t>(section.data.from(from).bytes.size()));
    }
    // After a body a connection often waits long for the next request, or for nothing.
    const Section& last = context.sections.back();
    const bool body_ended = last.stage == Stage::body && !last.data.grows();
    const std::size_t kept = context.window();
    if (body_ended || window_.is_swollen(kept)) {
        application.own(direction);
        window_.shrink(body_ended ? std::min(kept, fixed_limit::small_window) : kept);
    }
    return &section;
}

}  // namespace fyke

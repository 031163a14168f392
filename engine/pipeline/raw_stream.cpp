#include "engine/pipeline/raw_stream.h"

namespace fyke {

void RawStream::restart(std::size_t to_compare) noexcept {
    start_ = end();
    earlier_commands_ = 0;
    window_.keep(to_compare);
    turns_.release();
    starts_ = true;
}

void RawStream::end_command(std::size_t to_compare) noexcept {
    constexpr std::int64_t chunk = 2560;  // Suricata inspects a stream in pieces of this size.
    const std::int64_t size = end() - start_;
    if (size - earlier_commands_ > chunk || size > UINT32_MAX) return restart(to_compare);
    earlier_commands_ = static_cast<std::uint32_t>(size);
}

void RawStream::skip(std::int64_t count) noexcept {
    window_.skip(count);
    turns_.release();
    starts_ = true;
}

void RawStream::start_turn(Pool& pool) {
    if (end() == (turns_.empty() ? start_ : turns_.back())) return;
    // Once half of them have slid out of the window, those go.
    if (const std::size_t half = turns_.size() / 2;
        half > 0 && turns_[half] < end() - std::ssize(kept())) {
        PoolVector<std::int64_t> later;
        for (std::size_t i = half; i < turns_.size(); ++i) later.push_back(pool, turns_[i]);
        turns_ = std::move(later);
    }
    turns_.push_back(pool, end());
}

// Field by field, since a copy of what has just been written waits for the stores of the window.
void RawStream::describe(Payload& payload, std::int64_t from) const noexcept {
    const Bytes bytes = kept();
    const auto size =
        static_cast<std::size_t>(std::clamp<std::int64_t>(end() - from, 0, std::ssize(bytes)));
    payload.is_stream = true;
    payload.start = start_;
    payload.command_start = start_ + earlier_commands_;
    payload.turns = {turns_.begin(), turns_.size()};
    payload.data.bytes = bytes.last(size);
    payload.data.origin = end() - static_cast<std::int64_t>(size);
    payload.data.fresh = static_cast<std::uint32_t>(std::min<std::size_t>(window_.fresh(), size));
    payload.data.growth = Growth::provisional;
}

Bytes RawStream::append(Bytes bytes, std::size_t to_compare, ParserContext& context) {
    const std::size_t for_rules =
        std::min(context.window(), static_cast<std::size_t>(end() - start_));
    window_.append(bytes, std::max(for_rules, to_compare));
    context.stream = kept();
    context.stream_end = end();
    return context.stream.last(bytes.size());
}

// Only once its bytes have been parsed is a stream's service known.
Payload* RawStream::show(Direction direction, std::size_t to_compare, AppLayer& app,
                         ParserContext& context, std::vector<Payload>& payloads) {
    if (!window_.has_fresh()) return nullptr;
    app.pause(direction, context);
    const std::size_t window = context.window();
    Payload& shown =
        payloads.emplace_back(direction, app.service(), context.reading, context.is_replay);
    const std::int64_t oldest = end() - window_.fresh() - static_cast<std::int64_t>(window);
    describe(shown, std::max(start_, oldest));
    View& data = shown.data;
    shown.starts = std::exchange(starts_, false);
    window_.take_view(Growth::provisional);
    // A new service has other rules, which have yet to see the bytes that told it.
    if (const ServiceId before = std::exchange(scanned_as_, shown.service);
        before != shown.service) {
        const View unseen = before == no_service ? data : data.since(shown.turn_start());
        data.fresh = std::max(data.fresh, static_cast<std::uint32_t>(unseen.bytes.size()));
    }
    if (const std::size_t kept = std::max(window, to_compare); window_.is_swollen(kept)) {
        app.own(direction);
        window_.shrink(kept);
    } else if (window_.bytes().size() > fixed_limit::small_window &&
               app.is_between_messages(direction) && !context.updates.empty() &&
               context.updates.back().is_body) {
        // After a body a connection often waits long for the next request, or for nothing.
        window_.shrink(std::max(fixed_limit::small_window, to_compare));
    }
    return &shown;
}

}  // namespace fyke

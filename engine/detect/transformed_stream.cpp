#include "engine/detect/transformed_stream.h"

#include <algorithm>

#include "engine/protocol/message.h"

namespace fyke {

TransformedStream::TransformedStream(Pool& pool, const BufferSpec& buffer)
    : pool_(pool), key_(buffer.key()), window_(pool) {
    for (std::size_t i = 0; i < buffer.transforms().size(); ++i)
        stages_.push_back(pool, {{}, ByteStore(pool)});
}

View TransformedStream::catch_up(const View& source, const BufferSpec& buffer, std::size_t kept,
                                 Tally& tally) {
    if (!view_.grows() || (source.end() <= taken_ && source.grows())) return view_;
    if (source.origin > taken_) {
        // Bytes have been missed, and no match may span them.
        window_.skip(source.origin - taken_);
        stages_[0].state = {.position = static_cast<std::uint64_t>(source.origin)};
    }
    Bytes bytes = source.since(taken_).bytes;
    taken_ = source.end();
    bool is_last = !source.grows();

    const Message none(pool_);
    Arena arena(pool_);
    FieldReader reader(none, arena);
    for (std::size_t i = 0; i < stages_.size(); ++i) {
        const Transform& transform = buffer.transforms()[i];
        auto& [state, collected] = stages_[i];
        if (transform.feed) {
            std::uint8_t* const out = reader.room(bytes.size() + Transform::most_added).data();
            bytes = {out, transform.feed(bytes, is_last, state, out)};
            continue;
        }
        const std::size_t room = most_transformed_at_once - collected.size();
        collected.append(bytes.first(std::min(room, bytes.size())));
        if (bytes.size() > room) tally.count(Limit::window);
        is_last |= bytes.size() > room;
        if (!is_last) return view_;
        bytes = transform.apply(collected.bytes(), reader);
    }
    window_.append(bytes, kept);
    view_ = window_.take_view(is_last ? Growth::complete : Growth::open);
    if (is_last) stages_.release();
    return view_;
}

}  // namespace fyke

#include "engine/protocol/http/form_body.h"

namespace fyke {

void FormBody::Decoded::feed(Bytes bytes, ParserContext& context) {
    std::array<std::uint8_t, 2048> room;
    while (!bytes.empty()) {
        const Bytes part = take_front(bytes, room.size() - PercentDecoder::most_held);
        text.append({room.data(), decoder.feed(part, room.data())}, context.window());
    }
}

View FormBody::Decoded::take_view(Growth growth, ParserContext& context) {
    if (growth == Growth::complete) {
        std::array<std::uint8_t, PercentDecoder::most_held> held{};
        text.append({held.data(), decoder.finish(held.data())}, context.window());
    }
    return text.take_view(growth, context.window());
}

void FormBody::feed(Bytes bytes, const View& body, ParserContext& context) {
    twice_.feed(bytes, context);
    if (once_) return once_->feed(bytes, context);
    if (!twice_.decoder.has_gone_further()) return;
    once_ = make_pooled<Decoded>(context.pool, Decoded{Window(context.pool), PercentDecoder(true)});
    once_->text.skip(body.origin);
    once_->feed(body.bytes, context);
}

void FormBody::gap(std::int64_t count) noexcept {
    twice_.text.skip(count);
    if (once_) once_->text.skip(count);
}

void FormBody::show(ParserContext& context) {
    TxUpdate& usual = context.updates.back();
    const Growth growth = usual.data.growth;
    usual.form = twice_.take_view(growth, context);
    if (!once_) return;
    TxUpdate other = usual;
    if (once_id_ == 0) {
        once_id_ = context.start_transaction();
        other.data.fresh = static_cast<std::uint32_t>(other.data.bytes.size());
    }
    other.parent = std::exchange(other.id, once_id_);
    other.ends = growth == Growth::complete;
    other.is_other_decoding = true;
    other.is_for_raw_rules = false;
    other.form = once_->take_view(growth, context);
    context.show(std::move(other));
}

}  // namespace fyke

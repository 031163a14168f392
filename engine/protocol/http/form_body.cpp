#include "engine/protocol/http/form_body.h"

namespace fyke {

void FormBody::Decoded::feed(Bytes bytes, ParserContext& context) {
    std::array<std::uint8_t, 2048> room;
    while (!bytes.empty()) {
        const Bytes part = take_front(bytes, room.size() - PercentDecoder::most_held);
        append({room.data(), decoder.feed(part, room.data())}, context);
    }
}

void FormBody::Decoded::append(Bytes decoded, ParserContext& context) {
    text.append(decoded, context.window());
    if (further) return further->feed(decoded, context);
    const bool may_go_on =
        times == Decodings::two ? decoder.has_gone_further() : times == Decodings::three;
    if (!may_go_on) return;
    const Bytes latest = text.bytes().last(std::min(text.bytes().size(), decoded.size() + 2));
    if (has_escape(latest))
        further =
            decode_once(text.view(Growth::open),
                        times == Decodings::two ? Decodings::three : Decodings::four, context);
}

View FormBody::Decoded::take_view(Growth growth, ParserContext& context) {
    if (growth == Growth::complete) {
        std::array<std::uint8_t, PercentDecoder::most_held> held{};
        append({held.data(), decoder.finish(held.data())}, context);
    }
    return text.take_view(growth, context.window());
}

Pooled<FormBody::Decoded> FormBody::decode_once(const View& text, Decodings times,
                                                ParserContext& context) {
    auto decoded = make_pooled<Decoded>(context.pool,
                                        Decoded{Window(context.pool), PercentDecoder(true), times});
    decoded->text.skip(text.origin);
    decoded->feed(text.bytes, context);
    return decoded;
}

void FormBody::feed(Bytes bytes, const View& body, ParserContext& context) {
    twice_.feed(bytes, context);
    if (once_) return once_->feed(bytes, context);
    if (twice_.decoder.has_gone_further()) once_ = decode_once(body, Decodings::one, context);
}

void FormBody::gap(std::int64_t count) noexcept {
    for (Decoded* each = &twice_; each != nullptr; each = each->further.get())
        each->text.skip(count);
    if (once_) once_->text.skip(count);
}

void FormBody::show(ParserContext& context) {
    TxUpdate& shown = context.updates.back();
    shown.form = twice_.take_view(shown.data.growth, context);
    if (!once_) return;
    const TxUpdate usual = shown;
    show_other(*once_, usual, context);
    for (Decoded* each = twice_.further.get(); each != nullptr; each = each->further.get())
        show_other(*each, usual, context);
}

void FormBody::show_other(Decoded& decoded, TxUpdate update, ParserContext& context) {
    if (decoded.id == 0) {
        decoded.id = context.start_transaction();
        update.data.fresh = static_cast<std::uint32_t>(update.data.bytes.size());
    }
    update.parent = std::exchange(update.id, decoded.id);
    update.ends = update.data.growth == Growth::complete;
    update.is_other_decoding = true;
    update.is_for_raw_rules = false;
    update.form = decoded.take_view(update.data.growth, context);
    context.show(std::move(update));
}

}  // namespace fyke

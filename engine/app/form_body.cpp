#include "engine/app/form_body.h"

namespace fyke {

void FormBody::Decoded::feed(Bytes bytes, AppContext& context) {
    std::array<std::uint8_t, 2048> room;
    while (!bytes.empty()) {
        const Bytes part = take_front(bytes, room.size() - PercentDecoder::most_held);
        text.append({room.data(), decoder.feed(part, room.data())}, context.window());
    }
}

View FormBody::Decoded::take_view(Growth growth, AppContext& context) {
    if (growth == Growth::complete) {
        std::array<std::uint8_t, PercentDecoder::most_held> held{};
        text.append({held.data(), decoder.finish(held.data())}, context.window());
    }
    return text.take_view(growth, context.window());
}

void FormBody::feed(Bytes bytes, const View& body, AppContext& context) {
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

void FormBody::show(AppContext& context) {
    const Growth growth = context.sections.back().data.growth;
    context.sections.back().client_body = twice_.take_view(growth, context);
    if (!once_) return;
    Section other = context.sections.back();
    other.reading |= reading::decoding;
    other.raw_rules = RawRules::none;
    other.starts = !std::exchange(has_shown_once_, true);
    if (other.starts) other.data.fresh = static_cast<std::uint32_t>(other.data.bytes.size());
    other.client_body = once_->take_view(growth, context);
    context.sections.push_back(other);
}

}  // namespace fyke

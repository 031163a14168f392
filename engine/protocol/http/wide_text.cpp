#include "engine/protocol/http/wide_text.h"

namespace fyke {

bool WideText::feed(Bytes bytes, ParserContext& context) {
    if (readings_.empty()) {
        start_.append(take_front(bytes, longest_mark - start_.size()));
        if (start_.size() < longest_mark) return true;
        start_readings(context);
    }
    for (Reading& reading : readings_) reading.convert(bytes, context);
    return !readings_.empty();
}

void WideText::pause(ParserContext& context) {
    const std::size_t first_update = context.updates.size();
    for (Reading& reading : readings_) reading.file.pause(context);
    add_forms(first_update, context);
}

void WideText::finish(ParserContext& context) {
    const std::size_t first_update = context.updates.size();
    if (readings_.empty()) start_readings(context);
    for (Reading& reading : readings_) reading.file.end_file(context);
    add_forms(first_update, context);
}

void WideText::start_readings(ParserContext& context) {
    Pool& pool = context.pool;
    for (const auto& [charset, mark_size] : find_wide_encodings(label_, start_.bytes())) {
        readings_.push_back({charset, FileStream(pool, parent_), ByteStore(pool)});
        readings_.back().convert(start_.bytes().subspan(mark_size), context);
    }
}

// In a request, the text is `http_client_body` as well.
void WideText::add_forms(std::size_t first_update, ParserContext& context) const {
    if (parent_.direction == Direction::to_client) return;
    for (TxUpdate& update : std::span(context.updates).subspan(first_update))
        update.form = update.data;
}

void WideText::Reading::convert(Bytes bytes, ParserContext& context) {
    std::array<std::uint8_t, 2048> room;
    held.append(bytes);
    Bytes rest = held.bytes();
    while (true) {
        const Bytes text = context.charsets.to_utf8(charset, rest, room);
        if (text.empty()) break;
        file.append(text, context);
    }
    held.drop_front(held.size() - rest.size());
}

}  // namespace fyke

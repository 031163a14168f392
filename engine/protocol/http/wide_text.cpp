#include "engine/protocol/http/wide_text.h"

namespace fyke {

bool WideText::feed(Bytes bytes, ParserContext& context) {
    if (!charset_) {
        held_.append(take_front(bytes, longest_mark - held_.size()));
        if (held_.size() < longest_mark) return true;
        if (!find_encoding()) return false;
    }
    held_.append(bytes);
    convert(context);
    return true;
}

void WideText::finish(ParserContext& context) {
    if (!charset_ && find_encoding()) convert(context);
    file_.end_file(context);
}

bool WideText::find_encoding() {
    const auto encoding = find_wide_encoding(label_, held_.bytes());
    if (!encoding) return false;
    charset_ = encoding->charset;
    held_.drop_front(encoding->mark_size);
    return true;
}

void WideText::convert(ParserContext& context) {
    std::array<std::uint8_t, 2048> room;
    Bytes rest = held_.bytes();
    while (charset_) {
        const Bytes text = context.charsets.to_utf8(*charset_, rest, room);
        if (text.empty()) break;
        file_.append(text, context);
    }
    held_.drop_front(held_.size() - rest.size());
}

}  // namespace fyke

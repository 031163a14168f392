// A body that may be in UTF-16 or UTF-32. If it is, rules also see it in UTF-8, as a file.
#pragma once

#include <string_view>

#include "engine/protocol/file_stream.h"

namespace fyke {

class WideText {
public:
    // `label` is the character set that the head names, and stays put.
    WideText(Pool& pool, const TxUpdate& parent, std::string_view label) noexcept
        : file_(pool, parent), label_(label), held_(pool) {}

    // Whether a body that starts with `first` may be such text.
    static bool is_possible(std::string_view label, std::uint8_t first) noexcept {
        return first == 0 || first >= 0xFE || find_wide_encoding(label, {});
    }

    // False once the body has turned out to be something else.
    bool feed(Bytes bytes, ParserContext& context);
    void pause(ParserContext& context) { file_.pause(context); }
    void finish(ParserContext& context);

private:
    bool find_encoding();
    void convert(ParserContext& context);

    FileStream file_;
    std::string_view label_;
    ByteStore held_;  // The first bytes, and later the start of a character.
    std::optional<Charset> charset_;
};

}  // namespace fyke

// A body that may be in UTF-16 or UTF-32. If it is, rules also see it in UTF-8, as a file:
// once for each encoding that it may be taken to have.
#pragma once

#include <list>
#include <string_view>

#include "engine/protocol/file_stream.h"

namespace fyke {

class WideText {
public:
    // `label` is the character set that the head names, and stays put.
    WideText(Pool& pool, TxUpdate parent, std::string_view label) noexcept
        : parent_(std::move(parent)), label_(label), start_(pool), readings_(&pool) {}

    // Whether a body that starts with `first` may be such text.
    static bool is_possible(std::string_view label, std::uint8_t first) {
        return first == 0 || first >= 0xFE || !find_wide_encodings(label, {}).empty();
    }

    // False once the body has turned out to be something else.
    bool feed(Bytes bytes, ParserContext& context);
    void pause(ParserContext& context);
    void finish(ParserContext& context);

private:
    struct Reading {
        void convert(Bytes bytes, ParserContext& context);

        Charset charset;
        FileStream file;
        ByteStore held;  // The start of a character.
    };

    void start_readings(ParserContext& context);
    void add_forms(std::size_t first_update, ParserContext& context) const;

    TxUpdate parent_;
    std::string_view label_;
    ByteStore start_;  // The first bytes, until they tell the encodings.
    std::pmr::list<Reading> readings_;
};

}  // namespace fyke

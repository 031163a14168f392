// A MIME entity (RFC 2045 and RFC 2046), cut anywhere, as a series of decoded files: one for each
// part that is not itself made of parts.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/protocol/file_stream.h"
#include "engine/protocol/mime/transfer_decoder.h"

namespace fyke {

class MimeParser {
public:
    // With a boundary, the input is a multipart body; without, a message that starts with headers.
    MimeParser(Pool& pool, const TxUpdate& parent, std::string_view boundary = {});

    void feed(Bytes bytes, ParserContext& context);
    void pause(ParserContext& context) { file_.pause(context); }
    void finish(ParserContext& context);

private:
    enum class State { headers, content, between_parts };

    bool may_be_delimiter(std::string_view line) const noexcept;
    bool take_delimiter(std::string_view line, ParserContext& context);
    void take_text(Bytes text, bool starts_line, ParserContext& context);
    void take_content(Bytes text, ParserContext& context);
    void end_headers(ParserContext& context);
    void decode(Bytes text, ParserContext& context);

    FileStream file_;
    TransferDecoder decoder_;
    std::pmr::vector<std::pmr::string> delimiters_;  // "--" and a boundary, outermost first.
    std::pmr::string headers_;
    std::pmr::string line_start_;  // Held while it may yet be a delimiter or a blank line.
    std::string_view line_end_;    // Held, since the one before a delimiter is no content.
    State state_;
    bool at_line_start_ = true;
};

}  // namespace fyke

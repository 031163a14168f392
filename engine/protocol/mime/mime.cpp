#include "engine/protocol/mime/mime.h"

#include <algorithm>
#include <array>
#include <string>

#include "engine/base/text.h"
#include "engine/protocol/text/headers.h"

namespace fyke {
namespace {

constexpr std::size_t longest_line = 1000;  // RFC 5322, section 2.1.1.
constexpr std::size_t longest_list_of_names = 8192;

TransferEncoding encoding_named(std::string_view name) noexcept {
    if (starts_ignoring_case(name, "base64")) return TransferEncoding::base64;
    if (starts_ignoring_case(name, "quoted-printable")) return TransferEncoding::quoted_printable;
    if (find_ignoring_case(name, "uue") != std::string_view::npos)
        return TransferEncoding::uuencode;
    return TransferEncoding::none;
}

// RFC 2231, section 3. Empty if the name has no such piece.
std::string_view piece_of_name(std::string_view disposition, int number) {
    const std::string key = "filename*" + std::to_string(number);
    const std::string_view piece = header_parameter(disposition, key);
    return piece.empty() ? header_parameter(disposition, key + '*') : piece;
}

// Empty if the part has none.
std::string part_name(std::string_view headers, std::string_view type) {
    constexpr int most_pieces = 64;
    const std::string_view disposition = find_header(headers, "content-disposition").value_or("");
    std::string name(disposition_name(disposition));
    if (name.empty()) return std::string(header_parameter(type, "name"));
    if (!header_parameter(disposition, "filename").empty()) return name;
    for (int number = 1; number < most_pieces; ++number) {
        const std::string_view piece = piece_of_name(disposition, number);
        if (piece.empty()) break;
        name += piece;
    }
    return name;
}

// RFC 5322, section 2.2.
bool is_field_name(std::string_view name) noexcept {
    return !name.empty() &&
           std::ranges::all_of(name, [](char byte) { return byte > ' ' && byte <= '~'; });
}

}  // namespace

MimeParser::MimeParser(Pool& pool, const TxUpdate& parent, std::string_view boundary)
    : pool_(pool),
      file_(pool, parent),
      delimiters_(&pool),
      headers_(&pool),
      head_line_(&pool),
      line_start_(&pool),
      state_(boundary.empty() ? State::headers : State::between_parts) {
    if (!boundary.empty()) delimiters_.emplace_back("--").append(boundary);
}

void MimeParser::feed(Bytes bytes, ParserContext& context) {
    while (!bytes.empty()) {
        // Every delimiter starts with a dash.
        const bool is_plain = state_ == State::content && line_start_.empty() && bytes[0] != '-';
        Bytes text = is_plain ? take_lines_before(bytes, '-') : take_line(bytes);
        const bool ends_line = text.back() == '\n';
        const bool starts_line = at_line_start_;
        if (starts_line && (!line_start_.empty() || may_be_delimiter(as_text(text)))) {
            line_start_ += as_text(text);
            if (!ends_line && may_be_delimiter(line_start_)) return;
            text = as_bytes(line_start_);
        }
        if (!starts_line || !ends_line || !take_delimiter(as_text(text), context))
            take_text(text, starts_line, context);
        line_start_.clear();
        at_line_start_ = ends_line;
    }
}

// What is held as the possible start of a delimiter may be the last bytes of a file.
void MimeParser::pause(ParserContext& context) {
    const std::array held{as_bytes(line_end_), as_bytes(line_start_)};
    const bool holds_any = state_ == State::content && !is_encoded_ && !line_end_.empty();
    file_.pause(context, std::span(held).first(holds_any ? held.size() : 0));
    if (enclosed_) enclosed_->pause(context);
}

void MimeParser::gap(std::int64_t count, ParserContext& context) {
    file_.spoil(count, context);
    if (enclosed_) enclosed_->gap(count, context);
}

void MimeParser::finish(ParserContext& context) {
    if (!line_start_.empty() && !take_delimiter(line_start_, context))
        take_text(as_bytes(line_start_), true, context);
    if (!head_line_.empty()) sort_line(context);
    if (state_ == State::content || head_.is_content) decode(as_bytes(line_end_), context);
    if (!delimiters_.empty()) file_.cut_short();
    end_part(context);
}

void MimeParser::end_file(ParserContext& context) {
    if (enclosed_) std::exchange(enclosed_, {})->finish(context);
    file_.end_file(context);
}

void MimeParser::end_part(ParserContext& context) {
    end_file(context);
    headers_.clear();
    head_ = {};
    decoder_ = TransferDecoder(TransferEncoding::none);
    line_end_ = {};
}

bool MimeParser::may_be_delimiter(std::string_view line) const noexcept {
    if (state_ == State::headers && line == "\r") return true;
    return line.size() < longest_line &&
           std::ranges::any_of(delimiters_, [&](std::string_view delimiter) {
               return line.starts_with(delimiter) || delimiter.starts_with(line);
           });
}

bool MimeParser::take_delimiter(std::string_view line, ParserContext& context) {
    for (std::size_t depth = delimiters_.size(); depth-- > 0;) {
        if (line.size() >= longest_line || !line.starts_with(delimiters_[depth])) continue;
        const std::string_view rest = trim(line.substr(delimiters_[depth].size()));
        if (!rest.empty() && !rest.starts_with("--")) continue;
        end_part(context);
        delimiters_.resize(rest.empty() ? depth + 1 : depth);
        state_ = rest.empty() ? State::headers : State::between_parts;
        return true;
    }
    return false;
}

void MimeParser::take_text(Bytes text, bool starts_line, ParserContext& context) {
    if (state_ == State::content) return take_content(text, context);
    if (state_ != State::headers) return;
    if (starts_line && (as_text(text) == "\r\n" || as_text(text) == "\n"))
        return end_headers(text, context);
    take_head(text, context);
}

// A head may be of any length, since little of it is kept. A part that IMAP fetches has none at
// all.
void MimeParser::take_head(Bytes text, ParserContext& context) {
    const bool ends_line = text.back() == '\n';
    if (!head_.is_within_line) {
        head_line_ += as_text(take_front(text, longest_line - head_line_.size()));
        if (ends_line || head_line_.size() == longest_line) sort_line(context);
    }
    if (!text.empty()) add_to_line(text, context);
    if (ends_line) head_.is_within_line = false;
}

void MimeParser::sort_line(ParserContext& context) {
    std::string_view line = head_line_;
    if (!is_among(line.front(), " \t")) {
        const bool is_mbox_line = line.starts_with("From ");
        const std::string_view name = take_header(line).value_or(Header{}).name;
        const auto is_first = [&](std::string_view wanted, bool& has_come) {
            return equal_ignoring_case(name, wanted) && !std::exchange(has_come, true);
        };
        head_.keeps_line = is_first("content-type", head_.has_type) ||
                           is_first("content-transfer-encoding", head_.has_encoding) ||
                           is_first("content-disposition", head_.has_disposition);
        head_.is_content |= !is_mbox_line && !is_field_name(name);
    }
    head_.is_within_line = true;
    add_to_line(as_bytes(head_line_), context);
    head_line_.clear();
}

void MimeParser::add_to_line(Bytes text, ParserContext& context) {
    if (head_.is_content) take_content(text, context);
    if (!head_.keeps_line) return;
    headers_ += as_text(text);
    if (headers_.size() <= context.options.longest_head) return;
    context.tally.exceed(Limit::message_head);
    head_.keeps_line = false;
}

void MimeParser::take_content(Bytes text, ParserContext& context) {
    if (line_end_ == "\r" && as_text(text) == "\n") {
        line_end_ = "\r\n";
        return;
    }
    decode(as_bytes(std::exchange(line_end_, {})), context);
    for (const std::string_view ending : {"\r\n", "\n", "\r"})
        if (line_end_.empty() && !delimiters_.empty() && as_text(text).ends_with(ending))
            line_end_ = ending;
    decode(text.first(text.size() - line_end_.size()), context);
}

void MimeParser::end_headers(Bytes blank_line, ParserContext& context) {
    if (head_.is_content && !head_.has_type && !head_.has_encoding) {
        state_ = State::content;
        return take_content(blank_line, context);
    }
    const std::string_view type = find_header(headers_, "content-type").value_or("");
    const std::string_view boundary = header_parameter(type, "boundary");
    const TransferEncoding encoding =
        encoding_named(find_header(headers_, "content-transfer-encoding").value_or(""));
    end_file(context);
    head_ = {};
    decoder_ = TransferDecoder(encoding);
    is_encoded_ = encoding != TransferEncoding::none;
    line_end_ = {};
    state_ = State::content;
    const bool is_mail = starts_ignoring_case(type, "message/rfc822");
    const bool is_multipart = starts_ignoring_case(type, "multipart/") && !boundary.empty();
    const std::size_t level = levels_above_ + delimiters_.size();
    if (is_mail && !is_encoded_) {
        state_ = State::headers;
    } else if ((is_mail || is_multipart) && level >= fixed_limit::mime_levels) {
        context.tally.exceed(Limit::decoding_depth);
    } else if (is_multipart) {
        delimiters_.emplace_back("--").append(boundary);
        state_ = State::between_parts;
    } else if (is_mail) {
        enclosed_ = make_pooled<MimeParser>(pool_, pool_, file_.parent());
        enclosed_->levels_above_ = level + 1;
    }
    if (state_ == State::content) {
        const std::string name = part_name(headers_, type);
        if (names_ != nullptr && !name.empty() && names_->size() < longest_list_of_names)
            names_->append(name) += '\n';
        file_.start_file(name.empty() ? std::nullopt : std::optional(as_bytes(name)), context);
    }
    headers_.clear();
}

void MimeParser::decode(Bytes text, ParserContext& context) {
    std::array<std::uint8_t, 2048> decoded;
    while (!text.empty()) {
        const auto* end = decoder_.feed(take_front(text, decoded.size() - 2), decoded.data());
        file_.append({decoded.cbegin(), end}, context);
        if (enclosed_) enclosed_->feed({decoded.cbegin(), end}, context);
    }
}

}  // namespace fyke

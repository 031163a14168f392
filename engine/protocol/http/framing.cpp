#include "engine/protocol/http/framing.h"

#include <algorithm>

#include "engine/base/text.h"

namespace fyke {
namespace {

// Removes the first item of a list, and the comma after it.
std::string_view take_item(std::string_view& list) noexcept {
    const std::string_view item = list.substr(0, list.find(','));
    list.remove_prefix(std::min(item.size() + 1, list.size()));
    return trim(item);
}

void add_codings(std::string_view list, HttpFraming& framing) noexcept {
    while (!list.empty()) {
        const std::string_view item = take_item(list);
        const auto is = [&](std::string_view name) { return equal_ignoring_case(item, name); };
        const Coding coding = is("gzip") || is("x-gzip") ? Coding::gzip
                              : is("deflate")            ? Coding::deflate
                              : is("br")                 ? Coding::brotli
                              : is("zstd")               ? Coding::zstd
                                                         : Coding::identity;
        if (coding == Coding::identity) continue;
        framing.too_many_codings |= framing.codings[1] != Coding::identity;
        framing.codings = {coding, framing.codings[0]};
    }
}

// RFC 9110, section 8.6, allows a list of lengths that are all the same.
void add_lengths(std::string_view list, HttpFraming& framing) noexcept {
    do {
        const auto length = parse_unsigned(take_item(list));
        framing.is_disputed |= framing.length ? length != framing.length : length && framing.is_odd;
        framing.is_odd |= !length;
        if (!framing.length) framing.length = length;
    } while (!list.empty());
}

bool has_blank_by_name(const Header& header) noexcept {
    return header.line.find(':') != header.name.size();
}

}  // namespace

void FramingReader::add(const Header& header) noexcept {
    const auto is = [&](std::string_view name) { return equal_ignoring_case(header.name, name); };
    if (is("content-type")) framing_.content_type = header.value;
    if (is("content-encoding")) add_codings(header.value, framing_);
    if (is("content-length")) {
        add_lengths(header.value, framing_);
        framing_.is_odd |= has_blank_by_name(header);
    }
    if (is("transfer-encoding")) {
        framing_.is_odd |= has_blank_by_name(header) || !transfer_encoding_.empty();
        transfer_encoding_ = header.value;
        names_chunks_ |= find_ignoring_case(header.value, "chunked") != npos;
    }
}

HttpFraming FramingReader::finish() noexcept {
    add_codings(transfer_encoding_, framing_);
    framing_.chunked = equal_ignoring_case(last_item(transfer_encoding_), "chunked");
    framing_.is_disputed |= names_chunks_ && !framing_.chunked;
    framing_.is_odd |= !framing_.chunked && !transfer_encoding_.empty() &&
                       !equal_ignoring_case(transfer_encoding_, "identity");
    return framing_;
}

}  // namespace fyke

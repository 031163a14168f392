#include "engine/protocol/http/uri.h"

#include <algorithm>
#include <cstring>

#include "engine/base/text.h"
#include "engine/protocol/http/percent_decoder.h"

namespace fyke {
namespace {

// Cuts `text` at the first `mark`, and returns what followed it.
std::optional<std::string_view> cut_at(std::string_view& text, char mark) noexcept {
    const std::size_t at = text.find(mark);
    if (at == npos) return std::nullopt;
    return std::exchange(text, text.substr(0, at)).substr(at + 1);
}

// RFC 3986, section 5.2.4, in place, and empty segments go too. The path starts with a slash.
std::size_t simplify_path(std::span<std::uint8_t> path) noexcept {
    std::size_t size = 1;
    for (std::size_t from = 1; from < path.size();) {
        const std::string_view rest = as_text(path).substr(from);
        const std::string_view segment = rest.substr(0, rest.find('/'));
        const std::size_t length = std::min(segment.size() + 1, rest.size());
        if (segment == "..") {
            if (size > 1) size = as_text(path).rfind('/', size - 2) + 1;
        } else if (!segment.empty() && segment != ".") {
            std::memmove(&path[size], &path[from], length);
            size += length;
        }
        from += length;
    }
    return size;
}

// Writes a decoded target into room that is large enough.
class UriWriter {
public:
    UriWriter(std::span<std::uint8_t> room, Decodings times) noexcept
        : start_(room.data()), end_(start_), times_(times) {}

    Bytes bytes() const noexcept { return {start_, end_}; }

    void add_path(std::string_view path, bool simplify) noexcept {
        if (!path.starts_with('/')) add_plain("/");
        add_decoded(path, false);
        if (simplify) end_ = start_ + simplify_path({start_, end_});
    }

    void add_part(std::string_view mark, std::optional<std::string_view> text) noexcept {
        if (!text) return;
        add_plain(mark);
        add_decoded(*text, true);
    }

private:
    void add_plain(std::string_view text) noexcept { end_ = copy_bytes(as_bytes(text), end_); }

    // Servers take a backslash for a slash, and forms write a space as a plus. Snort takes even an
    // encoded plus for a space, which an application that decodes once does not.
    void add_decoded(std::string_view text, bool is_form) noexcept {
        std::ranges::replace_copy(as_bytes(text), end_, '+', is_form ? ' ' : '+');
        const std::span decoded(end_, percent_decode({end_, text.size()}, end_, times_));
        for (auto& byte : decoded)
            byte = byte == '\\' ? '/' : byte == '+' && times_ != Decodings::one ? ' ' : byte;
        end_ += decoded.size();
    }

    std::uint8_t* start_;
    std::uint8_t* end_;
    Decodings times_;
};

// Most targets are their own normal form.
bool is_plain(std::string_view text) noexcept {
    bool is_odd = false;
    for (std::size_t at = 0; at < text.size(); ++at)
        is_odd |= is_among(text[at], "%+\\") ||
                  (at > 0 && text[at - 1] == '/' && is_among(text[at], "/."));
    return !is_odd;
}

std::optional<std::string_view> raw_part(const RequestTarget& target, UriPart part) noexcept {
    switch (part) {
        case UriPart::whole: return target.whole;
        case UriPart::scheme: return target.scheme;
        case UriPart::host: return target.host;
        case UriPart::port: return target.port;
        case UriPart::path: return target.path;
        case UriPart::query: return target.query;
        case UriPart::fragment: break;
    }
    return target.fragment;
}

Bytes decode_part(const RequestTarget& target, UriPart part, UriForm form, Decodings times,
                  FieldReader& out) {
    UriWriter writer(out.room(target.whole.size() + 1), times);
    if (part == UriPart::whole && target.host && !target.scheme) {
        writer.add_part("", target.host);
        writer.add_part(":", target.port);
    } else if (part == UriPart::whole || part == UriPart::path) {
        writer.add_path(target.path, form == UriForm::normalised);
        if (part == UriPart::path) return writer.bytes();
        writer.add_part("?", target.query);
        writer.add_part("#", target.fragment);
    } else {
        writer.add_part("", raw_part(target, part));
    }
    return writer.bytes();
}

}  // namespace

RequestTarget::RequestTarget(std::string_view method, std::string_view text) noexcept
    : whole(text) {
    const auto set_authority = [&](std::string_view authority) {
        const std::size_t colon =
            authority.find(':', authority.starts_with('[') ? authority.find(']') : 0);
        host = authority.substr(0, colon);
        if (colon != npos) port = authority.substr(colon + 1);
    };
    has_path = text.starts_with('/');
    if (method == "CONNECT") {
        has_path = false;
        set_authority(text);
        return;
    }
    const std::size_t colon = has_path ? npos : text.find_first_of(":/?#");
    if (colon != npos && is_letter(as_bytes(text)[0]) && text.substr(colon, 3) == "://")
        if (const std::size_t rest = text.find_first_of("/?#", colon + 3); rest != npos) {
            scheme = text.substr(0, colon);
            set_authority(text.substr(colon + 3, rest - colon - 3));
            text.remove_prefix(rest);
            has_path = true;
        }
    fragment = cut_at(text, '#');
    query = cut_at(text, '?');
    path = text.empty() ? "/" : text;  // RFC 9110, section 4.2.3.
}

// Each further decoding is another reading, until no escape is left.
void RequestTarget::read(UriPart part, UriForm form, FieldReader& out) const {
    using enum Decodings;
    const auto raw = raw_part(*this, part);
    if (!raw) return;
    const bool is_understood = has_path || (host && part != UriPart::path);
    const bool is_as_sent =
        form == UriForm::raw || part == UriPart::port ||
        (part != UriPart::scheme && (part != UriPart::whole || !scheme) && is_plain(*raw));
    if (!is_understood) {
        if (part == UriPart::whole) out.add(*raw);
    } else if (is_as_sent) {
        out.add(*raw);
    } else {
        out.add(part == UriPart::scheme ? to_lowercase(as_bytes(*raw), out)
                                        : decode_part(*this, part, form, two, out));
    }
    if (is_as_sent) return;
    const bool keeps_plus = part == UriPart::whole || part == UriPart::path;
    const bool has_readings =
        is_understood ? may_decode_otherwise(*raw) || (keeps_plus && path.find('+') != npos)
                      : raw->find('%') != npos;
    if (!has_readings) return;
    for (const Decodings times : {one, two, three, four, all}) {
        const bool is_usual = times == two && is_understood;
        const Bytes bytes =
            is_usual ? out.values()[0].bytes : decode_part(*this, part, form, times, out);
        if (!is_usual) out.add({.bytes = bytes, .is_other_reading = true});
        if (as_text(bytes).find('%') == npos) break;
    }
}

}  // namespace fyke

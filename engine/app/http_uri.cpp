#include "engine/app/http_uri.h"

#include <algorithm>
#include <optional>

#include "engine/base/text.h"

namespace fyke {
namespace {

struct Reference {
    std::string_view path;
    std::optional<std::string_view> query;
    std::optional<std::string_view> fragment;
    Decodings times = Decodings::two;
};

// Cuts `text` at the first `mark`, and returns what followed it.
std::optional<std::string_view> cut_at(std::string_view& text, char mark) noexcept {
    const std::size_t at = text.find(mark);
    if (at == npos) return std::nullopt;
    return std::exchange(text, text.substr(0, at)).substr(at + 1);
}

Reference split_reference(std::string_view text) noexcept {
    const auto fragment = cut_at(text, '#');
    const auto query = cut_at(text, '?');
    return {text.empty() ? "/" : text, query, fragment};  // RFC 9110, section 4.2.3.
}

// Servers take a backslash for a slash, and forms write a space as a plus. Snort takes even an
// encoded plus for a space, which an application that decodes once does not.
std::span<std::uint8_t> append_decoded(std::string_view text, Decodings times, bool is_form,
                                       ByteStore& store) {
    const bool is_once = times == Decodings::one;
    std::uint8_t* start = store.room(text.size());
    std::ranges::replace_copy(as_bytes(text), start, '+', is_form ? ' ' : '+');
    const std::span decoded(start, percent_decode({start, text.size()}, start, times));
    for (auto& byte : decoded) byte = byte == '\\' ? '/' : byte == '+' && !is_once ? ' ' : byte;
    return decoded;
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

Bytes append_part(std::string_view mark, std::optional<std::string_view> text, Decodings times,
                  ByteStore& store) {
    if (!text) return {};
    store.append(as_bytes(mark));
    const Bytes decoded = append_decoded(*text, times, true, store);
    store.commit(decoded.size());
    return decoded;
}

void set_reference(const Reference& reference, bool simplify, Fields& fields, ByteStore& store) {
    const std::size_t start = store.size();
    const std::size_t slash = reference.path.starts_with('/') ? 0 : 1;
    store.append(as_bytes("/").first(slash));
    auto path = append_decoded(reference.path, reference.times, false, store);
    path = {path.data() - slash, path.size() + slash};
    if (simplify) path = path.first(simplify_path(path));
    store.commit(path.size() - slash);
    fields.set(simplify ? Buffer::uri_path : Buffer::decoded_uri_path, path);
    fields.set(Buffer::uri_query, append_part("?", reference.query, reference.times, store));
    fields.set(Buffer::uri_fragment, append_part("#", reference.fragment, reference.times, store));
    fields.set(simplify ? Buffer::uri : Buffer::decoded_uri, store.bytes().subspan(start));
}

void set_authority(std::string_view authority, Fields& fields, ByteStore& store) {
    const std::size_t colon =
        authority.find(':', authority.starts_with('[') ? authority.find(']') : 0);
    fields.set(Buffer::raw_uri_host, authority.substr(0, colon));
    fields.set(Buffer::uri_host,
               append_part("", authority.substr(0, colon), Decodings::two, store));
    if (colon == npos) return;
    fields.set(Buffer::uri_port, authority.substr(colon + 1));
    store.append(as_bytes(authority.substr(colon)));
}

// For `scheme://authority/path`, sets the first two and returns the rest; else returns nothing.
std::string_view set_absolute(std::string_view target, Fields& fields, ByteStore& store) {
    const std::size_t colon = target.find_first_of(":/?#");
    if (colon == npos || !is_letter(as_bytes(target)[0]) || target.substr(colon, 3) != "://")
        return {};
    const std::size_t rest = target.find_first_of("/?#", colon + 3);
    if (rest == npos) return {};
    const Bytes scheme = as_bytes(target).first(colon);
    std::uint8_t* lowered = store.room(colon);
    std::ranges::transform(scheme, lowered, to_lower);
    store.commit(colon);
    fields.set(Buffer::raw_uri_scheme, scheme);
    fields.set(Buffer::uri_scheme, Bytes(lowered, colon));
    set_authority(target.substr(colon + 3, rest - colon - 3), fields, store);
    return target.substr(rest);
}

}  // namespace

void set_uri_fields(std::string_view method, std::string_view target, BufferSet wanted,
                    Fields& fields, ByteStore& store) {
    for (const Buffer buffer : {Buffer::raw_uri, Buffer::uri, Buffer::decoded_uri})
        fields.set(buffer, target);
    if (method == "CONNECT") {
        const std::size_t start = store.size();
        set_authority(target, fields, store);
        fields.set(Buffer::uri, store.bytes().subspan(start));
        fields.set(Buffer::decoded_uri, fields[Buffer::uri]);
        return;
    }
    const auto from_path = target.starts_with('/') ? target : set_absolute(target, fields, store);
    if (from_path.empty()) return;
    const Reference reference = split_reference(from_path);
    fields.set(Buffer::raw_uri_path, reference.path);
    fields.set(Buffer::raw_uri_query, reference.query.value_or(""));
    fields.set(Buffer::raw_uri_fragment, reference.fragment.value_or(""));
    if ((wanted & (bit(Buffer::decoded_uri) | bit(Buffer::decoded_uri_path))) != 0)
        set_reference(reference, false, fields, store);
    set_reference(reference, true, fields, store);
}

void set_other_uri_fields(const Fields& usual, Decodings times, Fields& fields, ByteStore& store) {
    std::string_view target = as_text(usual[Buffer::raw_uri]);
    if (!usual[Buffer::raw_uri_scheme].empty())
        target.remove_prefix(target.find_first_of("/?#", usual[Buffer::raw_uri_scheme].size() + 3));
    Reference reference = split_reference(target);
    reference.times = times;
    for (const bool simplify : {false, true}) set_reference(reference, simplify, fields, store);
}

}  // namespace fyke

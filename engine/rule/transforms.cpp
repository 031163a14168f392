#include "engine/rule/transforms.h"

#include <fmt/core.h>
#include <libpsl.h>
#include <openssl/evp.h>

#include <algorithm>

#include "engine/base/text.h"

namespace fyke::transform {
namespace {

constexpr std::int64_t regex_steps = 1 << 20;

bool is_space(std::uint8_t byte) noexcept { return byte == ' ' || (byte >= '\t' && byte <= '\r'); }

Bytes digest(const EVP_MD* kind, Bytes bytes, FieldReader& reader) {
    const auto out = reader.room(EVP_MAX_MD_SIZE);
    unsigned size = 0;
    EVP_Digest(bytes.data(), bytes.size(), out.data(), &size, kind, nullptr);
    return out.first(size);
}

// The end of a name, by the Public Suffix List. A name that has no such end stays as it is.
Bytes suffix(const char* (*find)(const psl_ctx_t*, const char*), Bytes name, FieldReader& reader) {
    const auto text = reader.room(name.size() + 1);
    *std::ranges::transform(name, text.begin(), to_lower).out = 0;
    const auto* const start = reinterpret_cast<const char*>(text.data());
    const char* const found = find(psl_builtin(), start);
    return found != nullptr ? name.subspan(static_cast<std::size_t>(found - start)) : name;
}

// The `count` bytes of an escape that turned out to be none.
std::uint8_t* release_escape(TransformState& state, std::uint8_t* out) noexcept {
    if (state.count > 0) *out++ = '%';
    if (state.count > 1) *out++ = static_cast<std::uint8_t>(state.held);
    state.count = 0;
    return out;
}

int base64_value(std::uint8_t byte) noexcept {
    if (is_letter(byte)) return byte >= 'a' ? byte - 'a' + 26 : byte - 'A';
    return is_digit(byte) ? byte - '0' + 52 : byte == '+' ? 62 : byte == '/' ? 63 : -1;
}

// `count` is how many bits are held, and `flag` is set once it has met a byte outside the alphabet.
std::uint8_t* decode_base64(Bytes text, bool stops, TransformState& state, std::uint8_t* out) {
    for (const std::uint8_t byte : text) {
        const int value = base64_value(byte);
        if (byte == '=') state.count = 0;
        state.flag |= value < 0 && byte != '=';
        if (state.flag && stops) break;
        if (value < 0) continue;
        state.held = state.held << 6 | static_cast<std::uint32_t>(value);
        state.count += 6;
        if (state.count < 8) continue;
        state.count -= 8;
        *out++ = static_cast<std::uint8_t>(state.held >> state.count);
    }
    return out;
}

}  // namespace

std::uint8_t* dotprefix(Bytes piece, bool /*is_last*/, TransformState& state, std::uint8_t* out) {
    if (!piece.empty() && !std::exchange(state.flag, true)) *out++ = '.';
    return std::copy(piece.begin(), piece.end(), out);
}

std::uint8_t* lowercase(Bytes piece, bool /*is_last*/, TransformState& /*state*/,
                        std::uint8_t* out) {
    return std::ranges::transform(piece, out, to_lower).out;
}

std::uint8_t* uppercase(Bytes piece, bool /*is_last*/, TransformState& /*state*/,
                        std::uint8_t* out) {
    for (const std::uint8_t byte : piece) *out++ = is_letter(byte) ? byte & 0xDF : byte;
    return out;
}

std::uint8_t* strip_whitespace(Bytes piece, bool /*is_last*/, TransformState& /*state*/,
                               std::uint8_t* out) {
    return std::ranges::remove_copy_if(piece, out, is_space).out;
}

std::uint8_t* compress_whitespace(Bytes piece, bool /*is_last*/, TransformState& state,
                                  std::uint8_t* out) {
    for (const std::uint8_t byte : piece)
        if (!std::exchange(state.flag, is_space(byte)) || !state.flag) *out++ = byte;
    return out;
}

std::uint8_t* url_decode(Bytes piece, bool is_last, TransformState& state, std::uint8_t* out) {
    for (const std::uint8_t byte : piece) {
        if (state.count == 0 || hex_value(byte) < 0) {
            out = release_escape(state, out);
            if (byte == '%')
                state.count = 1;
            else
                *out++ = byte == '+' ? ' ' : byte;
        } else if (state.count == 1) {
            state.held = byte;
            state.count = 2;
        } else {
            *out++ = static_cast<std::uint8_t>(
                hex_value(static_cast<std::uint8_t>(state.held)) * 16 + hex_value(byte));
            state.count = 0;
        }
    }
    return is_last ? release_escape(state, out) : out;
}

// `flag` is set within a header's value.
std::uint8_t* header_lowercase(Bytes piece, bool /*is_last*/, TransformState& state,
                               std::uint8_t* out) {
    for (const std::uint8_t byte : piece) {
        *out++ = state.flag ? byte : to_lower(byte);
        state.flag = state.flag ? byte != '\n' : byte == ':';
    }
    return out;
}

// `count` is 1 within a line, and `flag` is set if that began with a colon.
std::uint8_t* strip_pseudo_headers(Bytes piece, bool /*is_last*/, TransformState& state,
                                   std::uint8_t* out) {
    for (const std::uint8_t byte : piece) {
        if (state.count == 0) state.flag = byte == ':';
        if (!state.flag) *out++ = byte;
        state.count = byte == '\n' ? 0 : 1;
    }
    return out;
}

Bytes md5(Bytes bytes, FieldReader& reader) { return digest(EVP_md5(), bytes, reader); }
Bytes sha1(Bytes bytes, FieldReader& reader) { return digest(EVP_sha1(), bytes, reader); }
Bytes sha256(Bytes bytes, FieldReader& reader) { return digest(EVP_sha256(), bytes, reader); }

Bytes domain(Bytes bytes, FieldReader& reader) {
    return suffix(psl_registrable_domain, bytes, reader);
}

Bytes tld(Bytes bytes, FieldReader& reader) {
    return suffix(psl_unregistrable_domain, bytes, reader);
}

Transform exclusive_or(const std::string& key) {
    return {.name = "xor " + key,
            .feed = [key](Bytes piece, bool /*is_last*/, TransformState& state, std::uint8_t* out) {
                for (const std::uint8_t byte : piece)
                    *out++ = byte ^ as_bytes(key)[state.position++ % key.size()];
                return out;
            }};
}

Transform first_group(const std::string& text, const Pcre& regex) {
    return {"pcrexform " + text, [regex](Bytes bytes, FieldReader& reader) {
                return regex.first_group(bytes, regex_steps, reader.arena()).value_or(bytes);
            }};
}

Transform from_base64(std::uint32_t offset, std::uint32_t size, Base64Mode mode) {
    const auto feed = [=](Bytes piece, bool /*is_last*/, TransformState& state, std::uint8_t* out) {
        const std::uint64_t start = std::exchange(state.position, state.position + piece.size());
        const std::uint64_t end = size == 0 ? UINT64_MAX : std::uint64_t{offset} + size;
        const auto place = [&](std::uint64_t at) {
            return std::clamp(at, start, state.position) - start;
        };
        return decode_base64(piece.first(place(end)).subspan(place(offset)),
                             mode != Base64Mode::rfc2045, state, out);
    };
    std::string name = fmt::format("from_base64 {} {} {}", offset, size, static_cast<int>(mode));
    if (mode != Base64Mode::strict) return {.name = std::move(name), .feed = feed};
    return {std::move(name), [feed](Bytes bytes, FieldReader& reader) {
                TransformState state;
                std::uint8_t* const out = reader.room(bytes.size()).data();
                const Bytes decoded(out, feed(bytes, true, state, out));
                return state.flag ? Bytes{} : decoded;
            }};
}

}  // namespace fyke::transform

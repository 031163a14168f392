#include "engine/protocol/quic/google.h"

#include "engine/protocol/tls/wire_reader.h"

namespace fyke::quic {
namespace {

constexpr std::size_t index_start = 8, entry_size = 8;

std::size_t index_end(Bytes hello) noexcept {
    return hello.empty() ? 0 : index_start + entry_size * le16(hello, 4);
}

std::string_view tag_at(Bytes hello, std::size_t entry) noexcept {
    const std::string_view tag = as_text(hello.subspan(entry, 4));
    return tag.substr(0, tag.find('\0'));
}

}  // namespace

Bytes google_hello_in(Bytes bytes) noexcept {
    if (bytes.size() < index_start || !as_text(bytes).starts_with("CHLO")) return {};
    const std::size_t values = index_end(bytes);
    if (values > bytes.size()) return {};
    const std::size_t size = values + (values > index_start ? le32(bytes, values - 4) : 0);
    return size <= bytes.size() ? bytes.first(size) : Bytes{};
}

// The type's bits are: STREAM, FIN, has a length, 3 for the offset's size, and 2 for the ID's.
Bytes first_stream_data(Bytes frames) noexcept {
    tls::WireReader reader(frames);
    const std::uint64_t type = reader.number(1);
    if ((type & 0x80) == 0) return {};
    const std::uint64_t offset_code = type >> 2 & 7;
    reader.take(1 + (type & 3) + (offset_code == 0 ? 0 : offset_code + 1));
    return (type & 0x20) != 0 ? reader.vector(2) : reader.rest();
}

std::optional<Bytes> find_tag(Bytes hello, std::string_view name) noexcept {
    const Bytes values = hello.subspan(index_end(hello));
    std::size_t start = 0;
    for (std::size_t entry = index_start; entry < index_end(hello); entry += entry_size) {
        const std::size_t end = le32(hello, entry + 4);
        if (end < start || end > values.size()) break;
        if (tag_at(hello, entry) == name) return values.first(end).subspan(start);
        start = end;
    }
    return std::nullopt;
}

std::string tag_names(Bytes hello) {
    std::string names;
    for (std::size_t entry = index_start; entry < index_end(hello); entry += entry_size)
        names.append(entry > index_start ? "-" : "").append(tag_at(hello, entry));
    return names;
}

}  // namespace fyke::quic

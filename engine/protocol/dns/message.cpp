#include "engine/protocol/dns/message.h"

#include "engine/packet/address.h"
#include "engine/protocol/parser.h"

namespace fyke::dns {
namespace {

// RFC 1035, sections 2.3.4 and 4.1.4. A name has at most 127 labels, so it needs no more pointers.
constexpr std::size_t longest_label = 63, most_pointers = 127;
constexpr std::uint8_t pointer_mark = 0xC0;

ResourceRecord take_record(Section section, Bytes message, Bytes& rest) noexcept {
    ResourceRecord record{section, message.size() - rest.size()};
    skip_name(rest);
    const Bytes fixed = take_front(rest, section == Section::queries ? 4 : 10);
    if (fixed.size() >= 2) record.type = be16(fixed, 0);
    record.is_whole = section == Section::queries && fixed.size() == 4;
    if (fixed.size() < 10) return record;
    record.ttl = be32(fixed, 4);
    record.data_at = message.size() - rest.size();
    record.data = take_front(rest, be16(fixed, 8));
    record.is_whole = record.data.size() == be16(fixed, 8);
    return record;
}

// How far into the data of this type a name stands.
std::optional<std::size_t> target_offset(std::uint16_t record_type) noexcept {
    switch (record_type) {
        case type::ns:
        case type::cname:
        case type::soa:
        case type::ptr:
        case type::dname: return 0;
        case type::mx: return 2;
        case type::srv: return 6;
        default: return std::nullopt;
    }
}

bool is_valid_name(Bytes message, std::size_t at) noexcept {
    for (std::size_t size = 1, pointers = 0; at < message.size() && size <= longest_name;) {
        const std::size_t length = message[at];
        if (length == 0) return true;
        if (length <= longest_label) {
            size += 1 + length;
            at += 1 + length;
        } else if (length >= pointer_mark && at + 1 < message.size() &&
                   ++pointers <= most_pointers) {
            at = be16(message, at) & 0x3FFFU;
        } else {
            break;
        }
    }
    return false;
}

// An update (RFC 2136) may have a record of any type without data.
bool has_valid_names(Bytes message, const ResourceRecord& record) noexcept {
    const auto offset = record.data.empty() ? std::nullopt : target_offset(record.type.value_or(0));
    return is_valid_name(message, record.name_at) &&
           (!offset ||
            (*offset < record.data.size() && is_valid_name(message, record.data_at + *offset)));
}

}  // namespace

void skip_name(Bytes& rest) noexcept {
    while (!rest.empty() && rest[0] != 0 && rest[0] <= longest_label)
        take_front(rest, 1U + rest[0]);
    if (!rest.empty())
        take_front(rest, rest[0] == 0 ? 1 : rest[0] >= pointer_mark ? 2 : rest.size());
}

std::optional<std::size_t> target_at(const ResourceRecord& record) noexcept {
    const auto offset = target_offset(record.type.value_or(0));
    if (!offset || *offset >= record.data.size()) return std::nullopt;
    return record.data_at + *offset;
}

bool is_well_formed(Bytes message) noexcept {
    if (message.size() < DnsMessage::header_size) return false;
    const bool is_truncated = (message[2] & 0x02) != 0;
    Bytes rest = message.subspan(DnsMessage::header_size);
    for (std::size_t section = 0; section < 4; ++section) {
        for (int left = be16(message, 4 + 2 * section); left > 0; --left) {
            const ResourceRecord record = take_record(static_cast<Section>(section), message, rest);
            if (!record.is_whole) return is_truncated;
            if (!has_valid_names(message, record)) return false;
        }
    }
    return true;
}

std::span<const ResourceRecord> DnsMessage::records() const {
    if (records_) return *records_;
    records_.emplace();
    Bytes rest = bytes_.subspan(header_size);
    for (std::size_t section = 0; section < 4; ++section)
        for (int left = be16(bytes_, 4 + 2 * section); left > 0 && !rest.empty(); --left)
            arena().append(*records_, take_record(static_cast<Section>(section), bytes_, rest), 4);
    return *records_;
}

Bytes DnsMessage::name_at(std::size_t at) const {
    NameRoom room;
    return arena().copy(name_at(at, room));
}

Bytes DnsMessage::name_at(std::size_t at, NameRoom& name) const noexcept {
    std::size_t size = 0;
    for (std::size_t pointers = 0; at + 1 < bytes_.size() && size < name.size();) {
        const std::size_t length = bytes_[at];
        if (length >= pointer_mark && ++pointers <= most_pointers) {
            at = be16(bytes_, at) & 0x3FFFU;
            continue;
        }
        if (length == 0 || length > longest_label) break;
        if (size > 0) name[size++] = '.';
        Bytes rest = bytes_.subspan(at + 1);
        for (const std::uint8_t byte : take_front(rest, std::min(length, name.size() - size)))
            name[size++] = byte;
        at += 1 + length;
    }
    return Bytes(name).first(size);
}

std::optional<Bytes> DnsMessage::target(const ResourceRecord& record) const {
    const auto at = target_at(record);
    return at ? std::optional(name_at(*at)) : std::nullopt;
}

Bytes DnsMessage::joined_strings(Bytes strings) const {
    const auto joined = arena().room<std::uint8_t>(strings.size());
    std::uint8_t* end = joined.data();
    while (!strings.empty()) end = copy_bytes(take_front(strings, 1U + strings[0]).subspan(1), end);
    return {joined.data(), end};
}

Bytes DnsMessage::data(const ResourceRecord& record) const {
    const Bytes bytes = record.data;
    if (record.type == type::a && bytes.size() == 4)
        return arena().copy(as_bytes(to_string(Address::v4(be32(bytes, 0)))));
    if (record.type == type::aaaa && bytes.size() == 16)
        return arena().copy(as_bytes(to_string(Address::v6(bytes), true)));
    return record.type == type::txt ? joined_strings(bytes) : target(record).value_or(bytes);
}

}  // namespace fyke::dns

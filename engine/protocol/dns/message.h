// A DNS message (RFC 1035, section 4.1). Nothing in it is decoded until a field asks, and one that
// is cut short or malformed gives what lies before the fault.
#pragma once

#include <array>
#include <optional>

#include "engine/protocol/message.h"

namespace fyke::dns {

inline constexpr std::size_t longest_name = 255;

namespace type {
inline constexpr std::uint16_t a = 1, ns = 2, cname = 5, soa = 6, null = 10, ptr = 12, mx = 15,
                               txt = 16, aaaa = 28, srv = 33, dname = 39, opt = 41, sshfp = 44;
}

enum class Section : std::uint8_t { queries, answers, authorities, additionals };

// A resource record, or a question, which ends after its type and class.
struct ResourceRecord {
    Section section = Section::queries;
    std::size_t name_at = 0;  // In the message.
    std::optional<std::uint16_t> type{};
    std::optional<std::uint32_t> ttl{};
    std::size_t data_at = 0;
    Bytes data{};
    bool is_whole = false;
};

class DnsMessage final : public Message {
public:
    static constexpr std::size_t header_size = 12;

    // `bytes` has a whole header, and lasts for one burst.
    DnsMessage(Pool& pool, Bytes bytes) noexcept : Message(pool), bytes_(bytes) {}

    std::uint16_t id() const noexcept { return be16(bytes_, 0); }
    std::uint16_t flags() const noexcept { return be16(bytes_, 2); }
    bool is_response() const noexcept { return (bytes_[2] & 0x80) != 0; }
    int opcode() const noexcept { return bytes_[2] >> 3 & 0xF; }
    int rcode() const noexcept { return bytes_[3] & 0xF; }

    // Of all sections, in order.
    std::span<const ResourceRecord> records() const;

    // With dots between its labels. The root is empty.
    Bytes name(const ResourceRecord& record) const { return name_at(record.name_at); }

    // Likewise, of the name at an offset in the message, and without keeping it.
    using NameRoom = std::array<std::uint8_t, longest_name>;
    Bytes name_at(std::size_t at, NameRoom& name) const noexcept;

    // The name in the record's data, if its type has one.
    std::optional<Bytes> target(const ResourceRecord& record) const;

    // An address or a name as people write it, a TXT record's strings joined, or else the bytes.
    Bytes data(const ResourceRecord& record) const;

private:
    Bytes name_at(std::size_t at) const;
    Bytes joined_strings(Bytes strings) const;

    Bytes bytes_;
    mutable std::optional<std::span<ResourceRecord>> records_;
};

// Leaves nothing if the name does not end.
void skip_name(Bytes& rest) noexcept;

// Where in its message the record's data has a name, if its type has one.
std::optional<std::size_t> target_at(const ResourceRecord& record) noexcept;

// Whether it has all the records that its header counts, each with valid names. One that says that
// it was truncated may stop anywhere after its header.
bool is_well_formed(Bytes message) noexcept;

}  // namespace fyke::dns

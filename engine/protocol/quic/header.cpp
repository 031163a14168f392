#include "engine/protocol/quic/header.h"

#include "engine/protocol/quic/initial_keys.h"
#include "engine/protocol/tls/wire_reader.h"

namespace fyke::quic {
namespace {

constexpr std::uint8_t long_form = 0x80;
constexpr std::size_t google_hash_size = 12;

// Up to Q043: flags that announce a connection ID of 8 bytes and a version.
bool has_public_header(Bytes datagram) noexcept {
    return datagram.size() >= 13 && (datagram[0] & 0xC9) == 0x09 &&
           is_in_the_clear(be32(datagram, 9));
}

// Each of these reads the rest of a header, and returns the payload's size.
std::uint64_t read_public_header(std::uint8_t flags, tls::WireReader& reader, LongPacket& packet) {
    packet.destination = reader.take(8);
    packet.version = static_cast<std::uint32_t>(reader.number(4));
    packet.is_initial = true;
    reader.take(std::max(1U, (flags >> 4 & 3U) * 2) + google_hash_size);
    return reader.rest().size();
}

// Q044 to Q046.
std::uint64_t read_google_header(std::uint8_t flags, tls::WireReader& reader, LongPacket& packet) {
    const auto id_size = [](std::uint64_t code) { return code == 0 ? 0 : code + 3; };
    const std::uint64_t sizes = reader.number(1);
    packet.destination = reader.take(id_size(sizes >> 4));
    reader.take(id_size(sizes & 15));
    const bool is_q046 = google_number(packet.version) == 46;
    packet.is_initial = is_q046 ? (flags & 0x30) == 0 : flags == 0xFF;
    if (packet.is_initial) reader.take((is_q046 ? 1U + (flags & 3U) : 4U) + google_hash_size);
    return reader.rest().size();
}

std::uint64_t read_ietf_header(std::uint8_t flags, tls::WireReader& reader, LongPacket& packet) {
    constexpr int initial = 0, retry = 3;
    packet.destination = reader.vector(1);
    reader.vector(1);
    // RFC 8999: nothing more is known of other versions, nor of a Version Negotiation packet.
    if (!can_decrypt(packet.version)) return reader.rest().size();
    const int type = ((flags >> 4) + (packet.version == version_2 ? 3 : 0)) & 3;
    if (type == retry) return reader.rest().size();
    packet.is_initial = type == initial;
    if (packet.is_initial) reader.take(reader.varint());  // The token.
    return reader.varint();
}

}  // namespace

bool has_long_header(Bytes datagram) noexcept {
    return !datagram.empty() && ((datagram[0] & long_form) != 0 || has_public_header(datagram));
}

std::optional<LongPacket> take_long_packet(Bytes& datagram) noexcept {
    LongPacket packet;
    tls::WireReader reader(datagram);
    const auto flags = static_cast<std::uint8_t>(reader.number(1));
    const bool is_public = (flags & long_form) == 0;
    if (!is_public) packet.version = static_cast<std::uint32_t>(reader.number(4));
    const auto read = is_public                         ? read_public_header
                      : is_in_the_clear(packet.version) ? read_google_header
                                                        : read_ietf_header;
    const std::uint64_t size = read(flags, reader, packet);
    packet.header = datagram.first(datagram.size() - reader.rest().size());
    packet.payload = reader.take(size);
    datagram = reader.rest();
    return reader.is_cut_short() ? std::nullopt : std::optional(packet);
}

}  // namespace fyke::quic

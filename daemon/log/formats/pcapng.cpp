#include "daemon/log/formats/pcapng.h"

#include "daemon/log/binary.h"
#include "daemon/log/describe.h"
#include "daemon/log/escapes.h"
#include "daemon/log/formats/lines.h"

namespace fyke {
namespace {

using Text = std::string_view;

constexpr std::uint32_t section_block = 0x0A0D0D0A, interface_block = 1, packet_block = 6;
constexpr std::uint32_t byte_order_magic = 0x1A2B3C4D;
constexpr std::uint16_t comment_option = 1;
constexpr std::size_t block_overhead = 12, packet_fields = 20, longest_block = 1 << 20;
constexpr std::size_t snapshot_length = 262144;

std::size_t in_words(std::size_t size) { return (size + 3) / 4 * 4; }

std::string padded(std::string bytes) {
    bytes.resize(in_words(bytes.size()));
    return bytes;
}

std::string pcapng_block(std::uint32_t type, const std::string& body) {
    const std::string length = little_endian<4>(block_overhead + body.size());
    return little_endian<4>(type) + length + body + length;
}

// A block gives its length at both ends. 0 if it is damaged, and none if it is not all there.
std::optional<std::size_t> block_size(Bytes bytes) {
    if (bytes.size() < block_overhead) return std::nullopt;
    const std::size_t size = le32(bytes, 4);
    if (size < block_overhead || size > longest_block || size % 4 != 0) return 0;
    if (bytes.size() < size) return std::nullopt;
    return le32(bytes, size - 4) == size ? size : 0;
}

// False if it has no comment that is an alert.
bool read_packet_block(Bytes body, std::uint32_t link_type, LoggedAlert& alert) {
    if (body.size() < packet_fields || le32(body, 12) > body.size() - packet_fields) return false;
    const Bytes frame = body.subspan(packet_fields, le32(body, 12));
    const Bytes option = body.subspan(packet_fields + in_words(frame.size()));
    if (option.size() < 4 || le16(option, 0) != comment_option) return false;
    const Text comment = as_text(option).substr(4, le16(option, 2));
    const std::size_t blank = comment.find(' ');
    if (blank == Text::npos || !parse_fast(comment.substr(blank), alert)) return false;
    const std::uint64_t microseconds = std::uint64_t{le32(body, 4)} << 32 | le32(body, 8);
    alert.time = time_at(microseconds / 1'000'000, microseconds % 1'000'000);
    describe_frame(as_text(frame), link_type, alert);
    return true;
}

}  // namespace

std::string pcapng_section(std::uint64_t link_type) {
    const std::string version = little_endian<2>(1) + little_endian<2>(0);
    const std::string unknown_length = little_endian<8>(UINT64_MAX);
    return pcapng_block(section_block,
                        little_endian<4>(byte_order_magic) + version + unknown_length) +
           pcapng_block(interface_block,
                        little_endian<4>(link_type & 0xFFFF) + little_endian<4>(snapshot_length));
}

std::string pcapng_packet(const LoggedAlert& alert) {
    constexpr std::size_t longest_comment = 65532;
    const std::string frame = from_base64(alert["b64_packet"]).substr(0, snapshot_length);
    const std::string comment =
        fast_line(alert, {.utc = true, .year = true}).substr(0, longest_comment);
    const std::uint64_t microseconds = whole_microseconds(alert.time.value_or(Time{}));
    const std::uint64_t on_the_wire = std::max(alert.number("eth_len").value_or(0), frame.size());
    std::string body;
    for (const std::uint64_t word :
         {0UL, microseconds >> 32, microseconds, frame.size(), on_the_wire})
        body += little_endian<4>(word);
    body += padded(frame) + little_endian<2>(comment_option) + little_endian<2>(comment.size());
    return pcapng_block(packet_block, body + padded(comment) + little_endian<4>(0));
}

bool is_pcapng(Text start) { return start.starts_with(little_endian<4>(section_block)); }

bool is_pcapng_block(Text text) {
    const Bytes bytes = as_bytes(text);
    return block_size(bytes) > block_overhead &&
           (le32(bytes, 0) == interface_block || le32(bytes, 0) == packet_block);
}

LogPiece take_pcapng(Text text, Supply supply, std::uint32_t& link_type, LoggedAlert& alert) {
    const Bytes bytes = as_bytes(text);
    const auto size = block_size(bytes);
    if (!size && supply != Supply::ended) return {};
    if (!size || *size == 0) {
        std::size_t length = 1;
        while (length < bytes.size() &&
               !(block_size(bytes.subspan(length)) > 0 && le32(bytes, length) == packet_block))
            ++length;
        if (length == bytes.size() && supply != Supply::ended) return {};
        return {LogPiece::Kind::damaged, length, "this pcapng block is damaged or cut short"};
    }
    const Bytes body = bytes.subspan(8, *size - block_overhead);
    if (le32(bytes, 0) == interface_block && body.size() >= 2) link_type = le16(body, 0);
    if (le32(bytes, 0) != packet_block) return {LogPiece::Kind::other, *size};
    if (read_packet_block(body, link_type, alert)) return {LogPiece::Kind::alert, *size};
    return {LogPiece::Kind::damaged, *size, "this packet has no alert for its comment"};
}

}  // namespace fyke

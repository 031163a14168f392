#include "engine/protocol/dnp3/link.h"

#include <boost/crc.hpp>

#include "engine/protocol/parser.h"

namespace fyke::dnp3 {
namespace {

constexpr std::size_t block_size = 16, crc_size = 2;
constexpr std::size_t counted_header = 5;  // The length includes the control byte and addresses.

bool ends_in_its_crc(Bytes block) noexcept {
    const std::size_t size = block.size() - crc_size;
    boost::crc_optimal<16, 0x3D65, 0, 0xFFFF, true, true> crc;
    crc.process_bytes(block.data(), size);
    return crc.checksum() == le16(block, size);
}

}  // namespace

std::optional<std::size_t> frame_size(Bytes bytes) noexcept {
    if (bytes.size() < link_header_size || be16(bytes, 0) != 0x0564 || bytes[2] < counted_header ||
        !ends_in_its_crc(bytes.first(link_header_size)))
        return std::nullopt;
    const std::size_t data = bytes[2] - counted_header;
    return link_header_size + data + (data + block_size - 1) / block_size * crc_size;
}

std::optional<LinkFrame> decode_frame(Bytes bytes) noexcept {
    if (frame_size(bytes) != bytes.size()) return std::nullopt;
    LinkFrame frame{.destination = le16(bytes, 4), .source = le16(bytes, 6)};
    take_front(bytes, link_header_size);
    while (!bytes.empty()) {
        const Bytes block = take_front(bytes, block_size + crc_size);
        if (!ends_in_its_crc(block)) return std::nullopt;
        for (const std::uint8_t byte : block.first(block.size() - crc_size))
            frame.room[frame.size++] = byte;
    }
    return frame;
}

}  // namespace fyke::dnp3

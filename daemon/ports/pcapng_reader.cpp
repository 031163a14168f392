#include "daemon/ports/pcapng_reader.h"

#include <fmt/core.h>

#include "daemon/ports/link_types.h"

namespace fyke {
namespace {

constexpr std::size_t longest_block = 16 << 20;  // As in libpcap.
constexpr std::size_t most_interfaces = 1 << 20;

bool is_packet_block(std::uint32_t type) {
    return type == pcapng::enhanced_packet || type == pcapng::simple_packet ||
           type == pcapng::obsolete_packet;
}

}  // namespace

bool PcapngReader::can_read(Bytes start) {
    return le32(start, 0) == pcapng::section_header &&
           (le32(start, 8) == pcapng::byte_order_magic ||
            be32(start, 8) == pcapng::byte_order_magic);
}

PcapngReader::PcapngReader(CaptureInput& input) : input_(input) {
    format_ = {datalink_of(LinkType::ethernet), true};
}

bool PcapngReader::next(CaptureRecord& record) {
    std::uint32_t type = 0;
    Bytes body;
    while (take_block(type, body)) {
        if (is_packet_block(type)) return read_packet(type, body, record);
        if (type == pcapng::section_header && !read_section(body)) return false;
        if (type == pcapng::interface_description && !read_interface(body)) return false;
    }
    return false;
}

bool PcapngReader::has_record() const {
    const Bytes waiting = input_.waiting();
    return waiting.size() >= pcapng::block_overhead && is_packet_block(word_at(waiting, 0)) &&
           waiting.size() >= word_at(waiting, 4);
}

bool PcapngReader::take_block(std::uint32_t& type, Bytes& body) {
    if (!input_.read_ahead(pcapng::block_overhead))
        return !input_.waiting().empty() && stop("it is truncated within a block's header");
    const Bytes start = input_.waiting();
    if (can_read(start)) is_big_endian_ = be32(start, 8) == pcapng::byte_order_magic;
    type = word_at(start, 0);
    const std::size_t size = word_at(start, 4);
    if (size < pcapng::block_overhead || size > longest_block || size % 4 != 0)
        return stop(fmt::format("a block claims {} bytes", size));
    if (!input_.read_ahead(size))
        return stop(fmt::format("it is truncated {} bytes into a block of {}",
                                input_.waiting().size(), size));
    const Bytes block = input_.take(size);
    body = block.subspan(8, size - pcapng::block_overhead);
    return word_at(block, size - 4) == size || stop("the two lengths of a block differ");
}

bool PcapngReader::read_section(Bytes body) {
    constexpr std::size_t fields = 16;
    interfaces_.clear();
    if (body.size() < fields || word_at(body, 0) != pcapng::byte_order_magic)
        return stop("a section's header is malformed");
    return half_at(body, 4) == 1 ||
           stop(fmt::format("a section is of pcapng version {}", half_at(body, 4)));
}

bool PcapngReader::read_interface(Bytes body) {
    constexpr std::size_t fields = 8, option_header = 4;
    if (body.size() < fields) return stop("an interface's block is too short");
    if (interfaces_.size() == most_interfaces)
        return stop(fmt::format("a section has over {} interfaces", most_interfaces));
    Interface source{datalink_in_file(half_at(body, 0)), word_at(body, 4)};
    for (Bytes rest = body.subspan(fields); !rest.empty() && half_at(rest, 0) != 0;) {
        const std::size_t size = half_at(rest, 2);
        if (size > rest.size() - option_header) return stop("an option overruns its block");
        if (!read_option(half_at(rest, 0), rest.subspan(option_header, size), source)) return false;
        rest = rest.subspan(option_header + (size + 3) / 4 * 4);
    }
    interfaces_.push_back(source);
    if (const auto link = link_type_of(source.datalink)) {
        if (!std::exchange(has_link_, true)) format_.datalink = source.datalink;
        format_.has_several_links |= link != link_type_of(format_.datalink);
    }
    return true;
}

bool PcapngReader::read_option(std::uint16_t code, Bytes value, Interface& source) {
    if (code == pcapng::if_tsoffset && value.size() == 8) {
        const std::uint64_t first = word_at(value, 0), second = word_at(value, 4);
        source.offset_seconds = is_big_endian_ ? first << 32 | second : second << 32 | first;
    }
    if (code != pcapng::if_tsresol || value.size() != 1) return true;
    const bool is_binary = (value[0] & 0x80) != 0;
    const int exponent = value[0] & 0x7F;
    if (exponent > (is_binary ? 63 : 19)) return stop("an interface's time resolution is too fine");
    source.ticks_per_second = 1;
    for (int i = 0; i < exponent; ++i) source.ticks_per_second *= is_binary ? 2 : 10;
    return true;
}

bool PcapngReader::read_packet(std::uint32_t type, Bytes body, CaptureRecord& record) {
    const bool is_simple = type == pcapng::simple_packet;
    const std::size_t fields = is_simple ? 4 : 20;
    if (body.size() < fields) return stop("a packet's block is too short");
    std::size_t index = 0;
    if (!is_simple) index = type == pcapng::obsolete_packet ? half_at(body, 0) : word_at(body, 0);
    if (index >= interfaces_.size())
        return stop(fmt::format("a packet is from interface {}, which is not described", index));
    const Interface& source = interfaces_[index];

    std::uint32_t stored = word_at(body, is_simple ? 0 : 12);
    if (is_simple && source.snapshot_length > 0) stored = std::min(stored, source.snapshot_length);
    if (stored > std::min(body.size() - fields, longest_frame))
        return stop(fmt::format("a packet claims {} bytes, in a block of {}", stored,
                                body.size() + pcapng::block_overhead));
    if (!is_simple) {
        const std::uint64_t ticks = std::uint64_t{word_at(body, 4)} << 32 | word_at(body, 8);
        const std::uint64_t rate = source.ticks_per_second;
        latest_ = packet_time(static_cast<std::uint32_t>(ticks / rate + source.offset_seconds),
                              static_cast<std::int64_t>(static_cast<__uint128_t>(ticks % rate) *
                                                        1'000'000'000 / rate));
    }
    record = {body.subspan(fields, stored), std::max(word_at(body, fields - 4), stored), latest_,
              source.datalink};
    return true;
}

}  // namespace fyke

// Reads pcapng (draft-ietf-opsawg-pcapng). Unlike libpcap, it lets each interface have its own link
// type and snapshot length, and each section its own byte order.
#pragma once

#include <optional>
#include <vector>

#include "daemon/ports/capture_reader.h"

namespace fyke {

namespace pcapng {
inline constexpr std::uint32_t section_header = 0x0A0D0D0A, interface_description = 1,
                               obsolete_packet = 2, simple_packet = 3, enhanced_packet = 6;
inline constexpr std::uint32_t byte_order_magic = 0x1A2B3C4D;
inline constexpr std::uint16_t if_tsresol = 9, if_tsoffset = 14;
inline constexpr std::size_t block_overhead = 12;  // Its type, and its length at both ends.
}  // namespace pcapng

class PcapngReader final : public CaptureReader {
public:
    // Given the file's first 12 bytes or more.
    static bool can_read(Bytes start);

    explicit PcapngReader(CaptureInput& input);

    bool next(CaptureRecord& record) override;
    bool has_record() const override;
    const CaptureInput::Block& block() const override { return input_.block(); }

private:
    struct Interface {
        int datalink = 0;
        std::uint32_t snapshot_length = 0;  // 0 for no limit.
        std::uint64_t ticks_per_second = 1'000'000;
        std::uint64_t offset_seconds = 0;
    };

    bool take_block(std::uint32_t& type, Bytes& body);
    bool read_section(Bytes body);
    bool read_interface(Bytes body);
    bool read_option(std::uint16_t code, Bytes value, Interface& source);
    bool read_packet(std::uint32_t type, Bytes body, CaptureRecord& record);

    CaptureInput& input_;
    std::vector<Interface> interfaces_;  // Of the present section.
    bool has_link_ = false;
    Time latest_{};  // A simple packet block has no time of its own.
};

}  // namespace fyke

// A frame as a port hands it over.
#pragma once

#include <cstdint>

#include "engine/base/bytes.h"
#include "engine/base/time.h"

namespace fyke {

enum class LinkType : std::uint8_t {
    ethernet,
    raw_ip,           // Either version.
    loopback,         // BSD: an address family, in either byte order.
    linux_cooked,     // SLL
    linux_cooked_v2,  // SLL2
    ppp,              // With or without the address and control bytes.
    cisco_hdlc,
};

struct Frame {
    Bytes bytes{};
    std::uint32_t wire_length = 0;  // More than bytes.size() if the capture cut the frame short.
    Time time{};
    LinkType link = LinkType::ethernet;
    bool is_overloaded = false;   // Its port has shed or lost frames within the last second.
    std::uint16_t port_pair = 0;  // Which inline pair or listening port it came through.
    std::uint8_t inlet = 0;       // Inline, a bit for the port that it came in by; otherwise 0.
    bool is_excess = false;       // Its port asks for it to be shed.
    bool is_missteered = false;   // A fragment that went to another worker than its flow's.
    bool has_offloaded_checksum = false;  // Its TCP or UDP checksum is yet to be filled in.
    std::uint64_t number = 0;  // In its capture, from 1. With 0, the pipeline does the counting.
};

}  // namespace fyke

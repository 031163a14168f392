// IP and transport headers. Nothing is read past the end of the bytes given.
#pragma once

#include "engine/base/result.h"
#include "engine/packet/defect.h"
#include "engine/packet/link.h"
#include "engine/packet/packet.h"

namespace fyke {

// Fills a fresh `packet` from IP bytes. A fragment is decoded no further than its IP header.
Result<void, Defect> decode_packet(const Carried& ip, Packet& packet) noexcept;

// Turns the fragment that completed a datagram into the whole packet.
Result<void, Defect> decode_reassembled(Bytes datagram, Packet& packet) noexcept;

// Whether the IPv4 header has an option of this type; -1 asks for any option.
bool has_ip_option(const Packet& packet, int type) noexcept;

// Of a TCP segment; 0 if it has none.
std::uint32_t tcp_timestamp(const Packet& packet) noexcept;

// The maximum segment size that a TCP segment states; negative if it states none.
int tcp_mss(const Packet& packet) noexcept;

}  // namespace fyke

// Evidence for Wireshark: each alert's frame, with its `fast` line as the comment (Tuexen and
// others, "PCAP Now Generic (pcapng) Capture File Format").
#pragma once

#include <string>
#include <string_view>

#include "daemon/log/formats/log_piece.h"
#include "daemon/log/logged_alert.h"
#include "daemon/log/times.h"

namespace fyke {

// Opens a section whose one interface has this link type.
std::string pcapng_section(std::uint64_t link_type);
std::string pcapng_packet(const LoggedAlert& alert);

bool is_pcapng(std::string_view start);

// Whether a whole block of an interface or a packet opens `text`.
bool is_pcapng_block(std::string_view text);

// Reads what those wrote. `link_type` is kept from one block to the next.
LogPiece take_pcapng(std::string_view text, Supply supply, std::uint32_t& link_type,
                     LoggedAlert& alert);

}  // namespace fyke

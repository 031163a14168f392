// Snort's binary format. An alert is an event record, and then records of extra data and of its
// packet. It is written with the event types that Barnyard2 reads, and read with any.
#pragma once

#include <string>
#include <string_view>

#include "daemon/log/formats/log_piece.h"
#include "daemon/log/logged_alert.h"

namespace fyke {

std::string unified2_records(const LoggedAlert& alert, std::uint32_t event_id);

// From the first five bytes.
bool is_unified2(std::string_view start);

// Whether a whole event opens `text`, and no damage follows it.
bool is_unified2_event(std::string_view text);

// Damage reaches to the next thing that looks like an event.
LogPiece take_unified2(std::string_view text, Supply supply, LoggedAlert& alert);

}  // namespace fyke

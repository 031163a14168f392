// The name that Zeek, Suricata and Wireshark all give a flow (Kreibich, "Community ID Flow
// Hashing", version 1), with seed 0.
#pragma once

#include <string>

#include "daemon/log/logged_alert.h"

namespace fyke {

// Empty if the alert lacks what goes into it, as that of a fragment does.
std::string community_id(const LoggedAlert& alert);

}  // namespace fyke

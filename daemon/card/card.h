// The transport to a card. There is one circuit for all the workers, and it is set up for the
// newest rules that are still in use. During a reload the old rules' transports are therefore
// displaced, and if the new rules are given up, the card is set up for the old ones again.
#pragma once

#include <chrono>

#include "daemon/card/xdma.h"

namespace fyke {

// A fault of one transport is a fault of all, and the next to be opened opens the card afresh.
// `deadline` is as CardSession has it.
OpenTransport share_card(OpenCard open, std::chrono::milliseconds deadline);

}  // namespace fyke

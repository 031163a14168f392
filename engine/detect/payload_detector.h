// Tries raw rules on a packet's payload, or on a reassembled TCP stream.
//
// In a stream a rule counts its offsets from the start of a turn, and a match that has begun goes
// on when the other side has spoken. So a rule has an evaluation for each turn.
#pragma once

#include "engine/detect/detection_context.h"

namespace fyke {

void detect_in_payload(DetectionContext& context, const Payload& payload, const Scans& scans);

}  // namespace fyke

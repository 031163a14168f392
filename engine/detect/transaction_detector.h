// Tries rules on the updates of a transaction. A rule fires once in each direction of one, so that
// segmentation makes no difference.
#pragma once

#include "engine/detect/detection_context.h"

namespace fyke {

void detect_in_update(DetectionContext& context, const TxUpdate& update, const Scans& scans);

}  // namespace fyke

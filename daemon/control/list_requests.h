// `fyke ctl add` and `fyke ctl remove`. The request has the dataset's name and the entry, both in
// base64, since they may hold blanks.
#pragma once

#include "daemon/control/protocol.h"
#include "daemon/settings/datasets.h"

namespace fyke {

ControlReply change_dataset(const Datasets& datasets, const ControlRequest& request);

}  // namespace fyke

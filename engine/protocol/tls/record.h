// The `tls` and `quic` objects of records.
#pragma once

#include "engine/protocol/describe.h"

namespace fyke::tls {

void describe_tls(const Transaction& transaction, RecordWriter& out);
void describe_quic(const Transaction& transaction, RecordWriter& out);

}  // namespace fyke::tls

// A DNS message as version 3 of EVE's `dns` object has it.
#pragma once

#include "engine/protocol/describe.h"

namespace fyke::dns {

void describe_record(const Transaction& transaction, RecordWriter& out);

}  // namespace fyke::dns

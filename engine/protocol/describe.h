// A protocol's part of a record, from what the protocol declares.
#pragma once

#include "engine/protocol/file/file.h"
#include "engine/protocol/protocols.h"
#include "engine/protocol/record_writer.h"

namespace fyke {

// The objects that tell of a transaction, such as `http`.
void describe(const Transaction& transaction, RecordWriter& out);

// Within the protocol's object: each of its fields that has an EVE key.
void describe_fields(const Transaction& transaction, RecordWriter& out);

// A number by its name, or else in decimal, so that a key's values have one type.
void describe_named(std::string_view key, std::int64_t number, std::span<const NamedValue> names,
                    RecordWriter& out);

// The members of `fileinfo`, or of an item of `files`. The update has a named file.
void describe_file(const TxUpdate& update, bool is_cut_off, RecordWriter& out);

}  // namespace fyke

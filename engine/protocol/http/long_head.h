// A response's head that outgrows its limit. Mostly it is no head at all, but a stream that follows
// a status line, or that only mentions one. A client may still wait for the blank line.
#pragma once

#include <optional>
#include <string_view>

#include "engine/base/byte_store.h"

namespace fyke {

// Takes out the lines that are no headers, to leave at most `room` bytes. If `is_doubtful`, which
// no browser would take for a head, all but the headers that describe the body may go. None if
// that is not enough.
std::optional<ByteStore> shorten_head(std::string_view text, std::size_t room, bool is_doubtful,
                                      Pool& pool);

}  // namespace fyke

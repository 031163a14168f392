// Decodes the header blocks of one direction (RFC 7541), with its memory drawn from the pool.
#pragma once

#include <optional>

#include "engine/base/bytes.h"
#include "engine/base/pool.h"
#include "engine/protocol/text/headers.h"

namespace fyke::http2 {

class HpackDecoder {
public:
    enum class Fault : std::uint8_t { none, malformed, table_too_large, memory };

    // If blocks have been missed, the table starts with empty entries in place of theirs. Entries
    // are numbered from the newest, so those that come later are found as usual.
    HpackDecoder(Pool& pool, bool has_missed_blocks);
    HpackDecoder(const HpackDecoder&) = delete;
    HpackDecoder& operator=(const HpackDecoder&) = delete;
    ~HpackDecoder();

    // Takes from the front of `bytes`. The header lasts until the next call. Call it until there is
    // none.
    std::optional<Header> next(Bytes& bytes);
    void end_block();

    // After a fault, nothing more is decoded.
    Fault fault() const noexcept { return fault_; }

private:
    struct Library;

    std::optional<Header> inflate(Bytes& bytes, bool ends_block);

    Pooled<Library> library_;
    Fault fault_ = Fault::none;
};

}  // namespace fyke::http2

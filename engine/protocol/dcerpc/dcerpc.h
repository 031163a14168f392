// Connection-oriented DCE/RPC (The Open Group, C706, chapter 12), over TCP or an SMB pipe: which
// interface and operation each call is for, and its stub data with the fragments joined.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "engine/protocol/framer.h"
#include "engine/protocol/record_writer.h"

namespace fyke::dcerpc {

extern const FieldSpec fields[9];

// Of the pipe that a call came through. 0 for any other message.
std::uint8_t smb_version_of(const Message& message) noexcept;

// The extent of a PDU, from its start.
Extent measure_pdu(Bytes start) noexcept;

bool is_bind(Bytes pdu) noexcept;

// The members of a record's `dcerpc`. Each PDU is empty, or has at least its common header. `bind`
// is the latest before the request.
void describe_call(Bytes asked, Bytes answer, Bytes bind, RecordWriter& out);

class Association {
public:
    explicit Association(Pool& pool, std::uint8_t smb_version = 0)
        : contexts_(&pool), stubs_{ByteStore(pool), ByteStore(pool)}, smb_version_(smb_version) {}

    void parse(const Pdu& pdu, ParserContext& context);
    void close(Direction direction, ParserContext& context);
    bool is_idle(Direction direction) const noexcept { return stubs_[direction].empty(); }

private:
    struct Context {
        std::uint16_t id = 0;
        std::uint16_t version = 0;
        std::array<std::uint8_t, 16> interface {};
        bool little_endian = false;
    };

    void bind(Bytes pdu, ParserContext& context);
    void call(const Pdu& whole, ParserContext& context);

    std::pmr::vector<Context> contexts_;
    EachWay<ByteStore> stubs_;  // Of a call in several fragments.
    EachWay<TransactionId> open_calls_{};
    std::uint16_t context_id_ = 0;
    std::uint16_t operation_ = 0;  // Of the last request, which a response answers.
    std::uint8_t smb_version_;
};

}  // namespace fyke::dcerpc

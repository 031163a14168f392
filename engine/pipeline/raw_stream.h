// The latest bytes of one direction of a TCP connection. Raw rules read them, parsers borrow them,
// and retransmissions are compared with them, so a byte is copied only once.
#pragma once

#include "engine/base/pool_vector.h"
#include "engine/detect/input.h"
#include "engine/protocol/app_layer.h"
#include "engine/protocol/window.h"

namespace fyke {

// Each `to_compare` is how many of the last bytes must be kept, whether or not rules need them.
class RawStream {
public:
    explicit RawStream(Pool& pool) noexcept : window_(pool) {}

    Bytes kept() const noexcept { return window_.bytes(); }
    std::int64_t end() const noexcept { return window_.end(); }

    // The bytes that the next scan overlaps, the room that `more` will be copied to, and the turns.
    void prefetch(std::size_t overlap, std::size_t more) const noexcept {
        const Bytes last = kept().last(std::min(kept().size(), overlap));
        if (!last.empty()) fyke::prefetch(last.data(), last.size() + more);
        turns_.prefetch(1);
    }

    // What rules may still need, with its turns. A turn is what one side sends before the other
    // speaks.
    Payload payload() const noexcept {
        Payload all;
        describe(all, start_);
        return all;
    }

    // Rules have no more use for the bytes so far, since their message has ended.
    void restart(std::size_t to_compare) noexcept;
    // The same for Snort's rules. Suricata's go on, unless the message was too long for a command.
    void end_command(std::size_t to_compare) noexcept;
    void acknowledge(std::size_t to_compare) noexcept {
        if (start_ == end()) window_.keep(to_compare);
    }

    // The next bytes start a turn. A match that has begun goes on into it.
    void start_turn(Pool& pool);

    void skip(std::int64_t count) noexcept;

    // Adds the next bytes, and returns its own copy of them for a parser to borrow.
    Bytes append(Bytes bytes, std::size_t to_compare, ParserContext& context);

    // Adds to `payloads` all that was appended since the last time, if anything was. The parser
    // shows its part first.
    Payload* show(Direction direction, std::size_t to_compare, AppLayer& app,
                  ParserContext& context, std::vector<Payload>& payloads);

private:
    void describe(Payload& payload, std::int64_t from) const noexcept;

    Window window_;
    std::int64_t start_ = 0;
    PoolVector<std::int64_t> turns_;      // Payloads borrow these, so none is ever written over.
    std::uint32_t earlier_commands_ = 0;  // Their bytes, from `start_` on.
    ServiceId scanned_as_ = no_service;
    bool starts_ = true;
};

}  // namespace fyke

// Puts IP fragments together (RFC 791, and RFC 8200, section 4.5).
//
// Senders use an ID again, and a datagram that lost a fragment may then still be waiting. Some
// receivers have let go of it, and others mix its fragments with the new ones (RFC 4963). So a
// fragment that comes long after the last begins a new generation, and goes into the older ones
// too. An older one gives way only if whole datagrams have passed it by, since receivers let go
// then.
#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <span>
#include <vector>

#include "engine/base/tally.h"
#include "engine/flow/flow_table.h"
#include "engine/flow/pieces.h"
#include "engine/packet/defect.h"
#include "engine/packet/frame.h"
#include "engine/packet/packet.h"

namespace fyke {

FlowKey datagram_key(const Packet& fragment, Scope scope) noexcept;

class Defragmenter {
public:
    struct Options {
        std::size_t most_datagrams = 0;
        std::size_t most_bytes = 0;
        Duration timeout{};
        std::uint64_t seed = 0;
        bool refuse_conflicts = false;  // Otherwise the bytes that came first win.
    };

    enum class Kind { taken, conflict, malformed, over_limit };

    // All bytes that are handed out last while the pool pins freed blocks.
    struct Whole {
        Bytes datagram{};
        std::uint8_t protocol = 0;  // As the first fragment gave it.
        bool is_mixed = false;     // Of several generations, so only its checksum can vouch for it.
        bool is_leftover = false;  // Its older bytes have been part of another whole datagram.
    };

    struct Answer {
        Kind kind = Kind::taken;
        Defect defect{};                  // If malformed.
        std::span<const Whole> wholes{};  // Until the next call.
    };

    // Some bytes of a datagram that never became whole.
    struct Remnant {
        Packet fragment{};  // Its headers are those of a fragment, and its payload the bytes.
        Time time{};
        bool follows_another = false;  // Of the same datagram.
    };

    Defragmenter(Pool& pool, const Options& options, Tally& tally);

    Answer add(const Packet& fragment, const Frame& frame, Scope scope, Time now);

    // Whether a full table gives up its oldest datagram, or refuses the new one.
    void set_making_room(bool makes_room) noexcept { makes_room_ = makes_room; }

    void expire(Time now) {
        while (Table::Entry* expired = table_.expired(now)) abandon(*expired);
    }

    // Gives up on a datagram that is still incomplete. False if there is none.
    bool abandon_any();

    // Of all that were given up. The caller clears it.
    std::vector<Remnant>& remnants() noexcept { return remnants_; }

private:
    // What a receiver holds that has forgotten all fragments before some point.
    struct Generation {
        explicit Generation(Pool& pool) : pieces(pool) {}

        bool is_reshaped_by(const Packet& fragment, std::int64_t end) const noexcept;
        bool is_whole() const noexcept { return size == static_cast<std::int64_t>(pieces.size()); }
        void restart() noexcept;

        Pieces pieces;
        std::optional<std::int64_t> size;  // Known from the last fragment.
        std::optional<std::uint8_t> protocol;
        std::uint64_t way = 0;  // Of its first fragment to come.
        unsigned outlived = 0;  // So many later datagrams have become whole.
        bool is_uneven = false;
        bool is_contradicted = false;  // By a later generation.
        bool is_leftover = false;      // All of its bytes are, or will be, inspected as another's.
    };

    struct Datagram {
        Datagram(Pool& pool, const Packet& fragment);

        std::size_t weight() const noexcept;

        std::pmr::list<Generation> generations;  // The oldest first.
        ByteStore header;
        Packet model;
        Time last_time{};
        std::uint64_t last_serial = 0;
        bool has_ended = false;  // The latest fragment has completed its generation.
    };
    using Table = FlowTable<Datagram>;

    Table::Entry* find_or_start(const Packet& fragment, Scope scope, Time now);
    void age(Datagram& datagram, Time now);
    bool make_room(Datagram& datagram);
    void take(Datagram& datagram, const Packet& fragment, Bytes bytes, std::uint64_t way);
    void complete(Generation& generation, const Generation& newest);
    void abandon(Table::Entry& entry);
    void keep_remnants(const Datagram& datagram, Pieces& pieces, std::size_t first);

    Pool& pool_;
    Options options_;
    Tally& tally_;
    Table table_;
    std::vector<Whole> wholes_;
    std::vector<Remnant> remnants_;
    std::uint64_t serial_ = 0;  // Of the latest fragment.
    std::size_t weight_ = 0;
    bool makes_room_ = true;
};

}  // namespace fyke

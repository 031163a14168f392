// Puts IP fragments together (RFC 791, and RFC 8200, section 4.5).
#pragma once

#include <cstdint>
#include <optional>

#include "engine/base/limit.h"
#include "engine/flow/flow_table.h"
#include "engine/flow/pieces.h"
#include "engine/packet/defect.h"
#include "engine/packet/packet.h"

namespace fyke {

// Fragments belong together only if they also share `vlan` and `port_pair`.
FlowKey datagram_key(const Packet& fragment, std::uint16_t vlan, std::uint16_t port_pair) noexcept;

class Defragmenter {
public:
    struct Options {
        std::size_t most_datagrams = 0;
        Duration timeout{};
        std::uint64_t seed = 0;
        bool refuse_conflicts = false;  // Otherwise the bytes that came first win.
    };

    enum class Kind { held, complete, conflict, malformed, over_limit };

    struct Answer {
        Kind kind = Kind::held;
        Defect defect{};            // If malformed.
        Bytes datagram{};           // If complete. Lasts while the pool pins freed blocks.
        std::uint8_t protocol = 0;  // If complete: as the first fragment gave it.
    };

    Defragmenter(Pool& pool, const Options& options, Tally& tally);

    Answer add(const Packet& fragment, std::uint16_t vlan, std::uint16_t port_pair, Time now);

    // Gives up on every datagram that is still incomplete.
    void abandon_all();

private:
    struct Datagram {
        explicit Datagram(Pool& pool) : pieces(pool) {}

        Pieces pieces;
        std::optional<std::int64_t> size;  // Known from the last fragment.
        std::optional<std::uint8_t> protocol;
    };
    using Table = FlowTable<Datagram>;

    Table::Entry* find_or_start(const FlowKey& key, Time now);
    Answer complete(Table::Entry& entry);
    void abandon(Table::Entry& entry);

    Pool& pool_;
    Options options_;
    Tally& tally_;
    Table table_;
};

}  // namespace fyke

// What all parsers have in common: bytes in order go in, and updates of transactions come out. A
// parser gives the same fields however its input is segmented.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "engine/base/byte_store.h"
#include "engine/base/tally.h"
#include "engine/base/time.h"
#include "engine/protocol/charsets.h"
#include "engine/protocol/file/options.h"
#include "engine/protocol/transaction.h"

namespace fyke {

struct Protocol;

struct ParserOptions {
    std::size_t window = 0;
    AnomalySet tested_events = 0;  // By rules.
    std::size_t longest_head = 0;
    std::size_t most_decompressed = 0;  // From one packet of the usual size.
    bool previews = false;              // Show heads before they end.
    bool joins_heads = false;           // Keep a body's head before it.

    // A parser may leave out what no rule reads.
    bool wants_bodies = true;
    bool wants_files = true;
    bool wants_forms = true;
    FileOptions files{};
    std::span<const FieldSpec* const> fields_read{};  // By rules, in the order of their addresses.

    // Of what is wanted above, the part that rules read. The rest is for logs alone.
    struct {
        bool bodies = true;
        bool files = true;
        bool file_facts = true;
        std::bitset<128> file_services{};
    } for_rules{};

    std::bitset<128> logged{};  // The services whose transactions logs tell of.

    bool wants_any(std::span<const FieldSpec> fields) const noexcept {
        const auto first = std::ranges::lower_bound(fields_read, fields.data());
        return first != fields_read.end() && std::less{}(*first, fields.data() + fields.size());
    }
};

// A connection that a parser has seen its flow agree on. Whoever names the port is the one to
// listen.
struct ExpectedFlow {
    const Protocol* protocol = nullptr;
    std::uint16_t port = 0;
    MessageRef<> note{};  // For its parser.
};

// Where a parser gets memory and puts its results, for the length of one packet.
struct ParserContext {
    Pool& pool;
    Pool& record_pool;  // For all that only logs need.
    const ParserOptions& options;
    Tally& tally;
    Charsets& charsets;
    std::vector<TxUpdate>& updates;
    TransactionId& last_transaction;  // The flow's.

    std::size_t first_update = updates.size();  // Of this packet.
    ServiceId service = no_service;             // These three are stamped on each update.
    std::uint8_t reading = 0;
    bool is_replay = false;

    bool saw_start = false;       // The connection was not picked up.
    bool is_two_sided = false;    // Both of its directions pass the sensor.
    bool is_overloaded = false;   // See Frame.
    Time time{};                  // Of the packet.
    Bytes stream{};               // The end of the TCP stream, which a parser may borrow,
    std::int64_t stream_end = 0;  // and its length so far.
    std::size_t compressed = 0;
    std::size_t decompressed = 0;
    ExpectedFlow expected{};
    std::vector<Transaction>* transactions = nullptr;  // For the logs.
    bool is_logging = true;  // Not while a parser tries another reading of its own.

    TransactionId start_transaction() noexcept { return ++last_transaction; }

    // A jumbo frame, or a segment that fills a gap, brings several packets' worth at once.
    std::size_t packets_worth() const noexcept { return 1 + compressed / 1500; }

    // What keeps a packet from expanding to so many bytes, if anything does. All that a burst
    // expands to is held at once, so only `spare` is sure of room. Under overload, the time is
    // better spent on other packets.
    std::optional<Limit> shortage(std::size_t expanded, std::size_t spare) const noexcept {
        if (expanded > spare && !pool.can_meet(Need::huge)) return Limit::memory;
        const bool is_costly = expanded > fixed_limit::small_inflation * packets_worth();
        return is_overloaded && is_costly ? std::optional(Limit::decompressed) : std::nullopt;
    }

    // The result lasts until the next update.
    TxUpdate& show(TxUpdate update) {
        update.service = service;
        update.reading |= reading;
        update.is_replay = is_replay;
        return updates.emplace_back(std::move(update));
    }

    // Logs tell only of the usual reading.
    bool is_logged() const noexcept {
        return options.logged[service] && reading == 0 && !is_replay && is_logging;
    }

    // Needs is_logged().
    void log(Transaction transaction) {
        transaction.service = service;
        transactions->push_back(std::move(transaction));
    }

    // The parser is about to forget a transaction, so its record is to be written as it stands.
    void log_forgotten(TransactionId id) {
        if (is_logged()) log({.id = id, .is_complete = true});
    }

    Pool& pool_for(bool is_for_rules) const noexcept { return is_for_rules ? pool : record_pool; }

    // Whether to take on more. What logs must do without is counted.
    bool has_room(bool is_for_rules) noexcept {
        if (is_for_rules || record_pool.can_meet(Need::extra)) return true;
        tally.count(Limit::record_memory);
        return false;
    }
    bool has_room_for_logs() noexcept { return has_room(false); }

    // For a message that is a transaction by itself, and has just been shown.
    void log_alone(const TxUpdate& shown) {
        if (!is_logged() || !shown.message) return;
        Transaction transaction = Transaction::of(shown);
        transaction.id = shown.id;
        transaction.direction = shown.direction;
        transaction.is_complete = true;
        log(std::move(transaction));
    }

    // Every direction of a transaction that has been shown must be ended, after its children.
    void end_transaction(TransactionId id, Direction direction) {
        if (updates.size() == first_update || updates.back().id != id ||
            updates.back().direction != direction)
            show({.id = id, .direction = direction, .is_blank = true});
        updates.back().ends = true;
    }

    // How many earlier bytes of a growing buffer to keep.
    std::size_t window() const noexcept {
        return pool.can_meet(Need::huge) ? options.window
                                         : std::min(options.window, fixed_limit::small_window);
    }

    // How many bytes of `stream` lie before `bytes`, if they are part of it.
    std::optional<std::size_t> place_of(Bytes bytes) const noexcept {
        const auto place = reinterpret_cast<std::uintptr_t>(bytes.data()) -
                           reinterpret_cast<std::uintptr_t>(stream.data());
        return place < stream.size() ? std::optional(place) : std::nullopt;
    }
};

class Parser;

// What goes on where a parser has handed over.
struct Successor {
    const Protocol* protocol = nullptr;
    Pooled<Parser> parser{};  // Unless a new one will do.
    Bytes unparsed{};         // Without a protocol: what it took from the client in vain.
};

class Parser {
public:
    virtual ~Parser() = default;

    // Returns what it did not take, which is nothing unless it has just handed over.
    virtual Bytes feed(Direction direction, Bytes bytes, ParserContext& context) = 0;

    // Before any bytes: what the flow that expected this one has to tell.
    virtual void take_note(const MessageRef<>& /*note*/) {}

    // For a protocol that runs over UDP.
    virtual void feed_datagram(Direction /*direction*/, Bytes /*payload*/,
                               ParserContext& /*context*/) {}

    // Takes ciphertext from the front of `bytes`, and returns the rest, which is to be fed.
    virtual Bytes skip_ciphertext(Direction /*direction*/, Bytes bytes) noexcept { return bytes; }

    // How many of the next bytes it would take so, without a look at them.
    virtual std::uint64_t ciphertext_ahead(Direction /*direction*/) const noexcept { return 0; }

    // Starts fetching into the cache what the parser points to.
    virtual void prefetch(Direction /*direction*/) const noexcept {}

    // The packet has no more: show what has gathered.
    virtual void pause(Direction /*direction*/, ParserContext& /*context*/) {}

    // The context's `stream` is about to go: copy what was borrowed from it.
    virtual void own(Direction /*direction*/) {}

    // `count` bytes were lost.
    virtual void gap(Direction direction, std::int64_t count, ParserContext& context) = 0;

    // The sender has finished.
    virtual void close(Direction direction, ParserContext& context) { gap(direction, 0, context); }

    // Whether the sender has ended its message. If not, the other side's speaking interrupts it.
    virtual bool is_between_messages(Direction /*direction*/) const noexcept { return false; }

    // Whether the next byte is known to lie within a PDU, whose start raw rules are shown.
    virtual bool is_within_pdu(Direction /*direction*/) const noexcept { return false; }

    // Whether rules read anything that it has parsed.
    virtual bool makes_updates() const noexcept { return true; }

    // Whether a new parser would do just as well.
    virtual bool is_idle() const noexcept { return false; }

    // After STARTTLS, CONNECT or an upgrade, the connection speaks something else.
    bool has_handed_over() const noexcept { return handed_over_; }

    // Then, if it knows what that is. Otherwise the service is found anew.
    virtual Successor take_successor() noexcept { return {}; }

    // Both sides have switched to encryption.
    bool is_encrypted() const noexcept { return is_encrypted_; }

protected:
    void hand_over() noexcept { handed_over_ = true; }
    void set_encrypted(bool is_encrypted) noexcept { is_encrypted_ = is_encrypted; }

private:
    bool handed_over_ = false;
    bool is_encrypted_ = false;
};

// Removes and returns up to `count` bytes from the front of `bytes`.
inline Bytes take_front(Bytes& bytes, std::uint64_t count) noexcept {
    const Bytes front = bytes.first(count < bytes.size() ? count : bytes.size());
    bytes = bytes.subspan(front.size());
    return front;
}

// Likewise, up to and including the first line feed.
inline Bytes take_line(Bytes& bytes) noexcept {
    const std::size_t end = as_text(bytes).find('\n');
    return take_front(bytes, end == std::string_view::npos ? end : end + 1);
}

// Likewise, up to the next line that starts with `mark`.
inline Bytes take_lines_before(Bytes& bytes, char mark) noexcept {
    const std::array start{'\n', mark};
    const std::size_t end = as_text(bytes).find(start.data(), 0, start.size());
    return take_front(bytes, end == std::string_view::npos ? end : end + 1);
}

}  // namespace fyke

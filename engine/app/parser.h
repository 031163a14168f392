// What all application parsers have in common: bytes in order go in, sections come out. A parser
// gives the same buffers however its input is cut.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/app/charsets.h"
#include "engine/app/section.h"
#include "engine/base/limit.h"
#include "engine/base/pool.h"

namespace fyke {

struct AppOptions {
    std::size_t window = 0;
    std::size_t longest_head = 0;
    std::size_t most_decompressed = 0;  // From one packet of the usual size.
    bool previews = false;              // Show heads before they end.
    bool joins_heads = false;           // Show a body behind its head too.
    BufferSet wanted = ~BufferSet{0};   // A parser may leave out the others.
};

// Where a parser gets memory and puts its results, for the length of one packet.
struct AppContext {
    Pool& pool;
    const AppOptions& options;
    Tally& tally;
    std::vector<Section>& sections;
    Charsets& charsets;
    std::size_t compressed = 0;
    std::size_t decompressed = 0;
    std::uint16_t announced_port = 0;  // Set by FTP: a data connection will come to this port.
    Bytes message{};                   // The end of the raw message, which a parser may borrow.
    bool saw_start = false;            // The connection was not picked up.
    bool is_two_sided = false;         // Both of its directions pass the sensor.

    // How many earlier bytes of a growing buffer to keep.
    std::size_t window() const noexcept {
        return pool.can_meet(Need::huge) ? options.window
                                         : std::min(options.window, fixed_limit::small_window);
    }

    // How many bytes of the message lie before `bytes`, if they are part of it.
    std::optional<std::size_t> place_of(Bytes bytes) const noexcept {
        const auto place = reinterpret_cast<std::uintptr_t>(bytes.data()) -
                           reinterpret_cast<std::uintptr_t>(message.data());
        return place < message.size() ? std::optional(place) : std::nullopt;
    }

    bool wants(BufferSet any_of) const noexcept { return (options.wanted & any_of) != 0; }
};

class Parser {
public:
    virtual ~Parser() = default;

    // Returns what it did not take, which is nothing unless it has just handed over.
    virtual Bytes feed(Direction direction, Bytes bytes, AppContext& context) = 0;

    // Starts fetching into the cache what the parser points to.
    virtual void prefetch(Direction /*direction*/) const noexcept {}

    // The packet has no more: show what has gathered.
    virtual void pause(Direction /*direction*/, AppContext& /*context*/) {}

    // The raw message is about to go: copy what was borrowed from it.
    virtual void own(Direction /*direction*/) {}

    // `count` bytes were lost.
    virtual void gap(Direction direction, std::int64_t count, AppContext& context) = 0;

    // The sender has finished.
    virtual void close(Direction direction, AppContext& context) { gap(direction, 0, context); }

    // Whether the sender has ended its message. If not, the other side's speaking interrupts it.
    virtual bool is_between_messages(Direction /*direction*/) const noexcept { return false; }

    // Whether the next byte is known to lie within a PDU, whose start raw rules are shown.
    virtual bool is_within_pdu(Direction /*direction*/) const noexcept { return false; }

    // Whether rules read anything that it has parsed.
    virtual bool makes_sections() const noexcept { return true; }

    // Whether a new parser would do just as well.
    virtual bool is_idle() const noexcept { return false; }

    // After STARTTLS, CONNECT or an upgrade, the connection speaks something else.
    bool has_handed_over() const noexcept { return handed_over_; }

protected:
    void hand_over() noexcept { handed_over_ = true; }

private:
    bool handed_over_ = false;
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

}  // namespace fyke

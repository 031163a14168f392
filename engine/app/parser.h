// What all application parsers have in common: bytes in order go in, sections come out. A parser
// gives the same buffers however its input is cut.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/app/section.h"
#include "engine/base/limit.h"
#include "engine/base/pool.h"

namespace fyke {

struct AppOptions {
    std::size_t window = 0;
    std::size_t longest_head = 0;
    std::size_t most_decompressed = 0;  // From one packet.
    bool previews = false;              // Show heads before they end.
    BufferSet wanted = ~BufferSet{0};   // A parser may leave out the others.
};

// Where a parser gets memory and puts its results, for the length of one packet.
struct AppContext {
    Pool& pool;
    const AppOptions& options;
    Tally& tally;
    std::vector<Section>& sections;
    std::size_t decompressed = 0;
    std::uint16_t announced_port = 0;  // Set by FTP: a data connection will come to this port.
    Bytes message{};                   // The end of the raw message, which a parser may borrow.
    bool saw_start = false;            // The connection was not picked up.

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

// A section is what one packet adds to a message, as rules see it: the unit of detection.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "engine/app/fields.h"
#include "engine/app/service.h"
#include "engine/flow/direction.h"

namespace fyke {

enum class Growth : std::uint8_t {
    complete,
    // More may come, but rules take the present end for the end: a raw TCP message.
    provisional,
    // More may come, and a test that depends on the end waits for it: a body.
    open,
};

// The part of a buffer that is still in memory.
struct View {
    Bytes bytes{};
    std::int64_t origin = 0;  // The offset of `bytes` in the buffer.
    std::uint32_t fresh = 0;  // How many at the end no earlier section has shown.
    Growth growth = Growth::complete;

    static View whole(Bytes bytes) noexcept {
        return {.bytes = bytes, .fresh = static_cast<std::uint32_t>(bytes.size())};
    }

    std::int64_t end() const noexcept { return origin + std::ssize(bytes); }
    bool grows() const noexcept { return growth != Growth::complete; }

    // The offsets lie within the view.
    Bytes between(std::int64_t from, std::int64_t to) const noexcept {
        return bytes.subspan(static_cast<std::size_t>(from - origin),
                             static_cast<std::size_t>(to - from));
    }

    // As though the buffer began at `start`, which is not past its end.
    View from(std::int64_t start) const noexcept {
        if (start <= origin) return {bytes, origin - start, fresh, growth};
        const Bytes rest = between(start, end());
        return {rest, 0, std::min(fresh, static_cast<std::uint32_t>(rest.size())), growth};
    }
};

enum class Stage : std::uint8_t {
    packet,   // One packet's payload, alone.
    message,  // Raw TCP: the reassembled stream.
    head,     // An HTTP start line and headers, or the whole of another protocol's PDU.
    body,
    file,  // An attachment, or some other decoding of a body.
    trailer,
};

// Which rules without a buffer option are tried on the `data` of a parsed section. They have all
// seen the same bytes on the wire, unless those were encoded; but not from this starting point.
enum class RawRules : std::uint8_t { none, anchored, all };

// Where receivers differ on what bytes mean, each reading has sections and rule state of its own.
// The usual one is 0.
namespace reading {
inline constexpr std::uint8_t of_stream = 7;  // These bits number the readings of a TCP stream.
inline constexpr std::uint8_t headless = 8;   // An HTTP response that is taken to be all body.
inline constexpr std::uint8_t decoding = 16;  // Another decoding of a body, which shares its head.
}  // namespace reading

struct Section {
    Stage stage = Stage::packet;
    Direction direction = Direction::to_server;
    Service service = Service::unknown;
    RawRules raw_rules = RawRules::none;
    bool starts = false;        // It is the first of its message, or of its file.
    bool is_preview = false;    // A head that has yet to end, shown so that it can be blocked.
    bool data_is_file = false;  // `data` is also the `file` buffer.
    bool is_early = false;      // A segment ahead of its turn, which a message will show again.
    bool is_replay = false;     // It brings a new reading up to date, and nothing alerts on it.
    std::uint8_t reading = 0;
    std::uint32_t segment = 0;  // In a message: how many bytes at its end are the packet's own.
    std::span<const std::int64_t> turns{};  // In a message: where each turn but the first starts.
    View data{};
    View with_head{};  // An HTTP body's `data` behind its head, if a rule reads that.
    View client_body{};
    const Fields* fields = nullptr;
    const Fields* request = nullptr;  // In HTTP, the request itself or the one being answered.

    std::int64_t turn_start() const noexcept { return turns.empty() ? 0 : turns.back(); }
};

// A growing buffer, of which only the end is kept.
class Window {
public:
    explicit Window(Pool& pool) noexcept : store_(pool) {}

    bool has_fresh() const noexcept { return fresh_ > 0; }
    std::int64_t end() const noexcept { return end_; }
    Bytes bytes() const noexcept { return store_.bytes(); }

    // The next view will show all bytes appended since the last, and `kept` before them.
    // `behind` says how many of the bytes that lie before `bytes` are the window's own last ones.
    // If that is all it needs, it borrows them, and own() must be called before they go.
    void append(Bytes bytes, std::size_t kept, std::optional<std::size_t> behind = {}) {
        if (fresh_ == 0 && store_.size() > kept) store_.drop_front(store_.size() - kept);
        if (behind >= store_.size())
            store_.borrow({bytes.data() - store_.size(), store_.size() + bytes.size()});
        else
            store_.append(bytes);
        fresh_ += static_cast<std::uint32_t>(bytes.size());
        end_ += std::ssize(bytes);
    }
    void own() { store_.own(); }

    // Starts an empty window with bytes that have been shown already, and that stay put.
    void start_with(Bytes shown) noexcept {
        store_.borrow(shown);
        end_ = std::ssize(shown);
    }

    View view(Growth growth) const noexcept {
        return {store_.bytes(), end_ - std::ssize(store_.bytes()), fresh_, growth};
    }

    View take_view(Growth growth) noexcept {
        const View taken = view(growth);
        fresh_ = 0;
        return taken;
    }

    // The same, and lets go of all but `kept` bytes if it is swollen.
    View take_view(Growth growth, std::size_t kept) {
        const View taken = take_view(growth);
        if (is_swollen(kept)) shrink(kept);
        return taken;
    }

    // One packet has brought much at once: by filling a gap, or by being decompressed.
    bool is_swollen(std::size_t kept) const noexcept {
        constexpr std::size_t largest_packet = 65536;
        return store_.size() > kept + largest_packet;
    }

    // For a window that may now lie idle: gives up the room that it holds for more.
    void shrink(std::size_t kept) {
        if (store_.size() > kept) store_.drop_front(store_.size() - kept);
        store_.shrink();
    }

    // Forgets what is kept, and passes over bytes that were never seen.
    void skip(std::int64_t count) noexcept {
        store_.clear();
        fresh_ = 0;
        end_ += count;
    }

    void restart() noexcept { skip(-end_); }

private:
    [[no_unique_address]] ByteStore store_;  // So that `fresh_` may fill its padding.
    std::uint32_t fresh_ = 0;
    std::int64_t end_ = 0;
};

}  // namespace fyke

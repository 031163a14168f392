// One direction of a TCP connection as raw rules see it: its latest bytes, and where its turns
// start. A turn is what one side sends before the other speaks.
#pragma once

#include "engine/app/application.h"
#include "engine/base/pool_vector.h"

namespace fyke {

class RawStream {
public:
    explicit RawStream(Pool& pool) noexcept : window_(pool) {}

    View view() const noexcept { return window_.view(Growth::provisional); }
    std::span<const std::int64_t> turns() const noexcept { return {turns_.begin(), turns_.end()}; }

    // Its bytes so far are of no more use, since their message has ended.
    void restart() noexcept;

    // The next bytes start a turn. A match that has begun goes on into it.
    void start_turn(Pool& pool);

    void skip(std::int64_t count) noexcept;

    // Adds the next bytes, and returns its own copy of them for a parser to borrow.
    Bytes append(Bytes bytes, AppContext& context);

    // Makes a section of all that was appended, ahead of those that were parsed from it. The last
    // `segment` bytes are the packet's own. Null if there is nothing new.
    const Section* show(Direction direction, std::size_t segment, Application& application,
                        AppContext& context);

private:
    Window window_;
    PoolVector<std::int64_t> turns_;  // Sections borrow these, so none is ever written over.
    std::uint32_t section_ = 0;       // The place that is held for the next section.
    Service scanned_as_ = Service::unknown;
    bool starts_ = true;
};

}  // namespace fyke

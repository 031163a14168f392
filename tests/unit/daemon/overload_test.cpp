// The guard in front of a simulated worker, whose clock counts microseconds.
#include "daemon/ports/live/overload.h"

#include <gtest/gtest.h>

#include <functional>

#include "tests/support/frames.h"

namespace fyke::testing {
namespace {

constexpr std::size_t ring = 2048;

struct Link {
    void arrive(std::size_t frames) {
        const std::size_t taken = std::min(frames, ring / weight - waiting);
        waiting += taken;
        lost += frames - taken;
        sent += frames;
    }

    // Returns how many frames left the queue, and lets the time pass that they took.
    std::size_t turn() {
        guard.observe(waiting * weight,
                      Time(std::chrono::hours(1) + std::chrono::microseconds(now)));
        const bool is_excess = guard.has_excess();
        const std::size_t count =
            std::min(waiting, is_excess ? wire_burst_size : guard.burst_limit());
        std::size_t admitted = 0;
        for (std::size_t i = 0; i < count; ++i)
            admitted += guard.admits({.bytes = as_bytes(frame)}, weight);
        guard.release(admitted, admitted * weight, is_excess);
        waiting -= count;
        lost += count - admitted;
        shed += is_excess ? admitted : 0;
        now += std::max<std::size_t>(admitted * (is_excess ? 1 : inspection_time), 1);
        return count;
    }

    // `sent_by` gives how many frames have been sent by a time.
    void run(std::size_t until, const std::function<std::size_t(std::size_t)>& sent_by) {
        for (; now < until; turn()) arrive(sent_by(now) - sent);
    }

    std::size_t inspection_time = 20;
    std::size_t weight = 1;
    std::string frame = ethernet(tcp({}, {}, "data"));
    OverloadGuard guard{ring, ring};
    std::size_t now = 0, waiting = 0, sent = 0, lost = 0, shed = 0;
};

TEST(OverloadGuard, ShedsASteadyFloodAndStillInspects) {
    for (const std::size_t times : {2UL, 10UL, 100UL}) {
        Link link{.inspection_time = 2 * times};
        link.run(2'000'000, [](std::size_t now) { return now / 2; });
        EXPECT_LT(link.lost, link.sent / 30) << times;
        EXPECT_GT(link.sent - link.lost - link.shed, link.sent / times / 3) << times;
    }
}

TEST(OverloadGuard, StaysOverloadedForASecondAfterItHasShed) {
    Link link;
    link.run(100'000, [](std::size_t now) { return now / 2; });
    const auto quiet = [sent = link.sent](std::size_t /*now*/) { return sent; };
    link.run(1'000'000, quiet);
    EXPECT_TRUE(link.guard.is_overloaded());
    link.run(1'200'000, quiet);
    EXPECT_FALSE(link.guard.is_overloaded());
}

TEST(OverloadGuard, IsOverloadedWhileListeningOnlyOnceItsQueueHasBeenFull) {
    OverloadGuard guard(ring, ring);
    const auto is_overloaded = [&](std::size_t waiting, int milliseconds) {
        guard.listen(waiting,
                     Time(std::chrono::hours(1) + std::chrono::milliseconds(milliseconds)));
        EXPECT_FALSE(guard.has_excess());
        return guard.is_overloaded();
    };
    EXPECT_FALSE(is_overloaded(ring * 7 / 8, 0));
    EXPECT_TRUE(is_overloaded(ring, 1));
    EXPECT_TRUE(is_overloaded(0, 900));
    EXPECT_FALSE(is_overloaded(0, 1100));
}

TEST(OverloadGuard, LosesNoMoreOfAFloodOfMergedSegments) {
    Link link{.weight = 9};
    link.run(2'000'000, [](std::size_t now) { return now / 2; });
    EXPECT_LT(link.lost, link.sent / 30);
}

TEST(OverloadGuard, ShedsFromTheFirstBurstThatWouldOverflow) {
    for (const std::size_t times : {10UL, 100UL}) {
        Link link{.inspection_time = 2 * times, .frame = ethernet(udp({}, 1, 2, "data"))};
        link.run(1'000'000, [](std::size_t now) { return std::min(now / 2, 2 * ring); });
        EXPECT_EQ(link.lost, 0) << times;
        EXPECT_GT(link.shed, 0) << times;
    }
}

TEST(OverloadGuard, DoesNotWaitLongForAWorkerThatOneBurstOverwhelms) {
    Link link{.inspection_time = 8000, .frame = ethernet(udp({}, 1, 2, "data"))};
    link.run(300'000, [](std::size_t now) { return now / 2; });
    EXPECT_GT(link.shed, ring);
}

TEST(OverloadGuard, InspectsAllThatWaitedWhileTheWorkerWasHeldUp) {
    Link link;
    link.run(1'000'000, [](std::size_t now) { return now / 100 + (now > 500'000 ? ring - 9 : 0); });
    EXPECT_EQ(link.lost + link.shed, 0);
}

// Reno: the window doubles until the first loss, then halves at each and grows by one a round.
TEST(OverloadGuard, SlowsATransferDownAndShedsNoneOfIt) {
    Link link;
    double window = 10;
    std::size_t recovered_at = 0;
    while (link.now < 5'000'000) {
        const std::size_t lost = link.lost;
        link.arrive(std::max(static_cast<std::size_t>(window), link.waiting) - link.waiting);
        window += static_cast<double>(link.turn()) / (recovered_at == 0 ? 1 : window);
        if (link.lost == lost || link.sent < recovered_at) continue;
        recovered_at = link.sent + static_cast<std::size_t>(window /= 2);
    }
    EXPECT_EQ(link.shed, 0);
    EXPECT_GT(link.sent, 240'000);
    EXPECT_LT(link.lost, link.sent / 200);
}

}  // namespace
}  // namespace fyke::testing

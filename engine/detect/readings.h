// The other readings of one direction of a TCP connection.
//
// The usual reading takes each byte as it first came. But most receivers take an urgent byte out of
// the stream (RFC 6093), and one that lost the last byte takes a keep-alive's garbage in its place.
// Each such byte is doubtful. The latest few are read in every combination, and older ones all one
// way or all the other. A new one makes the readings anew, from what the usual one has kept.
#pragma once

#include <list>
#include <optional>
#include <vector>

#include "engine/detect/raw_stream.h"

namespace fyke {

struct DoubtfulByte {
    std::int64_t offset = 0;                   // In the stream.
    std::optional<std::uint8_t> substitute{};  // Without one, it may be left out.
    std::int64_t peer_offset = 0;              // How much the other side had sent by then.
};

class Readings {
public:
    Readings(Pool& pool, Direction direction)
        : direction_(direction), doubts_(&pool), readings_(&pool) {}

    // `usual` has been shown, and ends at `next` in the stream. The byte may be yet to come.
    void doubt(const DoubtfulByte& doubtful, const RawStream& usual, std::int64_t next,
               const Application& application, AppContext& context);

    // Reads the fresh bytes of the usual reading's section, which end at `next`.
    void follow(const Section& usual, std::int64_t next, AppContext& context);

    void close(AppContext& context);

private:
    struct Reading {
        RawStream raw;
        std::optional<Application> application;  // Without one, only raw rules see it.
        std::uint8_t number = 0;
        std::size_t unchanged =
            0;  // A bit for each of the latest doubts that it takes as they came.
    };

    // Some of the usual reading: its bytes and turns, and where they lie in the stream.
    struct Stretch {
        View view;
        std::span<const std::int64_t> turns;
        std::int64_t base = 0;  // The offset in the stream at which the view's offsets start.
    };

    bool add(const DoubtfulByte& doubtful, std::int64_t oldest_kept, Tally& tally);
    void read(Reading& reading, const Stretch& stretch, std::int64_t from, std::int64_t to,
              bool is_replay, AppContext& context);
    void feed(Reading& reading, const Stretch& stretch, std::int64_t from, std::int64_t to,
              AppContext& context);
    void append(Reading& reading, Bytes bytes, AppContext& context) const;

    Direction direction_;
    Service service_ = Service::unknown;
    std::pmr::vector<DoubtfulByte> doubts_;  // By offset.
    std::pmr::list<Reading> readings_;
    std::int64_t next_ = 0;  // How far in the stream they have read.
    std::int64_t replayed_ = 0;
};

}  // namespace fyke

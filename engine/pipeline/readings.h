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

#include "engine/pipeline/raw_stream.h"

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

    // `usual` has been shown. The byte may be yet to come.
    void doubt(const DoubtfulByte& doubtful, const Payload& usual, const AppLayer& app,
               ParserContext& context, std::vector<Payload>& shown);

    // Reads what is new in the usual reading.
    void follow(const Payload& usual, ParserContext& context, std::vector<Payload>& shown);

    void close(ParserContext& context, bool is_silent = false);

private:
    struct Reading {
        RawStream raw;
        std::optional<AppLayer> app;  // Without one, only raw rules see it.
        std::uint8_t number = 0;
        std::size_t unchanged =
            0;  // A bit for each of the latest doubts that it takes as they came.
    };

    bool add(const DoubtfulByte& doubtful, std::int64_t oldest_kept, Tally& tally);
    void read(Reading& reading, const Payload& usual, std::int64_t from, std::int64_t to,
              ParserContext& context, std::vector<Payload>& shown);
    void feed(Reading& reading, const View& usual, std::int64_t from, std::int64_t to,
              ParserContext& context);
    void append(Reading& reading, Bytes bytes, ParserContext& context) const;

    Direction direction_;
    ServiceId service_ = no_service;
    std::pmr::vector<DoubtfulByte> doubts_;  // By offset.
    std::pmr::list<Reading> readings_;
    std::int64_t next_ = 0;  // How far in the stream they have read.
    std::int64_t replayed_ = 0;
};

}  // namespace fyke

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

// The latest bytes of a stream, and what its readings do not cover in them.
struct Untried {
    // Those of a reading that no parser follows are `hidden`, unless they are on the wire as it is.
    enum class Fields : std::uint8_t { read, plain_body, hidden };

    Direction direction = Direction::to_server;
    ServiceId service = no_service;
    View data{};
    std::span<const DoubtfulByte> doubts{};
    std::int64_t forgotten_to = -1;  // Any byte up to this one may have been doubtful too.
    Fields fields = Fields::read;
    bool lacks_combinations = false;
    bool is_crowded = false;   // With urgent bytes that the other side has not answered.
    bool lacks_pairs = false;  // A reading's parser sees only requests, or only responses.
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

    // What has come, or become doubtful, since the last call. None if the readings cover it.
    std::optional<Untried> take_untried(const Payload& usual, const AppLayer& app,
                                        const ParserContext& context);

    // The readings' parsers go on with a message that has ended as it was sent. So their matches
    // may repeat the usual ones, and their anomalies are made up.
    bool reopens_message() const noexcept { return reopens_message_ && !has_urgent_; }

private:
    struct Reading {
        RawStream raw;
        std::optional<AppLayer> app;  // Without one, only raw rules see it.
        std::uint8_t number = 0;
        // A bit for each of the latest doubts that it takes as they came.
        std::size_t unchanged = 0;
    };

    bool add(const DoubtfulByte& doubtful, std::int64_t oldest_kept, Tally& tally);
    std::optional<std::int64_t> plan_parsing(const DoubtfulByte& doubtful, std::int64_t from,
                                             const Payload& usual, const AppLayer& app,
                                             ParserContext& context);
    Untried::Fields untried_fields(const View& usual, const ParserContext& context);
    bool is_within_message(const Reading& reading) const noexcept;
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

    std::int64_t reported_to_ = 0;        // How far the stream had come at the last take_untried(),
    std::int64_t searched_to_ = 0;        // at the last that gave a result,
    std::int64_t searched_whole_to_ = 0;  // and at the last for which any fast pattern counted.
    std::int64_t forgotten_to_ = -1;
    std::int64_t crowded_at_ = -1;
    std::optional<std::int64_t> unparsed_from_;  // The first doubtful byte that no parser follows.
    bool has_unparsed_keep_alive_ = false;
    bool has_new_doubt_ = false;
    bool has_urgent_ = false;
    bool reopens_message_ = false;
};

}  // namespace fyke

#include "engine/pipeline/readings.h"

#include <algorithm>

namespace fyke {
namespace {

constexpr std::size_t most_doubts = 256;

// Making the readings anew may cost so many times the stream's length, and a window more.
constexpr std::int64_t replays_per_byte = 8;
constexpr std::int64_t shortest_replay = 256;

static_assert((1U << fixed_limit::doubtful_bytes) <= stream_readings + 1U);

// Real keep-alives carry a zero, and may come any number of times.
bool is_usual_keep_alive(const DoubtfulByte& doubtful) noexcept { return doubtful.substitute == 0; }

// While it lives, all that the context shows is of one reading.
class AsReading {
public:
    AsReading(ParserContext& context, std::uint8_t number, bool is_replay = false) noexcept
        : context_(context) {
        context.reading = number;
        context.is_replay = is_replay;
    }
    AsReading(const AsReading&) = delete;
    AsReading& operator=(const AsReading&) = delete;
    ~AsReading() {
        context_.reading = 0;
        context_.is_replay = false;
    }

private:
    ParserContext& context_;
};

}  // namespace

// False if it is known already.
bool Readings::add(const DoubtfulByte& doubtful, std::int64_t oldest_kept, Tally& tally) {
    const auto is_same = [&](const DoubtfulByte& old) {
        return old.offset == doubtful.offset && old.substitute == doubtful.substitute;
    };
    if (std::ranges::any_of(doubts_, is_same)) return false;
    std::erase_if(doubts_, [&](const DoubtfulByte& old) { return old.offset < oldest_kept; });
    if (doubts_.size() == most_doubts) doubts_.erase(doubts_.begin());
    doubts_.insert(std::ranges::upper_bound(doubts_, doubtful.offset, {}, &DoubtfulByte::offset),
                   doubtful);
    // A real sender waits for an answer to its urgent byte.
    const auto unanswered = std::ranges::count_if(doubts_, [&](const DoubtfulByte& each) {
        return each.peer_offset == doubtful.peer_offset && !is_usual_keep_alive(each);
    });
    if (std::cmp_greater(unanswered, fixed_limit::doubtful_bytes)) tally.exceed(Limit::readings);
    return true;
}

void Readings::doubt(const DoubtfulByte& doubtful, const Payload& usual, const AppLayer& app,
                     ParserContext& context, std::vector<Payload>& shown) {
    if (!add(doubtful, usual.data.origin, context.tally)) return;
    const auto window = static_cast<std::int64_t>(context.options.window);
    const std::int64_t end = usual.data.end();
    const std::int64_t from = replayed_ <= replays_per_byte * (end + window)
                                  ? usual.data.origin
                                  : std::max(usual.data.origin, end - shortest_replay);
    const std::int64_t at = std::clamp(doubtful.offset, from, end);

    // A parser can start over only where a message starts, and only if it needs no more than that.
    service_ = app.service();
    const bool needs_parser =
        app.makes_updates() && !(doubtful.substitute && app.is_between_messages(direction_));
    const bool parses =
        from == usual.start &&
        (service_ == no_service || (protocol_of(service_).can_restart && needs_parser));
    if ((needs_parser && !parses && !is_usual_keep_alive(doubtful)) || doubtful.offset < from)
        context.tally.exceed(Limit::readings);

    close(context, true);
    readings_.clear();
    next_ = end;
    const std::size_t latest = std::min(doubts_.size(), fixed_limit::doubtful_bytes);
    for (std::size_t unchanged = 0; unchanged + 1 < std::size_t{1} << latest; ++unchanged) {
        Reading& reading = readings_.emplace_back(RawStream(context.pool));
        reading.number = static_cast<std::uint8_t>(unchanged + 1);
        reading.unchanged = unchanged;
        if (parses) reading.app.emplace(service_);
        reading.raw.skip(from - usual.start);
        for (const bool is_replay : {true, false}) {
            const AsReading as(context, reading.number, is_replay);
            read(reading, usual, is_replay ? from : at, is_replay ? at : end, context, shown);
        }
        replayed_ += end - from;
    }
}

void Readings::follow(const Payload& usual, ParserContext& context, std::vector<Payload>& shown) {
    const std::int64_t from = std::max(std::exchange(next_, usual.data.end()), usual.data.origin);
    service_ = usual.service;
    for (Reading& reading : readings_) {
        const bool is_interrupted = reading.app && !reading.app->is_between_messages(direction_);
        if (usual.starts && is_interrupted) reading.raw.start_turn(context.pool);
        if (usual.starts && !is_interrupted) reading.raw.restart(0);
        const AsReading as(context, reading.number);
        read(reading, usual, from, usual.data.end(), context, shown);
    }
}

void Readings::close(ParserContext& context, bool is_silent) {
    for (Reading& reading : readings_) {
        const AsReading as(context, reading.number, is_silent);
        if (reading.app) reading.app->close(direction_, context);
    }
}

// Shows [from, to) of the usual reading, as this one has it.
void Readings::read(Reading& reading, const Payload& usual, std::int64_t from, std::int64_t to,
                    ParserContext& context, std::vector<Payload>& shown) {
    for (auto turn = std::ranges::lower_bound(usual.turns, from);
         turn != usual.turns.end() && *turn < to; ++turn) {
        feed(reading, usual.data, std::exchange(from, *turn), *turn, context);
        reading.raw.start_turn(context.pool);
    }
    feed(reading, usual.data, from, to, context);
    AppLayer unparsed(service_);
    if (const auto payload =
            reading.raw.show(direction_, 0, reading.app ? *reading.app : unparsed, context))
        shown.push_back(*payload);
}

void Readings::feed(Reading& reading, const View& usual, std::int64_t from, std::int64_t to,
                    ParserContext& context) {
    for (auto doubt = std::ranges::lower_bound(doubts_, from, {}, &DoubtfulByte::offset);
         doubt != doubts_.end() && doubt->offset < to; ++doubt) {
        const auto age = static_cast<std::size_t>(doubts_.end() - doubt - 1);
        if (doubt->offset < from ||
            (age < fixed_limit::doubtful_bytes && (reading.unchanged >> age & 1) != 0))
            continue;
        append(reading, usual.between(std::exchange(from, doubt->offset + 1), doubt->offset),
               context);
        if (const auto byte = doubt->substitute) append(reading, {&*byte, 1}, context);
    }
    append(reading, usual.between(from, to), context);
}

void Readings::append(Reading& reading, Bytes bytes, ParserContext& context) const {
    if (bytes.empty()) return;
    const Bytes copy = reading.raw.append(bytes, 0, context);
    if (reading.app) reading.app->feed(direction_, copy, context);
}

}  // namespace fyke

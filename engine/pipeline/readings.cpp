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
    AsReading(ParserContext& context, std::uint8_t number, bool is_replay,
              bool ignores_findings) noexcept
        : context_(context) {
        context.reading = number;
        context.is_replay = is_replay;
        if (ignores_findings) findings_ = context.tally.findings();
    }
    AsReading(const AsReading&) = delete;
    AsReading& operator=(const AsReading&) = delete;
    ~AsReading() {
        context_.reading = 0;
        context_.is_replay = false;
        if (findings_) context_.tally.take_findings(*findings_);
    }

private:
    ParserContext& context_;
    std::optional<Findings> findings_;
};

// How many bytes of body the usual parser has shown for this packet. None if it has shown a head,
// or a body that rules read otherwise than it was sent, apart from any framing and compression.
std::optional<std::int64_t> body_shown(const ParserContext& context, Direction direction,
                                       bool may_be_coded) noexcept {
    std::int64_t count = 0;
    for (const TxUpdate& update : std::span(context.updates).subspan(context.first_update)) {
        if (update.direction != direction || update.is_blank ||
            (update.reading & stream_readings) != 0)
            continue;
        if (!update.is_body || update.parent != 0 || !update.form.bytes.empty() ||
            (update.is_decoded && !may_be_coded))
            return std::nullopt;
        count += update.data.fresh;
    }
    return count;
}

}  // namespace

// False if it is known already.
bool Readings::add(const DoubtfulByte& doubtful, std::int64_t oldest_kept, Tally& tally) {
    const auto is_same = [&](const DoubtfulByte& old) {
        return old.offset == doubtful.offset && old.substitute == doubtful.substitute;
    };
    if (std::ranges::any_of(doubts_, is_same)) return false;
    std::erase_if(doubts_, [&](const DoubtfulByte& old) { return old.offset < oldest_kept; });
    if (doubts_.size() == most_doubts) {
        forgotten_to_ = std::max(forgotten_to_, doubts_.front().offset);
        doubts_.erase(doubts_.begin());
    }
    doubts_.insert(std::ranges::upper_bound(doubts_, doubtful.offset, {}, &DoubtfulByte::offset),
                   doubtful);
    searched_to_ = std::min(searched_to_, doubtful.offset);
    has_new_doubt_ = true;
    has_urgent_ |= !doubtful.substitute;
    const auto unanswered = std::ranges::count_if(doubts_, [&](const DoubtfulByte& each) {
        return each.peer_offset == doubtful.peer_offset && !each.substitute;
    });
    if (std::cmp_greater(unanswered, fixed_limit::doubtful_bytes)) {
        crowded_at_ = doubts_.back().offset;
        tally.count(Limit::readings);
    }
    return true;
}

// Where the readings' parsers start, if they can. That must be where a message starts, and the
// parser must need no more than that.
std::optional<std::int64_t> Readings::plan_parsing(const DoubtfulByte& doubtful, std::int64_t from,
                                                   const Payload& usual, const AppLayer& app,
                                                   ParserContext& context) {
    const std::int64_t end = usual.data.end();
    const bool is_between = app.is_between_messages(direction_);
    const bool reopens = doubtful.substitute && is_between;
    const bool needs_parser = app.makes_updates() && !app.is_encrypted();
    // Only a blocking rule is worth that, since its match in the usual reading has ended the flow.
    const bool restarts =
        needs_parser && protocol_of(service_).can_restart && (!reopens || context.options.previews);
    std::optional<std::int64_t> start;
    if (from == usual.start && (service_ == no_service || restarts || (end == 0 && !needs_parser)))
        start = from;
    else if (restarts && is_between && doubtful.offset >= end && doubts_.size() == 1)
        start = end;
    reopens_message_ |= reopens;

    const bool is_crowded = crowded_at_ >= usual.data.origin;
    if (!needs_parser || (start && !is_crowded)) return start;
    const std::int64_t first = start ? doubts_.front().offset : doubtful.offset;
    if (!doubtful.substitute)
        unparsed_from_ = std::min(first, unparsed_from_.value_or(first));
    else if (!reopens && !is_usual_keep_alive(doubtful))
        has_unparsed_keep_alive_ = true;
    if (!start && !reopens && !is_usual_keep_alive(doubtful)) context.tally.count(Limit::readings);
    return start;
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
    if (doubtful.offset < from) context.tally.exceed(Limit::readings);
    service_ = app.service();
    const auto parsed_from = plan_parsing(doubtful, from, usual, app, context);
    reported_to_ = end;

    close(context, true);
    readings_.clear();
    next_ = end;
    const std::size_t latest = std::min(doubts_.size(), fixed_limit::doubtful_bytes);
    for (std::size_t unchanged = 0; unchanged + 1 < std::size_t{1} << latest; ++unchanged) {
        Reading& reading = readings_.emplace_back(RawStream(context.pool));
        reading.number = static_cast<std::uint8_t>(unchanged + 1);
        reading.unchanged = unchanged;
        reading.raw.skip(from - usual.start);
        for (const bool is_replay : {true, false}) {
            if (!reading.app && parsed_from == (is_replay ? from : at))
                reading.app.emplace(service_);
            const AsReading as(context, reading.number, is_replay, reopens_message());
            read(reading, usual, is_replay ? from : at, is_replay ? at : end, context, shown);
        }
        replayed_ += end - from;
    }
}

void Readings::follow(const Payload& usual, ParserContext& context, std::vector<Payload>& shown) {
    const std::int64_t from = std::max(std::exchange(next_, usual.data.end()), usual.data.origin);
    service_ = usual.service;
    for (Reading& reading : readings_) {
        if (usual.starts)
            is_within_message(reading) ? reading.raw.start_turn(context.pool)
                                       : reading.raw.restart(0);
        const AsReading as(context, reading.number, false, reopens_message());
        const std::int64_t before = reading.raw.end();
        const std::size_t count = shown.size();
        read(reading, usual, from, usual.data.end(), context, shown);
        // Rules on single segments see the packet's own bytes without its urgent one.
        const std::int64_t added = reading.raw.end() - before;
        if (shown.size() > count && added < usual.segment) {
            shown.back().segment = static_cast<std::uint32_t>(added);
            shown.back().continues_pdu = usual.continues_pdu;
        }
    }
}

void Readings::close(ParserContext& context, bool is_silent) {
    for (Reading& reading : readings_) {
        const AsReading as(context, reading.number, is_silent, reopens_message());
        if (reading.app) reading.app->close(direction_, context);
    }
}

std::optional<Untried> Readings::take_untried(const Payload& usual, const AppLayer& app,
                                              const ParserContext& context) {
    const std::int64_t end = usual.data.end();
    if (doubts_.empty() || (searched_to_ >= end && !std::exchange(has_new_doubt_, false)))
        return std::nullopt;
    service_ = app.service();
    const auto unusual = std::ranges::count_if(doubts_, [&](const DoubtfulByte& each) {
        return each.offset >= usual.data.origin && !is_usual_keep_alive(each);
    });
    Untried untried{.direction = direction_,
                    .service = service_,
                    .data = usual.data,
                    .doubts = doubts_,
                    .forgotten_to = forgotten_to_,
                    .lacks_combinations = std::cmp_greater(unusual, fixed_limit::doubtful_bytes) ||
                                          (unusual > 0 && app.makes_updates() &&
                                           (readings_.empty() || !readings_.front().app)),
                    .is_crowded = crowded_at_ >= usual.data.origin,
                    .lacks_pairs = has_urgent_ && protocol_of(service_).pairs_messages &&
                                   doubts_.front().offset < end - 1};
    if (end > reported_to_) untried.fields = untried_fields(usual.data, context);
    reported_to_ = end;
    if (untried.fields == Untried::Fields::read && !untried.lacks_combinations &&
        !untried.is_crowded && !untried.lacks_pairs)
        return std::nullopt;
    std::int64_t from = std::exchange(searched_to_, end);
    if (untried.is_crowded || untried.fields != Untried::Fields::read)
        from = std::min(from, std::exchange(searched_whole_to_, end));
    untried.data.fresh = static_cast<std::uint32_t>(usual.data.since(from).bytes.size());
    return untried;
}

// Of the bytes that have come since the last time.
Untried::Fields Readings::untried_fields(const View& usual, const ParserContext& context) {
    using enum Untried::Fields;
    const bool has_bodies = protocol_of(service_).shows_bodies;
    if (std::exchange(has_unparsed_keep_alive_, false) &&
        !(has_bodies && body_shown(context, direction_, true) > 0))
        return hidden;
    if (!unparsed_from_) return Untried::Fields::read;

    // Leaving some out of a run of like bytes gives nothing that the usual parser has not seen.
    const Bytes since = usual.since(std::max(*unparsed_from_, reported_to_ - 1)).bytes;
    if (std::ranges::adjacent_find(since, std::not_equal_to{}) == since.end())
        return Untried::Fields::read;
    // The usual reading's body ends too early, by the bytes that a receiver leaves out.
    const std::int64_t body = has_bodies ? body_shown(context, direction_, false).value_or(0) : 0;
    return body > 0 && body + std::ssize(doubts_) >= usual.end() - reported_to_ ? plain_body
                                                                                : hidden;
}

bool Readings::is_within_message(const Reading& reading) const noexcept {
    return reading.app && !reading.app->is_between_messages(direction_);
}

// Shows [from, to) of the usual reading, as this one has it.
void Readings::read(Reading& reading, const Payload& usual, std::int64_t from, std::int64_t to,
                    ParserContext& context, std::vector<Payload>& shown) {
    for (auto turn = std::ranges::lower_bound(usual.turns, from);
         turn != usual.turns.end() && *turn < to; ++turn) {
        feed(reading, usual.data, std::exchange(from, *turn), *turn, context);
        if (*turn == usual.command_start && !is_within_message(reading)) reading.raw.end_command(0);
        reading.raw.start_turn(context.pool);
    }
    feed(reading, usual.data, from, to, context);
    AppLayer unparsed(service_);
    reading.raw.show(direction_, 0, reading.app ? *reading.app : unparsed, context, shown);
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

#include "engine/detect/readings.h"

#include <algorithm>

namespace fyke {
namespace {

constexpr std::size_t most_doubts = 256;

// Making the readings anew may cost so many times the stream's length, and a window more.
constexpr std::int64_t replays_per_byte = 8;
constexpr std::int64_t shortest_replay = 256;

static_assert((1U << fixed_limit::doubtful_bytes) <= reading::of_stream + 1U);

// Real keep-alives carry a zero, and may come any number of times.
bool is_usual_keep_alive(const DoubtfulByte& doubtful) noexcept { return doubtful.substitute == 0; }

void mark_sections(std::size_t first, std::uint8_t number, bool is_replay, AppContext& context) {
    for (Section& section : std::span(context.sections).subspan(first)) {
        section.reading |= number;
        section.is_replay = is_replay;
    }
}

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

void Readings::doubt(const DoubtfulByte& doubtful, const RawStream& usual, std::int64_t next,
                     const Application& application, AppContext& context) {
    const Stretch kept{usual.view(), usual.turns(), next - usual.view().end()};
    if (!add(doubtful, kept.base + kept.view.origin, context.tally)) return;
    const auto window = static_cast<std::int64_t>(context.options.window);
    const std::int64_t end = kept.view.end();
    const std::int64_t from = replayed_ <= replays_per_byte * (next + window)
                                  ? kept.view.origin
                                  : std::max(kept.view.origin, end - shortest_replay);
    const std::int64_t at = std::clamp(doubtful.offset - kept.base, from, end);

    // A parser can start over only where a message starts, and only HTTP's needs no more than that.
    service_ = application.service();
    const bool needs_parser = application.makes_sections() &&
                              !(doubtful.substitute && application.is_between_messages(direction_));
    const bool parses =
        from == 0 && (service_ == Service::unknown || (service_ == Service::http && needs_parser));
    if ((needs_parser && !parses && !is_usual_keep_alive(doubtful)) ||
        doubtful.offset < kept.base + from)
        context.tally.exceed(Limit::readings);

    readings_.clear();
    next_ = next;
    const std::size_t latest = std::min(doubts_.size(), fixed_limit::doubtful_bytes);
    for (std::size_t unchanged = 0; unchanged + 1 < std::size_t{1} << latest; ++unchanged) {
        Reading& reading = readings_.emplace_back(RawStream(context.pool));
        reading.number = static_cast<std::uint8_t>(unchanged + 1);
        reading.unchanged = unchanged;
        if (parses) reading.application.emplace(service_);
        reading.raw.skip(from);
        read(reading, kept, from, at, true, context);
        read(reading, kept, at, end, false, context);
        replayed_ += end - from;
    }
}

void Readings::follow(const Section& usual, std::int64_t next, AppContext& context) {
    const Stretch stretch{usual.data, usual.turns, next - usual.data.end()};
    const std::int64_t from =
        std::max(std::exchange(next_, next) - stretch.base, usual.data.origin);
    service_ = usual.service;
    for (Reading& reading : readings_) {
        if (usual.starts) {
            const auto& parser = reading.application;
            if (parser && !parser->is_between_messages(direction_))
                reading.raw.start_turn(context.pool);
            else
                reading.raw.restart();
        }
        read(reading, stretch, from, usual.data.end(), false, context);
    }
}

void Readings::close(AppContext& context) {
    for (Reading& reading : readings_) {
        const std::size_t first = context.sections.size();
        if (reading.application) reading.application->close(direction_, context);
        mark_sections(first, reading.number, false, context);
    }
}

// Shows [from, to) of the stretch, as this reading has it.
void Readings::read(Reading& reading, const Stretch& stretch, std::int64_t from, std::int64_t to,
                    bool is_replay, AppContext& context) {
    const std::size_t first = context.sections.size();
    for (auto turn = std::ranges::lower_bound(stretch.turns, from);
         turn != stretch.turns.end() && *turn < to; ++turn) {
        feed(reading, stretch, std::exchange(from, *turn), *turn, context);
        reading.raw.start_turn(context.pool);
    }
    feed(reading, stretch, from, to, context);
    Application unparsed(service_);
    reading.raw.show(direction_, 0, reading.application ? *reading.application : unparsed, context);
    mark_sections(first, reading.number, is_replay, context);
}

void Readings::feed(Reading& reading, const Stretch& stretch, std::int64_t from, std::int64_t to,
                    AppContext& context) {
    for (auto doubt =
             std::ranges::lower_bound(doubts_, stretch.base + from, {}, &DoubtfulByte::offset);
         doubt != doubts_.end() && doubt->offset < stretch.base + to; ++doubt) {
        const auto age = static_cast<std::size_t>(doubts_.end() - doubt - 1);
        const std::int64_t at = doubt->offset - stretch.base;
        if (at < from || (age < fixed_limit::doubtful_bytes && (reading.unchanged >> age & 1) != 0))
            continue;
        append(reading, stretch.view.between(std::exchange(from, at + 1), at), context);
        if (const auto byte = doubt->substitute) append(reading, {&*byte, 1}, context);
    }
    append(reading, stretch.view.between(from, to), context);
}

void Readings::append(Reading& reading, Bytes bytes, AppContext& context) const {
    if (bytes.empty()) return;
    const Bytes copy = reading.raw.append(bytes, context);
    if (reading.application) reading.application->feed(direction_, copy, context);
}

}  // namespace fyke

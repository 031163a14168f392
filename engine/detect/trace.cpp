#include "engine/detect/trace.h"

#include <algorithm>

#include "engine/rule/rule_regex.h"

namespace fyke {
namespace {

constexpr std::int64_t longest_excerpt = 512;
constexpr std::int64_t lead_in = 64;

// An automaton tells only where a match ends. The later it starts, the later that is.
std::int64_t latest_start(const RegexTest& regex, const Trace::Stop& stop, std::int64_t end) {
    const std::int64_t start = regex.relative ? stop.cursor : 0;
    const std::int64_t first = std::clamp(start, stop.origin, end);
    const auto from_start = [&](std::int64_t at) {
        return static_cast<std::size_t>(std::max(at, start) - start);
    };
    const Bytes bytes =
        as_bytes(*stop.bytes).subspan(static_cast<std::size_t>(first - stop.origin));
    RegexScratch scratch;
    const auto ends_in_time = [&](std::int64_t from) {
        const RegexAnswer answer =
            regex.compiled->automaton.search({bytes, from_start(first), from_start(from)}, scratch);
        return answer.kind >= RegexAnswer::Kind::match && answer.end <= from_start(end);
    };
    std::int64_t low = first;
    for (std::int64_t high = end; low < high;) {
        const std::int64_t middle = high - (high - low) / 2;
        if (ends_in_time(middle))
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

}  // namespace

// A buffer is copied, since one that a check has made is made anew on each try.
void Trace::enter(std::size_t step, const View& view, std::int64_t cursor) {
    path_.resize(step);
    sources_.resize(step);
    const bool is_same = step > 0 && sources_.back() == view.bytes.data() &&
                         path_.back().bytes->size() == view.bytes.size();
    path_.push_back(
        {is_same ? path_.back().bytes : std::make_shared<std::string>(as_text(view.bytes)),
         view.origin, cursor, view.growth});
    sources_.push_back(view.bytes.data());
    if (path_.size() > furthest_.size()) furthest_ = path_;
}

std::optional<Excerpt::Mark> Trace::mark(const Rule& rule, std::size_t step) const {
    if (step + 1 >= furthest_.size()) return std::nullopt;
    const std::int64_t end = furthest_[step + 1].cursor;
    if (const auto* content = std::get_if<Content>(&rule.checks[step]);
        content && !content->negated)
        return Excerpt::Mark{end - std::ssize(content->bytes), end};
    if (const auto* regex = std::get_if<RegexTest>(&rule.checks[step]); regex && !regex->negated)
        return Excerpt::Mark{latest_start(*regex, furthest_[step], end), end};
    return std::nullopt;
}

std::vector<Excerpt> Trace::excerpts(const Rule& rule) const {
    std::vector<Excerpt> all;
    const std::string* last_bytes = nullptr;
    for (std::size_t step = 0; step < furthest_.size(); ++step) {
        const auto marked = mark(rule, step);
        if (!marked) continue;
        const Stop& stop = furthest_[step];
        const bool fits = stop.bytes.get() == last_bytes && marked->from >= all.back().origin &&
                          marked->to <= all.back().origin + longest_excerpt;
        if (!fits) {
            const bool is_near = marked->to <= stop.origin + longest_excerpt;
            const std::int64_t from =
                is_near ? stop.origin : std::max(stop.origin, (marked->from - lead_in) / 16 * 16);
            all.push_back({std::string(buffer_name(rule, step)), from,
                           stop.bytes->substr(static_cast<std::size_t>(from - stop.origin),
                                              longest_excerpt)});
            last_bytes = stop.bytes.get();
        }
        all.back().marks.push_back(*marked);
    }
    return all;
}

std::vector<View> views_tried(const Program& program, Subject subject) {
    constexpr std::size_t most_turns = 64;  // Each try may search the whole window.
    if (const TxUpdate* update = subject.update) {
        if (program.joins_head && update->head_size > 0)
            return {update->data, update->data_with_head()};
        return {update->data};
    }
    const Payload& payload = *subject.payload;
    if (!payload.is_stream) return {payload.data};
    std::vector<View> views;
    if (payload.segment > 0 && program.rule.in_stream != true)
        views.push_back(View::whole(payload.data.bytes.last(payload.segment)));
    if (program.segment_only) return views;
    const auto turns = payload.turns.last(std::min(payload.turns.size(), most_turns));
    for (std::size_t i = turns.size(); i-- > 0;) views.push_back(payload.data.from(turns[i]));
    views.push_back(payload.data.from(payload.start));
    return views;
}

std::string_view buffer_name(const Rule& rule, std::size_t step) {
    while (step-- > 0)
        if (const auto* select = std::get_if<Select>(&rule.checks[step])) {
            const FieldSpec& field = select->buffer.field();
            return field.argument == FieldArgument::none ? field.name : field.keyword();
        }
    return payload_field.name;
}

}  // namespace fyke

#include "engine/detect/trace.h"

#include <algorithm>
#include <array>

#include "engine/rule/rule_regex.h"

namespace fyke {
namespace {

constexpr std::int64_t longest_excerpt = 512;
constexpr std::int64_t lead_in = 64;

constexpr auto buffer_names =
    std::to_array<std::string_view>({"pkt_data",           "file_data",
                                     "http_raw_body",      "http_client_body",
                                     "base64_data",        "http_method",
                                     "http_raw_request",   "http_uri",
                                     "http_uri:scheme",    "http_uri:host",
                                     "http_uri:port",      "http_uri:path",
                                     "http_uri:query",     "http_uri:fragment",
                                     "http_raw_uri",       "http_raw_uri:scheme",
                                     "http_raw_uri:host",  "http_raw_uri:path",
                                     "http_raw_uri:query", "http_raw_uri:fragment",
                                     "http_decoded_uri",   "http_decoded_uri:path",
                                     "http_true_ip",       "http_raw_status",
                                     "http_stat_code",     "http_stat_msg",
                                     "http_version",       "http_header",
                                     "http_raw_header",    "http_cookie",
                                     "http_raw_cookie",    "http_trailer",
                                     "http_raw_trailer",   "sip_method",
                                     "sip_header",         "sip_body",
                                     "dce_iface",          "dce_stub_data",
                                     "modbus_data"});
static_assert(buffer_names.size() == buffer_count);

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

std::string_view buffer_name(const Rule& rule, std::size_t step) {
    while (step-- > 0) {
        if (std::holds_alternative<SelectParameter>(rule.checks[step])) return "http_param";
        if (const auto* select = std::get_if<Select>(&rule.checks[step]))
            return buffer_names[static_cast<std::size_t>(select->buffer)];
    }
    return buffer_names[0];
}

}  // namespace fyke

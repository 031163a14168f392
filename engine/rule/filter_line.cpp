#include "engine/rule/filter_line.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "engine/base/text.h"

namespace fyke {
namespace {

Track parse_track(Arguments& arguments) {
    return static_cast<Track>(arguments.choice(
        arguments.required("track"), {"by_src", "by_dst", "by_rule", "by_both", "by_flow"}));
}

void parse_rate_filter(Arguments& arguments, Dialect dialect, const AddressSet& apply_to,
                       FilterLine& line) {
    using enum Action;
    const auto number = [&](std::string_view name, std::int64_t least) {
        return arguments.number(arguments.required(name), {.min = least});
    };
    const std::array actions{alert, dialect == Dialect::snort2 ? block : drop, block, block, reject,
                             pass};
    const std::string_view action = arguments.required("new_action");
    line.drop_is_by_dialect = equal_ignoring_case(action, "drop");
    line.filter = RateFilter{.track = parse_track(arguments),
                             .count = static_cast<std::uint32_t>(number("count", 1)),
                             .seconds = std::chrono::seconds(number("seconds", 0)),
                             .new_action = actions[arguments.choice(
                                 action, {"alert", "drop", "sdrop", "block", "reject", "pass"})],
                             .timeout = std::chrono::seconds(number("timeout", 0)),
                             .apply_to = apply_to};
}

// Applies the line, unless the rule has a closer event filter. False if it is not for such a rule.
bool apply_filter_line(const FilterLine& line, Rule& rule, int& closest) {
    const int closeness = line.sid != 0 ? 2 : line.gid != 0 ? 1 : 0;
    if (const auto* suppression = std::get_if<Suppression>(&line.filter)) {
        rule.suppressions.push_back(*suppression);
    } else if (const auto* rate = std::get_if<RateFilter>(&line.filter)) {
        // Snort has no rate filter for many rules at once.
        if (line.sid == 0 && !rule.is_suricatas) return false;
        rule.rate_filters.push_back(*rate);
        if (line.drop_is_by_dialect && rule.is_suricatas)
            rule.rate_filters.back().new_action = Action::drop;
    } else if (closeness > closest || line.sid != 0) {
        rule.event_filter = std::get<EventFilter>(line.filter);
        if (rule.is_suricatas) rule.detection_filter.reset();
        closest = closeness;
    }
    return true;
}

}  // namespace

Rate parse_rate(Arguments& arguments) {
    return {parse_track(arguments),
            static_cast<std::uint32_t>(arguments.number(arguments.required("count"), {.min = -1})),
            std::chrono::seconds(arguments.number(arguments.required("seconds")))};
}

EventFilter parse_event_filter(Arguments& arguments) {
    const auto kind = static_cast<EventFilter::Kind>(
        arguments.choice(arguments.required("type"), {"limit", "threshold", "both", "backoff"}));
    if (kind != EventFilter::Kind::backoff) return {kind, parse_rate(arguments)};
    const auto number = [&](std::string_view name) {
        return static_cast<std::uint32_t>(arguments.number(arguments.required(name), {.min = 1}));
    };
    if (parse_track(arguments) != Track::flow)
        arguments.refuse(arguments.last_taken(), "a backoff can only track by_flow");
    return {kind, {Track::flow, number("count")}, number("multiplier")};
}

Parsed<FilterLine> parse_filter_line(std::string_view keyword, std::string_view text,
                                     Dialect dialect, Definitions& definitions) {
    text = text.substr(0, text.find('#'));
    // The addresses come last, and may hold commas.
    const std::string_view label = keyword == "suppress" ? "ip" : "apply_to";
    const bool takes_addresses = keyword == "suppress" || keyword == "rate_filter";
    const std::size_t label_at = takes_addresses ? find_ignoring_case(text, label) : npos;
    const auto addresses = label_at == npos
                               ? AddressSet::all()
                               : definitions.addresses(text.substr(label_at + label.size()));
    if (!addresses) return fail(addresses.error());

    Arguments arguments(keyword, text.substr(0, label_at));
    FilterLine line{static_cast<std::uint32_t>(arguments.number(arguments.required("gen_id"))),
                    static_cast<std::uint32_t>(arguments.number(arguments.required("sig_id")))};
    if (keyword == "rate_filter") {
        parse_rate_filter(arguments, dialect, *addresses, line);
    } else if (keyword != "suppress") {
        line.filter = parse_event_filter(arguments);
    } else if (label_at != npos) {
        constexpr std::array tracks{Track::source, Track::destination, Track::either};
        line.filter = Suppression{tracks[arguments.choice(arguments.required("track"),
                                                          {"by_src", "by_dst", "by_either"})],
                                  *addresses};
    }
    return arguments.finish().map([&] { return line; });
}

std::vector<UnusedSetting> apply_filter_lines(std::span<const FilterLine> lines,
                                              std::span<Rule> rules) {
    std::multimap<std::uint32_t, std::size_t> by_sid;
    for (std::size_t i = 0; i < lines.size(); ++i) by_sid.emplace(lines[i].sid, i);
    std::vector<bool> is_applied(lines.size());
    for (Rule& rule : rules) {
        // A rule's own filter gives way only to one for its sid. To Suricata, a detection_filter is
        // one.
        int closest = rule.event_filter || (rule.is_suricatas && rule.detection_filter) ? 1 : -1;
        for (const std::uint32_t sid : {0U, rule.signature.sid}) {
            for (auto [next, end] = by_sid.equal_range(sid); next != end; ++next) {
                const FilterLine& line = lines[next->second];
                if (line.gid != 0 && line.gid != rule.signature.gid) continue;
                if (apply_filter_line(line, rule, closest)) is_applied[next->second] = true;
            }
        }
    }
    std::vector<UnusedSetting> unused;
    for (std::size_t i = 0; i < lines.size(); ++i)
        if (const FilterLine& line = lines[i];
            !is_applied[i] && std::holds_alternative<RateFilter>(line.filter))
            unused.push_back(
                {fmt::format("rate_filter for {}:{}", line.gid, line.sid), line.file, line.line});
    return unused;
}

}  // namespace fyke

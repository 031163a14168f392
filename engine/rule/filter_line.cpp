#include "engine/rule/filter_line.h"

#include "engine/base/text.h"
#include "engine/rule/keyword.h"

namespace fyke {

Parsed<FilterLine> parse_filter_line(std::string_view keyword, std::string_view text,
                                     Definitions& definitions) {
    text = text.substr(0, text.find('#'));
    // The addresses come last, and may hold commas.
    const std::size_t addresses =
        keyword == "suppress" ? find_ignoring_case(text, "ip") : std::string_view::npos;
    Arguments arguments(keyword, text.substr(0, addresses));
    FilterLine line{static_cast<std::uint32_t>(arguments.number(arguments.required("gen_id"))),
                    static_cast<std::uint32_t>(arguments.number(arguments.required("sig_id")))};
    if (keyword != "suppress") {
        line.filter = parse_event_filter(arguments);
    } else if (addresses != std::string_view::npos) {
        const auto set = definitions.addresses(text.substr(addresses + 2));
        if (!set) return fail(set.error());
        const auto track = arguments.choice(arguments.required("track"), {"by_src", "by_dst"});
        line.filter = Suppression{static_cast<Track>(track), *set};
    }
    return arguments.finish().map([&] { return line; });
}

void apply_filter_lines(std::span<const FilterLine> lines, std::span<Rule> rules) {
    for (Rule& rule : rules) {
        // A rule's own filter gives way only to one for its sid.
        int closest = rule.event_filter ? 1 : -1;
        for (const FilterLine& line : lines) {
            if (line.gid != 0 && line.gid != rule.signature.gid) continue;
            if (line.sid != 0 && line.sid != rule.signature.sid) continue;
            const int closeness = line.sid != 0 ? 2 : line.gid != 0 ? 1 : 0;
            if (const auto* suppression = std::get_if<Suppression>(&line.filter)) {
                rule.suppressions.push_back(*suppression);
            } else if (closeness > closest || line.sid != 0) {
                rule.event_filter = std::get<EventFilter>(line.filter);
                closest = closeness;
            }
        }
    }
}

}  // namespace fyke

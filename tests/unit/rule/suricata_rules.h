// Rules in Suricata's dialect, for the tests of its language.
#pragma once

#include <fmt/core.h>

#include "engine/base/text.h"
#include "tests/support/exchanges.h"
#include "tests/support/messages.h"

namespace fyke::testing::suricata {

using exchanges::over_tcp, exchanges::over_udp, exchanges::sids_raised;

// Its `requires` settles the dialect, whatever the other options are.
inline std::string rule(std::string_view header, std::string_view options, int sid = 1) {
    const bool is_whole = header.find("->") != std::string_view::npos;
    return fmt::format("{}{} ({} requires:version >= 7; sid:{};)\n", header,
                       is_whole ? "" : " any any -> any any", options, sid);
}

inline bool fires(std::string_view header, std::string_view options, const Packets& packets) {
    return !sids_raised(rule(header, options), packets).empty();
}

// However the connection is cut into segments.
inline bool fires_on_http(std::string_view options, const Dialogue& dialogue) {
    return sids_for_any_cut(rule("alert http", options), dialogue) == Sids{1};
}

// Why the rule is skipped, or "loaded".
inline std::string refusal(std::string_view options, std::string_view header = "alert ip") {
    const LoadedRules loaded = load_text(rule(header, options));
    return loaded.skipped.empty() ? "loaded" : loaded.skipped[0].cause;
}

inline Packets datagram(std::string_view payload, const IpHeader& header = {}) {
    return {udp(header, 1000, 2000, payload)};
}

inline Packets get(const std::string& target, const std::string& headers = "") {
    return over_tcp(80, {http_get(target, headers)});
}

// A query for the address of each name.
inline Packets query(const std::vector<std::string>& names) {
    std::string message = hex("0007 0100") + big(names.size(), 2) + big(0, 6);
    for (const std::string& name : names) {
        for (const std::string_view label : split(name, "."))
            (message += big(label.size(), 1)) += label;
        message += hex("00 0001 0001");
    }
    return over_udp(53, {message});
}

}  // namespace fyke::testing::suricata

#include "daemon/inspect/read/log_record.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "engine/base/text.h"

namespace fyke {
namespace {

// All that Suricata 8 writes, which include fyke's.
constexpr auto known_event_types = std::to_array<std::string_view>(
    {"alert", "anomaly",  "arp",    "bittorrent_dht", "dcerpc", "dhcp",   "dnp3",       "dns",
     "drop",  "engine",   "enip",   "fileinfo",       "flow",   "frame",  "ftp",        "ftp_data",
     "http",  "ike",      "krb5",   "ldap",           "mdns",   "modbus", "mqtt",       "netflow",
     "nfs",   "ntp",      "packet", "pgsql",          "pop3",   "quic",   "rdp",        "rfb",
     "sip",   "smb",      "smtp",   "snmp",           "ssh",    "stats",  "stream_tcp", "tftp",
     "tls",   "websocket"});

}  // namespace

Result<EventTypes> EventTypes::parse(std::string_view list) {
    const std::string words = lower_case(list);
    std::vector<std::string_view> names;
    bool has_all = false;
    for (const std::string_view word : split(words, ", ")) {
        // A sensor's settings call them files.
        const auto* known =
            std::ranges::find(known_event_types, word == "files" ? "fileinfo" : word);
        if (word == "all") {
            has_all = true;
        } else if (known == known_event_types.end()) {
            const auto meant = closest(word, known_event_types);
            return fail(fmt::format("no type of record is named '{}'; {}", word,
                                    meant ? fmt::format("did you mean {}?", *meant)
                                          : "there are alert, dns, flow, tls and others, or all"));
        } else if (std::ranges::count(names, *known) == 0) {
            names.push_back(*known);
        }
    }
    if (has_all) return all();
    if (names.empty()) return fail("expected a type of record, such as dns, or all");
    return EventTypes(std::move(names));
}

bool EventTypes::has(std::string_view type) const {
    return names_.empty() || std::ranges::find(names_, type) != names_.end();
}

bool EventTypes::may_be_in(std::string_view line) const {
    return names_.empty() || std::ranges::any_of(names_, [&](std::string_view name) {
               return memmem(line.data(), line.size(), name.data(), name.size()) != nullptr;
           });
}

}  // namespace fyke

// What a log's records say of some hosts: the names that they go by, and whom they talked to.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <unordered_map>

#include "daemon/inspect/read/log_record.h"
#include "daemon/system/json.h"

namespace fyke {

class HostFacts {
public:
    void want(const std::string& address) { peers_.try_emplace(address); }

    // Names are kept for other hosts too, as far as there is room, since those may be peers.
    void add_names(const LogRecord& record);
    void add_peers(const LogRecord& record);

    // An array of the hosts of which anything is known, as page/host.js reads it.
    void write(JsonWriter& json) const;

private:
    struct Peer {
        std::uint64_t flows = 0;
        std::uint64_t bytes = 0;
        std::set<std::string> services;
    };

    struct Peers {
        std::unordered_map<std::string, Peer> by_address;
        bool is_cut_short = false;
    };

    struct Sightings {
        std::uint64_t count = 0;
        std::set<std::string_view> sources;
    };

    using Names = std::map<std::string, Sightings>;

    void add_name(const std::string& address, std::string_view name, std::string_view source);
    void add_peer(const std::string& address, const std::string& other, const LogRecord& record);
    void write_names(JsonWriter& json, const std::string& address, std::size_t most) const;

    std::unordered_map<std::string, Names> names_;
    std::unordered_map<std::string, Peers> peers_;
    std::size_t peer_count_ = 0;
};

}  // namespace fyke

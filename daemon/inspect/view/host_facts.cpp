#include "daemon/inspect/view/host_facts.h"

#include <algorithm>

#include "daemon/inspect/view/flow_story.h"
#include "daemon/inspect/view/record_field.h"
#include "daemon/inspect/view/record_text.h"
#include "engine/base/text.h"
#include "engine/packet/address.h"

namespace fyke {
namespace {

constexpr std::size_t most_named_hosts = 100'000, most_names = 20, longest_name = 255;
constexpr std::size_t most_peers_of_one = 10'000, most_peers_of_all = 500'000;
constexpr std::size_t most_peers_shown = 50, most_services = 4;

// The protocol if it was recognised, and otherwise the server's port.
std::string service_of(const LogRecord& record) {
    if (std::string name = record.eve["app_proto"]; !name.empty() && name != "failed") return name;
    if (record.type == "anomaly" || record.type == "drop" || record.type == "fileinfo") return {};
    if (record.type != "flow") return std::string(record.type);
    const std::string protocol = lower_case(record["proto"]);
    return record.has("dst_port") ? (protocol + '/').append(record["dst_port"]) : protocol;
}

}  // namespace

void HostFacts::add_name(const std::string& address, std::string_view name,
                         std::string_view source) {
    if (name.empty() || name.size() > longest_name || parse_address(trim(name, "[]"))) return;
    if (names_.size() >= most_named_hosts && !names_.contains(address) && !peers_.contains(address))
        return;
    Names& names = names_[address];
    // A scanner that tries many names must leave room for those that DNS gives.
    const std::size_t room = source == "DNS" ? 2 * most_names : most_names;
    const std::string key = lower_case(name);
    if (names.size() >= room && !names.contains(key)) return;
    Sightings& sightings = names[key];
    ++sightings.count;
    sightings.sources.insert(source);
}

void HostFacts::add_names(const LogRecord& record) {
    const ParsedEve& eve = record.eve;
    if (!eve) return;
    for (const std::string& address : answered_addresses(record))
        add_name(address, eve["dns.rrname"], "DNS");
    if (const std::string leased = eve["dhcp.assigned_ip"]; !leased.empty() && leased != "0.0.0.0")
        add_name(leased, eve["dhcp.hostname"], "DHCP");
    if (record.type == "fileinfo") return;  // It goes the file's way, and an `http` record is near.
    const std::string server =
        usual_address(is_from_server(record) ? record["src_addr"] : record["dst_addr"]);
    add_name(server, eve["tls.sni"], "TLS");
    add_name(server, eve["quic.sni"], "QUIC");
    add_name(server, eve["http.hostname"], "HTTP");
}

void HostFacts::add_peer(const std::string& address, const std::string& other,
                         const LogRecord& record) {
    const auto found = peers_.find(address);
    if (found == peers_.end()) return;
    auto& [by_address, is_cut_short] = found->second;
    if (!by_address.contains(other)) {
        if (by_address.size() == most_peers_of_one || peer_count_ == most_peers_of_all) {
            is_cut_short = true;
            return;
        }
        ++peer_count_;
    }
    Peer& peer = by_address[other];
    if (std::string service = service_of(record);
        !service.empty() && peer.services.size() < most_services)
        peer.services.insert(std::move(service));
    if (record.type != "flow") return;
    ++peer.flows;
    for (const std::string_view path : {"flow.bytes_toserver", "flow.bytes_toclient"})
        peer.bytes += parse_unsigned(record.eve[path]).value_or(0);
}

void HostFacts::add_peers(const LogRecord& record) {
    if (!record.has("src_addr")) return;
    const std::string source = usual_address(record["src_addr"]);
    const std::string destination = usual_address(record["dst_addr"]);
    add_peer(source, destination, record);
    if (destination != source) add_peer(destination, source, record);
}

// The best first: a server's answer is worth more than a client's claim.
void HostFacts::write_names(JsonWriter& json, const std::string& address, std::size_t most) const {
    std::vector<std::pair<std::string, Sightings>> names;
    if (const auto found = names_.find(address); found != names_.end())
        names.assign(found->second.begin(), found->second.end());
    std::ranges::stable_sort(names, std::greater(), [](const auto& named) {
        return std::pair(named.second.sources.contains("DNS"), named.second.count);
    });
    names.resize(std::min(names.size(), most));
    json.key("names").start_array();
    for (const auto& [name, sightings] : names)
        json.start_object()
            .member("name", name)
            .key("sources")
            .array(sightings.sources)
            .end_object();
    json.end_array();
}

void HostFacts::write(JsonWriter& json) const {
    json.start_array();
    for (const auto& [address, peers] : peers_) {
        if (peers.by_address.empty() && !names_.contains(address)) continue;
        std::vector<const std::pair<const std::string, Peer>*> busiest;
        for (const auto& peer : peers.by_address) busiest.push_back(&peer);
        std::ranges::sort(busiest, [](const auto* left, const auto* right) {
            return std::tie(right->second.bytes, left->first) <
                   std::tie(left->second.bytes, right->first);
        });
        busiest.resize(std::min(busiest.size(), most_peers_shown));

        json.start_object().member("address", address);
        write_names(json, address, most_names);
        json.member("peerCount", peers.by_address.size()).member("hasMore", peers.is_cut_short);
        json.key("peers").start_array();
        for (const auto* entry : busiest) {
            const auto& [other, peer] = *entry;
            json.start_object().member("address", other);
            write_names(json, other, 1);
            json.member("flows", peer.flows).member("bytes", peer.bytes);
            json.key("services").array(peer.services).end_object();
        }
        json.end_array().end_object();
    }
    json.end_array();
}

}  // namespace fyke

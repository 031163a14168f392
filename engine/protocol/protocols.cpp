#include "engine/protocol/protocols.h"

#include <array>
#include <cstdlib>

#include "engine/base/text.h"
#include "engine/protocol/text/headers.h"

// Each has a namespace of its name. Of two whose probes are as sure, the earlier wins.
// clang-format off
#define FYKE_PROTOCOLS(each) \
    each(http)     \
    each(http2)    \
    each(websocket) \
    each(tls)      \
    each(dnp3)     \
    each(ftp)      \
    each(ftp_data) \
    each(imap)     \
    each(pop3)     \
    each(telnet)   \
    each(dcerpc)   \
    each(smb)      \
    each(modbus)   \
    each(sip)      \
    each(ssh)      \
    each(quic)     \
    each(smtp)     \
    each(sunrpc)   \
    each(krb5)     \
    each(snmp)     \
    each(dhcp)     \
    each(mqtt)     \
    each(nfs)      \
    each(pgsql)    \
    each(dns)
// clang-format on

namespace fyke {

#define FYKE_DECLARE(name)          \
    namespace name {                \
    extern const Protocol protocol; \
    }
FYKE_PROTOCOLS(FYKE_DECLARE)

namespace {

// How far into a greeting or a request line a telling word may stand.
constexpr std::size_t probe_reach = 1024;

constexpr Protocol no_protocol{.name = "", .title = ""};

#define FYKE_ADDRESS(name) , &name::protocol
constexpr std::array all_protocols{&no_protocol FYKE_PROTOCOLS(FYKE_ADDRESS)};
static_assert(all_protocols.size() <= ServiceSet().size());

ServiceSet services_where(auto holds) noexcept {
    ServiceSet services;
    for (std::size_t id = 1; id < all_protocols.size(); ++id)
        services[id] = holds(*all_protocols[id]);
    return services;
}

// What each new flow of one transport looks up.
struct Lookups {
    struct UsualPort {
        std::uint16_t port;
        ServiceId service;
    };
    struct Probe {
        decltype(Protocol::probe) run;
        ServiceId service;
        bool needs_usual_port;
    };

    explicit Lookups(Transport transport) {
        for (const Protocol* protocol : all_protocols) {
            if (!protocol->runs_over(transport)) continue;
            const ServiceId service = service_of(*protocol);
            for (const std::uint16_t port : protocol->ports)
                if (port != 0) ports.push_back({port, service});
            if (protocol->probe != nullptr)
                probes.push_back({protocol->probe, service,
                                  transport == Transport::udp && protocol->ports[0] != 0});
        }
    }

    std::vector<UsualPort> ports;
    std::vector<Probe> probes;
};

const Lookups& lookups_for(Transport transport) {
    static const std::array all{Lookups(Transport::ip), Lookups(Transport::icmp),
                                Lookups(Transport::tcp), Lookups(Transport::udp)};
    return all[static_cast<std::size_t>(transport)];
}

}  // namespace

Likeness FirstBytes::start_with(std::string_view prefix, std::string_view later) const noexcept {
    if (!starts_ignoring_case(prefix, text.substr(0, prefix.size()))) return Likeness::no;
    if (text.size() < prefix.size()) return Likeness::maybe;
    return later.empty() || find_ignoring_case(text, later) != npos ? Likeness::yes
                                                                    : Likeness::maybe;
}

std::span<const Protocol* const> protocols() noexcept { return all_protocols; }

ServiceId service_of(const Protocol& protocol) noexcept {
    return static_cast<ServiceId>(std::ranges::find(all_protocols, &protocol) -
                                  all_protocols.begin());
}

ServiceSet services_named(std::string_view name) noexcept {
    for (const Protocol* protocol : all_protocols)
        if (std::ranges::count(protocol->other_names, name) > 0) name = protocol->name;
    return services_where([&](const Protocol& protocol) {
        return protocol.name == name || std::ranges::count(protocol.takes_rules_for, name) > 0;
    });
}

ServiceSet services_with(const FieldSpec& field) noexcept {
    return services_where([&](const Protocol& protocol) { return has_field(protocol, field); });
}

const Protocol& protocol_with(const FieldSpec& field) noexcept {
    for (const Protocol* protocol : all_protocols)
        if (has_field(*protocol, field)) return *protocol;
    return no_protocol;
}

const FieldSpec& field_named(std::string_view name, bool is_suricatas) noexcept {
    const FieldSpec* found = nullptr;
    for (const Protocol* protocol : all_protocols)
        for (const FieldSpec& field : protocol->fields)
            if ((field.name == name || field.old_name == name || field.modifier == name) &&
                (found == nullptr ||
                 (field.is_suricatas == is_suricatas && found->is_suricatas != is_suricatas)))
                found = &field;
    if (found == nullptr) std::abort();
    return *found;
}

ServiceId service_of_port(Transport transport, std::uint16_t port) noexcept {
    for (const auto& usual : lookups_for(transport).ports)
        if (usual.port == port) return usual.service;
    return no_service;
}

std::optional<ServiceId> identify_service(Transport transport, Direction direction, Bytes bytes,
                                          ServiceId usual, Bytes greeting) noexcept {
    const std::string_view text = as_text(bytes);
    const std::size_t blanks = transport == Transport::tcp ? find_other(text, leading_blanks) : 0;
    FirstBytes first{transport, direction, bytes, text.substr(blanks, probe_reach),
                     as_text(greeting)};
    const Protocol& of_port = protocol_of(usual);
    const bool port_decides = transport == Transport::tcp && of_port.port_decides;
    if (port_decides) {
        first.is_at_usual_port = true;
        const Likeness fit = of_port.probe != nullptr ? of_port.probe(first) : Likeness::yes;
        if (fit != Likeness::no)
            return fit == Likeness::maybe ? std::nullopt : std::optional(usual);
    }
    ServiceId best = no_service;
    Likeness best_fit = Likeness::no;
    for (const auto& probe : lookups_for(transport).probes) {
        first.is_at_usual_port = probe.service == usual;
        if (probe.needs_usual_port && !first.is_at_usual_port) continue;
        if (const Likeness fit = probe.run(first); fit > best_fit) {
            best = probe.service;
            best_fit = fit;
        }
        if (best_fit == Likeness::yes) break;
    }
    if (best_fit > Likeness::maybe) return best;
    if (best_fit == Likeness::maybe && first.text.size() < probe_reach) return std::nullopt;
    return port_decides ? usual : no_service;
}

}  // namespace fyke

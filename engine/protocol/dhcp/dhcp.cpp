// DHCP for IPv4 (RFC 2131), and its options (RFC 2132). The keywords and the EVE keys are
// Suricata's.
#include "engine/packet/address.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/transparent_parser.h"

namespace fyke::dhcp {
namespace {

// Offsets in a message.
namespace at {
constexpr std::size_t hardware_length = 2, id = 4, client_ip = 12, assigned_ip = 16,
                      next_server_ip = 20, relay_ip = 24, client_mac = 28, server_name = 44,
                      file = 108, cookie = 236, options = 240;
}

namespace option {
constexpr std::uint8_t pad = 0, subnet_mask = 1, routers = 3, dns_servers = 6, host_name = 12,
                       requested_ip = 50, lease_time = 51, overload = 52, message_type = 53,
                       parameters = 55, renewal_time = 58, rebinding_time = 59, vendor_class = 60,
                       client_id = 61, end = 255;
}

constexpr std::uint32_t magic_cookie = 0x63825363;
constexpr std::size_t longest_hardware_address = 16;

// False if an option is cut short.
bool visit_area(Bytes area, auto& visit) {
    while (!area.empty() && area[0] != option::end) {
        const std::uint8_t code = take_front(area, 1)[0];
        if (code == option::pad) continue;
        if (area.empty()) return false;
        const std::size_t length = take_front(area, 1)[0];
        const Bytes value = take_front(area, length);
        visit(code, value);
        if (value.size() < length) return false;
    }
    return true;
}

struct DhcpMessage {
    // BOOTP has no cookie and no options. With an overload, they go on in two of the fixed fields.
    bool visit_options(auto visit) const {
        if (bytes.size() < at::options || be32(bytes, at::cookie) != magic_cookie) return true;
        unsigned overload = 0;
        auto note_overload = [&](std::uint8_t code, Bytes value) {
            if (code == option::overload && !value.empty()) overload = value[0];
            visit(code, value);
        };
        bool is_sound = visit_area(bytes.subspan(at::options), note_overload);
        if ((overload & 1) != 0)
            is_sound &= visit_area(bytes.first(at::cookie).subspan(at::file), visit);
        if ((overload & 2) != 0)
            is_sound &= visit_area(bytes.first(at::file).subspan(at::server_name), visit);
        return is_sound;
    }

    Bytes bytes;  // With all of the fixed fields.
};

Bytes bytes_of(const FieldReader& out) { return data_of<DhcpMessage>(out).bytes; }

// The first with this code. Empty if there is none.
Bytes find_option(const FieldReader& out, std::uint8_t wanted) {
    Bytes found;
    data_of<DhcpMessage>(out).visit_options([&](std::uint8_t code, Bytes value) {
        if (code == wanted && found.empty()) found = value;
    });
    return found;
}

void add_addresses(Bytes addresses, FieldReader& out) {
    for (; addresses.size() >= 4; take_front(addresses, 4)) {
        const std::string text = to_string(Address::v4(be32(addresses, 0)));
        const auto room = out.room(text.size());
        copy_bytes(as_bytes(text), room.data());
        out.add(Bytes(room));
    }
}

void add_hardware_address(Bytes address, FieldReader& out) {
    if (address.empty()) return;
    const Bytes digits = as_bytes("0123456789abcdef");
    const auto room = out.room(3 * address.size());
    for (auto end = room.begin(); const std::uint8_t byte : address) {
        *end++ = digits[byte >> 4];
        *end++ = digits[byte & 0xF];
        *end++ = ':';
    }
    out.add(Bytes(room).first(room.size() - 1));
}

template <std::uint8_t code>
void read_seconds(FieldReader& out) {
    if (const Bytes value = find_option(out, code); value.size() >= 4)
        out.add_number(be32(value, 0));
}

template <std::uint8_t code>
void read_text(FieldReader& out) {
    if (const Bytes value = find_option(out, code); !value.empty()) out.add(value);
}

template <std::uint8_t code, std::size_t most>
void read_addresses(FieldReader& out) {
    Bytes value = find_option(out, code);
    add_addresses(take_front(value, 4 * most), out);
}

template <std::size_t offset>
void read_fixed_address(FieldReader& out) {
    add_addresses(bytes_of(out).subspan(offset, 4), out);
}

void read_kind(FieldReader& out) {
    out.add(std::string_view(bytes_of(out)[0] == 1 ? "request" : "reply"));
}

void read_message_type(FieldReader& out) {
    if (const Bytes value = find_option(out, option::message_type); !value.empty())
        out.add_number(value[0]);
}

void read_client_mac(FieldReader& out) {
    const Bytes bytes = bytes_of(out);
    const auto size = std::min<std::size_t>(bytes[at::hardware_length], longest_hardware_address);
    add_hardware_address(bytes.subspan(at::client_mac, size), out);
}

void read_client_id(FieldReader& out) {
    Bytes value = find_option(out, option::client_id);
    take_front(value, 1);  // The type of hardware.
    add_hardware_address(value, out);
}

constexpr NamedValue message_types[] = {{"discover", 1}, {"offer", 2}, {"request", 3},
                                        {"decline", 4},  {"ack", 5},   {"nak", 6},
                                        {"release", 7},  {"inform", 8}};

// The options that a client asks for, of those that Suricata names.
void read_parameters(FieldReader& out) {
    static constexpr NamedValue names[] = {
        {"subnet_mask", 1},  {"router", 3},      {"dns_server", 6},        {"domain", 15},
        {"arp_timeout", 35}, {"ntp_server", 42}, {"tftp_server_name", 66}, {"tftp_server_ip", 150}};
    for (const std::uint8_t code : find_option(out, option::parameters))
        for (const NamedValue& named : names)
            if (named.first == code) out.add(named.name);
}

constexpr std::size_t most_addresses = 63;  // That fit in an option.

constexpr FieldSpec fields[] = {
    {.name = "dhcp.leasetime",
     .summary = "The lease time, in seconds.",
     .example = "dhcp.leasetime:<60;",
     .type = FieldType::number,
     .eve_key = "lease_time",
     .read = read_seconds<option::lease_time>},
    {.name = "dhcp.renewal_time",
     .summary = "The renewal time, T1.",
     .example = "dhcp.renewal_time:1800;",
     .type = FieldType::number,
     .eve_key = "renewal_time",
     .read = read_seconds<option::renewal_time>},
    {.name = "dhcp.rebinding_time",
     .summary = "The rebinding time, T2.",
     .example = "dhcp.rebinding_time:>3000;",
     .type = FieldType::number,
     .eve_key = "rebinding_time",
     .read = read_seconds<option::rebinding_time>},
    // These are only logged.
    {.name = "dhcp.type", .eve_key = "type", .read = read_kind},
    {.name = "dhcp.id",
     .type = FieldType::number,
     .eve_key = "id",
     .read = [](FieldReader& out) { out.add_number(be32(bytes_of(out), at::id)); }},
    {.name = "dhcp.dhcp_type",
     .type = FieldType::number,
     .names = message_types,
     .eve_key = "dhcp_type",
     .read = read_message_type},
    {.name = "dhcp.client_mac", .eve_key = "client_mac", .read = read_client_mac},
    {.name = "dhcp.client_id", .eve_key = "client_id", .read = read_client_id},
    {.name = "dhcp.hostname", .eve_key = "hostname", .read = read_text<option::host_name>},
    {.name = "dhcp.vendor_class",
     .eve_key = "vendor_class_identifier",
     .read = read_text<option::vendor_class>},
    {.name = "dhcp.client_ip", .eve_key = "client_ip", .read = read_fixed_address<at::client_ip>},
    {.name = "dhcp.assigned_ip",
     .eve_key = "assigned_ip",
     .read = read_fixed_address<at::assigned_ip>},
    {.name = "dhcp.next_server_ip",
     .eve_key = "next_server_ip",
     .read = read_fixed_address<at::next_server_ip>},
    {.name = "dhcp.relay_ip", .eve_key = "relay_ip", .read = read_fixed_address<at::relay_ip>},
    {.name = "dhcp.requested_ip",
     .eve_key = "requested_ip",
     .read = read_addresses<option::requested_ip, 1>},
    {.name = "dhcp.subnet_mask",
     .eve_key = "subnet_mask",
     .read = read_addresses<option::subnet_mask, 1>},
    {.name = "dhcp.params", .repeats = true, .eve_key = "params", .read = read_parameters},
    {.name = "dhcp.routers",
     .repeats = true,
     .eve_key = "routers",
     .read = read_addresses<option::routers, most_addresses>},
    {.name = "dhcp.dns_servers",
     .repeats = true,
     .eve_key = "dns_servers",
     .read = read_addresses<option::dns_servers, most_addresses>},
};

bool has_fixed_fields(Bytes bytes) noexcept {
    return bytes.size() >= at::cookie && (bytes[0] == 1 || bytes[0] == 2);
}

void show(Direction direction, Bytes payload, ParserContext& context) {
    if (!has_fixed_fields(payload)) return context.tally.raise(Anomaly::dhcp_malformed);
    const DhcpMessage message{payload};
    if (!message.visit_options([](std::uint8_t /*code*/, Bytes /*value*/) {}) ||
        payload[at::hardware_length] > longest_hardware_address)
        context.tally.raise(Anomaly::dhcp_malformed);
    context.log_alone(show_pdu({direction, payload}, message, context));
}

Likeness probe(const FirstBytes& first) {
    return has_fixed_fields(first.bytes) ? Likeness::yes : Likeness::no;
}

}  // namespace

extern const Protocol protocol{.name = "dhcp",
                               .title = "DHCP",
                               .summary = "Each message on UDP port 67 or 68 is a transaction.",
                               .ports = {67, 68},
                               .runs_over_udp = true,
                               .runs_over_tcp = false,
                               .is_suricatas = true,
                               .has_records = true,
                               .fields = fields,
                               .probe = probe,
                               .make_parser = make_parser<DatagramParser<show>>};

}  // namespace fyke::dhcp

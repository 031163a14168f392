#include "daemon/ports/nfqueue/connection_marks.h"

#include <arpa/inet.h>
#include <endian.h>
#include <fmt/core.h>
#include <libmnl/libmnl.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>

#include <array>
#include <vector>

#include "daemon/system/file.h"

namespace fyke {
namespace {

// Room for a request, or for its refusal.
struct alignas(nlmsghdr) ShortMessage : std::array<char, 512> {};

nlmsghdr* start_request(ShortMessage& room, int type, std::uint16_t flags, int family) {
    nlmsghdr* const request = mnl_nlmsg_put_header(room.data());
    request->nlmsg_type = static_cast<std::uint16_t>(NFNL_SUBSYS_CTNETLINK << 8 | type);
    request->nlmsg_flags = NLM_F_REQUEST | flags;
    static_cast<nfgenmsg*>(mnl_nlmsg_put_extra_header(request, sizeof(nfgenmsg)))->nfgen_family =
        static_cast<std::uint8_t>(family);
    return request;
}

void put_address(nlmsghdr* request, std::uint16_t type, const Address& address, bool is_v6) {
    const std::array words{htobe64(address.high), htobe64(address.low)};
    if (is_v6)
        mnl_attr_put(request, type, sizeof words, words.data());
    else
        mnl_attr_put_u32(request, type, htonl(static_cast<std::uint32_t>(address.low)));
}

void put_tuple(nlmsghdr* request, const Packet& packet, const Endpoint& from, const Endpoint& to) {
    nlattr* const tuple = mnl_attr_nest_start(request, CTA_TUPLE_ORIG);
    nlattr* const addresses = mnl_attr_nest_start(request, CTA_TUPLE_IP);
    put_address(request, packet.is_v6 ? CTA_IP_V6_SRC : CTA_IP_V4_SRC, from.address, packet.is_v6);
    put_address(request, packet.is_v6 ? CTA_IP_V6_DST : CTA_IP_V4_DST, to.address, packet.is_v6);
    mnl_attr_nest_end(request, addresses);
    nlattr* const ports = mnl_attr_nest_start(request, CTA_TUPLE_PROTO);
    mnl_attr_put_u8(request, CTA_PROTO_NUM, packet.protocol);
    mnl_attr_put_u16(request, CTA_PROTO_SRC_PORT, htons(from.port));
    mnl_attr_put_u16(request, CTA_PROTO_DST_PORT, htons(to.port));
    mnl_attr_nest_end(request, ports);
    mnl_attr_nest_end(request, tuple);
}

Bytes payload_of(const nlattr* attribute) {
    return {static_cast<const std::uint8_t*>(mnl_attr_get_payload(attribute)),
            mnl_attr_get_payload_len(attribute)};
}

// Empty if there is no attribute of that type.
Bytes find_attribute(Bytes attributes, int type) {
    const auto* end = reinterpret_cast<const char*>(std::to_address(attributes.end()));
    for (const auto* each = reinterpret_cast<const nlattr*>(attributes.data());
         mnl_attr_ok(each, static_cast<int>(end - reinterpret_cast<const char*>(each)));
         each = mnl_attr_next(each))
        if (mnl_attr_get_type(each) == type) return payload_of(each);
    return {};
}

bool names_any(Bytes tuple, const AddressSet& hosts) {
    const Bytes addresses = find_attribute(tuple, CTA_TUPLE_IP);
    return std::ranges::any_of(
        std::array{CTA_IP_V4_SRC, CTA_IP_V4_DST, CTA_IP_V6_SRC, CTA_IP_V6_DST}, [&](int type) {
            const Bytes bytes = find_attribute(addresses, type);
            return !bytes.empty() &&
                   hosts.contains(as_number(bytes.size() == 4 ? Address::v4(be32(bytes, 0))
                                                              : Address::v6(bytes)));
        });
}

// Each connection of a dump that is of `hosts`, as the start of a request to change it.
struct Selection {
    static int consider(const nlmsghdr* message, void* self) {
        auto& selection = *static_cast<Selection*>(self);
        const auto* head = static_cast<const nfgenmsg*>(mnl_nlmsg_get_payload(message));
        const Bytes fields(reinterpret_cast<const std::uint8_t*>(head + 1),
                           mnl_nlmsg_get_payload_len(message) - sizeof *head);
        const Bytes tuple = find_attribute(fields, CTA_TUPLE_ORIG);
        if (names_any(tuple, selection.hosts) ||
            names_any(find_attribute(fields, CTA_TUPLE_REPLY), selection.hosts))
            selection.chosen.push_back({head->nfgen_family, {tuple.begin(), tuple.end()}});
        return MNL_CB_OK;
    }

    struct Connection {
        std::uint8_t family;
        std::vector<std::uint8_t> tuple;
    };

    const AddressSet& hosts;
    std::vector<Connection> chosen{};
};

}  // namespace

Result<ConnectionMarks> ConnectionMarks::open() {
    mnl_socket* const socket = mnl_socket_open2(NETLINK_NETFILTER, SOCK_CLOEXEC);
    if (socket == nullptr)
        return fail(fmt::format("cannot reach the kernel's firewall: {}", system_error_text()));
    ConnectionMarks marks;
    marks.socket_.reset(socket, mnl_socket_close);
    return marks;
}

// Between the two kinds of translation, a packet's ends are those of one of its connection's two
// tuples, but maybe the other way round. The kernel finds a connection by either tuple.
bool ConnectionMarks::add(std::uint32_t bits, const Packet& packet) const {
    const auto add_to = [&](const Endpoint& from, const Endpoint& to) {
        ShortMessage room{};
        nlmsghdr* const request =
            start_request(room, IPCTNL_MSG_CT_NEW, NLM_F_ACK, packet.is_v6 ? AF_INET6 : AF_INET);
        put_tuple(request, packet, from, to);
        return set_bits(request, bits, true);
    };
    return (packet.transport == Transport::tcp || packet.transport == Transport::udp) &&
           (add_to(packet.source, packet.destination) || add_to(packet.destination, packet.source));
}

bool ConnectionMarks::set_bits(nlmsghdr* request, std::uint32_t bits, bool are_set) const {
    mnl_attr_put_u32(request, CTA_MARK, htonl(are_set ? bits : 0));
    mnl_attr_put_u32(request, CTA_MARK_MASK, htonl(bits));
    if (mnl_socket_sendto(socket_.get(), request, request->nlmsg_len) < 0) return false;
    ShortMessage answer;
    const ssize_t size = mnl_socket_recvfrom(socket_.get(), answer.data(), answer.size());
    return size > 0 &&
           mnl_cb_run(answer.data(), static_cast<std::size_t>(size), 0, 0, nullptr, nullptr) >= 0;
}

Result<void> ConnectionMarks::remove(std::uint32_t bits, const AddressSet& hosts) const {
    ShortMessage room{};
    nlmsghdr* const dump = start_request(room, IPCTNL_MSG_CT_GET, NLM_F_DUMP, AF_UNSPEC);
    mnl_attr_put_u32(dump, CTA_MARK, htonl(bits));
    mnl_attr_put_u32(dump, CTA_MARK_MASK, htonl(bits));
    Selection selection{hosts};
    std::vector<char> answer(32768);  // The longest that a dump sends.
    int status = mnl_socket_sendto(socket_.get(), dump, dump->nlmsg_len) < 0 ? -1 : MNL_CB_OK;
    while (status == MNL_CB_OK) {
        const ssize_t size = mnl_socket_recvfrom(socket_.get(), answer.data(), answer.size());
        status = size < 0 ? -1
                          : mnl_cb_run(answer.data(), static_cast<std::size_t>(size), 0, 0,
                                       Selection::consider, &selection);
    }
    if (status < 0)
        return fail(
            fmt::format("cannot list the kernel's connections: {}; try `modprobe "
                        "nf_conntrack_netlink`",
                        system_error_text()));

    for (const auto& [family, tuple] : selection.chosen) {
        nlmsghdr* const request = start_request(room, IPCTNL_MSG_CT_NEW, NLM_F_ACK, family);
        if (mnl_attr_put_check(request, room.size() / 2, CTA_TUPLE_ORIG | NLA_F_NESTED,
                               tuple.size(), tuple.data()))
            set_bits(request, bits, false);  // It may have ended meanwhile.
    }
    return {};
}

}  // namespace fyke

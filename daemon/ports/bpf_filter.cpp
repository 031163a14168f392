#include "daemon/ports/bpf_filter.h"

#include <fmt/core.h>
#include <pcap/pcap.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <span>

#include "daemon/ports/link_types.h"
#include "daemon/system/log.h"
#include "engine/base/hash.h"
#include "engine/base/limit.h"
#include "engine/base/text.h"
#include "engine/packet/link.h"
#include "engine/packet/peek.h"

namespace fyke {
namespace {

constexpr std::size_t mac_addresses_size = 12, vlan_tag_size = 4;

// For `inbound` and the like, libpcap loads from negative offsets, which only the kernel can do.
// Run here, such a filter would match nothing, and so turn inspection off.
bool needs_the_kernel(const bpf_insn& instruction) {
    return BPF_CLASS(instruction.code) == BPF_LD && BPF_MODE(instruction.code) == BPF_ABS &&
           static_cast<std::int32_t>(instruction.k) < 0;
}

Result<std::shared_ptr<bpf_program>> compile_for(int datalink, const std::string& expression) {
    const std::unique_ptr<pcap, void (*)(pcap*)> link(pcap_open_dead(datalink, 65535), pcap_close);
    std::shared_ptr<bpf_program> program(new bpf_program{}, [](bpf_program* compiled) {
        pcap_freecode(compiled);
        delete compiled;
    });
    if (pcap_compile(link.get(), program.get(), expression.c_str(), 1, PCAP_NETMASK_UNKNOWN) != 0)
        return fail(std::string(pcap_geterr(link.get())));
    if (std::ranges::any_of(std::span(program->bf_insns, program->bf_len), needs_the_kernel))
        return fail("it can test only a frame's own bytes");
    return program;
}

bool is_wrapping(std::string_view word) {
    constexpr std::array words{"mpls",   "pppoes", "geneve", "0x8100",
                               "0x88a8", "0x9100", "0x8847", "0x8864"};
    return std::ranges::count(words, word) > 0;
}

// 802.1Q, 802.1ad, and the EtherType that came before that.
bool is_vlan_tag(std::uint16_t type) { return type == 0x8100 || type == 0x88A8 || type == 0x9100; }

// Where the EtherType is after up to `most` VLAN tags.
std::size_t past_tags(Bytes ethernet, std::size_t most) {
    std::size_t at = mac_addresses_size;
    for (; most > 0 && at + vlan_tag_size <= ethernet.size() && is_vlan_tag(be16(ethernet, at));
         --most)
        at += vlan_tag_size;
    return at;
}

}  // namespace

struct BpfFilter::Programs {
    static constexpr std::size_t links = static_cast<std::size_t>(LinkType::cisco_hdlc) + 1;

    std::array<std::shared_ptr<bpf_program>, links> by_link;  // Null where it is not valid.
    std::array<std::atomic<bool>, links> has_warned{};
};

Result<BpfFilter> BpfFilter::compile(const std::string& expression, const TunnelPorts& tunnels) {
    BpfFilter filter;
    filter.tunnel_ports_ = tunnels;
    if (expression.empty()) return filter;
    const auto program = compile_for(DLT_EN10MB, expression);
    if (!program) return fail(fmt::format("bad BPF filter '{}': {}", expression, program.error()));
    filter.programs_ = std::make_shared<Programs>();
    for (std::size_t link = 0; link < Programs::links; ++link)
        filter.programs_->by_link[link] =
            compile_for(datalink_of(static_cast<LinkType>(link)), expression).value_or(nullptr);

    const std::string lower = lower_case(expression);
    const auto words = split(lower, " \t\r\n()!&|=");
    filter.named_tags_ = static_cast<std::size_t>(std::ranges::count(words, "vlan"));
    filter.names_wrapping_ = std::ranges::any_of(words, is_wrapping);

    // A filter that matches a packet with no address, protocol or port selects nothing by them.
    std::array<std::uint8_t, 64> blank{};
    blank[mac_addresses_size] = ether_type::ipv4 >> 8;
    blank[mac_addresses_size + 2] = 0x45;
    filter.only_excludes_ = filter.run(blank, blank.size());
    return filter;
}

bool BpfFilter::run(Bytes frame, std::size_t wire_length, LinkType link) const {
    const pcap_pkthdr header{.ts = {},
                             .caplen = static_cast<bpf_u_int32>(frame.size()),
                             .len = static_cast<bpf_u_int32>(wire_length)};
    const bpf_program* program = programs_->by_link[static_cast<std::size_t>(link)].get();
    return pcap_offline_filter(program, &header, frame.data()) != 0;
}

bool BpfFilter::suits(LinkType link) const {
    const auto index = static_cast<std::size_t>(link);
    if (programs_->by_link[index]) return true;
    if (!programs_->has_warned[index].exchange(true))
        log_warning(fmt::format(
            "the BPF filter is not valid for link type {}, so all such frames are inspected",
            link_name(datalink_of(link))));
    return false;
}

bool BpfFilter::matches(const Frame& frame) {
    if (is_empty() || !suits(frame.link)) return true;
    const auto packet = names_wrapping_ ? std::nullopt : peek_packet(frame);
    if (packet) return matches_packet(frame, *packet, 0);
    const bool may_have_tags =
        frame.link == LinkType::ethernet && frame.bytes.size() > mac_addresses_size;
    return may_have_tags && !names_wrapping_ ? matches_link(frame)
                                             : run(frame.bytes, frame.wire_length, frame.link);
}

// The view begins with the frame's addresses, and with the tags that the filter names.
void BpfFilter::start_view(const Frame& frame) {
    if (frame.link != LinkType::ethernet) return view_.assign(mac_addresses_size, 0);
    const Bytes kept = frame.bytes.first(past_tags(frame.bytes, named_tags_));
    view_.assign(kept.begin(), kept.end());
}

// For an Ethernet frame that holds no IP packet.
bool BpfFilter::matches_link(const Frame& frame) {
    start_view(frame);
    const Bytes rest = frame.bytes.subspan(past_tags(frame.bytes, SIZE_MAX));
    view_.insert(view_.end(), rest.begin(), rest.end());
    return run(view_, frame.wire_length);
}

// A filter that selects may match a tunnel or anything in it. One that excludes a tunnel excludes
// all that it carries.
bool BpfFilter::matches_packet(const Frame& frame, const Packet& packet, int depth) {
    if (depth > fixed_limit::tunnels) return true;
    if (packet.is_fragment()) return matches_fragment(frame, packet, depth);
    if (only_excludes_) return matches_headers(frame, packet, packet.is_reassembled);
    if (matches_headers(frame, packet, false)) return true;
    const bool has_extensions = packet.datagram.data() != std::to_address(packet.header.end());
    if (has_extensions && matches_headers(frame, packet, true)) return true;
    const auto inner = peek_inside(packet, tunnel_ports_);
    return inner && matches_packet(frame, *inner, depth + 1);
}

// The fragment that comes first decides for its datagram. If it shows too little, all is inspected.
bool BpfFilter::matches_fragment(const Frame& frame, const Packet& fragment, int depth) {
    constexpr std::size_t remembered_datagrams = 4096;
    constexpr std::size_t usual_tunnel_headers = 256;
    constexpr Duration lifetime = std::chrono::minutes(1);
    const Address& from = fragment.source.address;
    const Address& to = fragment.destination.address;
    const std::uint64_t datagram =
        hash_words(0, {from.high, from.low, to.high, to.low, fragment.id,
                       fragment.is_v6 ? 0U : std::uint64_t{fragment.protocol}});
    answers_.resize(remembered_datagrams);
    DatagramAnswer& known = answers_[datagram % remembered_datagrams];
    const bool is_known = known.datagram == datagram && frame.time - known.time < lifetime;
    if (is_known && (known.matches || fragment.fragment_offset != 0)) return known.matches;

    bool answer = !only_excludes_ || matches_headers(frame, fragment, false);
    if (fragment.fragment_offset == 0) {
        const Packet start = peek_datagram(fragment, fragment.datagram);
        const bool shows_too_little =
            may_be_tunnel(start, tunnel_ports_)
                ? fragment.datagram.size() < usual_tunnel_headers
                : start.protocol == ip_protocol::tcp && start.transport != Transport::tcp;
        answer = (shows_too_little && !only_excludes_) || matches_packet(frame, start, depth + 1);
    }
    known = {datagram, frame.time, answer};
    return answer;
}

bool BpfFilter::matches_headers(const Frame& frame, const Packet& packet, bool skips_extensions) {
    constexpr std::size_t ethernet_size = mac_addresses_size + 2;
    const std::uint16_t type = packet.is_v6 ? ether_type::ipv6 : ether_type::ipv4;
    if (frame.link == LinkType::ethernet && !skips_extensions &&
        packet.header.data() == frame.bytes.data() + ethernet_size)
        return run(frame.bytes, frame.wire_length);

    start_view(frame);
    view_.insert(view_.end(),
                 {static_cast<std::uint8_t>(type >> 8), static_cast<std::uint8_t>(type)});
    const std::size_t protocol_at = view_.size() + (packet.is_v6 ? 6 : 9);
    view_.insert(view_.end(), packet.header.begin(), packet.header.end());
    if (skips_extensions) view_[protocol_at] = packet.protocol;
    const std::uint8_t* rest =
        skips_extensions ? packet.datagram.data() : std::to_address(packet.header.end());
    view_.insert(view_.end(), rest, std::to_address(packet.datagram.end()));
    return run(view_, frame.wire_length);
}

}  // namespace fyke

#include "daemon/ports/link_types.h"

#include <fmt/core.h>
#include <pcap/pcap.h>

namespace fyke {
namespace {

// Of the link types that fyke decodes, the only one whose two numbers differ.
constexpr std::uint16_t linktype_raw = 101;

}  // namespace

std::optional<LinkType> link_type_of(int datalink) {
    switch (datalink) {
        case DLT_EN10MB: return LinkType::ethernet;
        case DLT_RAW:
        case DLT_IPV4:
        case DLT_IPV6: return LinkType::raw_ip;
        case DLT_NULL:
        case DLT_LOOP: return LinkType::loopback;
        case DLT_LINUX_SLL: return LinkType::linux_cooked;
        case DLT_LINUX_SLL2: return LinkType::linux_cooked_v2;
        case DLT_PPP:
        case DLT_PPP_SERIAL: return LinkType::ppp;
        case DLT_C_HDLC: return LinkType::cisco_hdlc;
        default: return std::nullopt;
    }
}

std::string link_name(int datalink) {
    const char* name = pcap_datalink_val_to_name(datalink);
    if (!name) return std::to_string(datalink);
    return fmt::format("{} ({})", name, pcap_datalink_val_to_description(datalink));
}

int datalink_of(LinkType link) {
    for (const int datalink :
         {DLT_RAW, DLT_NULL, DLT_LINUX_SLL, DLT_LINUX_SLL2, DLT_PPP, DLT_C_HDLC})
        if (link_type_of(datalink) == link) return datalink;
    return DLT_EN10MB;
}

int datalink_in_file(std::uint32_t number) {
    return number == linktype_raw ? DLT_RAW : static_cast<int>(number);
}

std::uint16_t number_in_file(LinkType link) {
    return link == LinkType::raw_ip ? linktype_raw : static_cast<std::uint16_t>(datalink_of(link));
}

}  // namespace fyke

// The services that fyke can recognise, by the names that rules give them.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace fyke {

enum class Service : std::uint8_t {
    unknown,
    dcerpc,
    dnp3,
    dns,
    ftp,
    ftp_data,
    http,
    http2,
    imap,
    modbus,
    pop3,
    sip,
    smb,
    smtp,
    ssh,
    sunrpc,
    telnet,
    tls,
};

inline constexpr std::array<std::string_view, 18> service_names{
    "",       "dcerpc", "dnp3", "dns",         "ftp",  "ftp-data", "http",   "http2",  "imap",
    "modbus", "pop3",   "sip",  "netbios-ssn", "smtp", "ssh",      "sunrpc", "telnet", "ssl"};

using ServiceSet = std::uint32_t;

constexpr ServiceSet bit(Service service) noexcept {
    return ServiceSet{1} << static_cast<unsigned>(service);
}

constexpr std::optional<Service> service_named(std::string_view name) noexcept {
    for (std::size_t i = 1; i < service_names.size(); ++i)
        if (service_names[i] == name) return static_cast<Service>(i);
    return std::nullopt;
}

}  // namespace fyke

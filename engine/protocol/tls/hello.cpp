#include "engine/protocol/tls/hello.h"

#include <algorithm>
#include <array>

namespace fyke::tls {
namespace {

namespace extension_type {
constexpr std::uint16_t server_name = 0, groups = 10, point_formats = 11, signature_algorithms = 13,
                        alpn = 16, versions = 43;
}

// RFC 6066, section 3. Servers refuse a second host name, so the first counts. As in Suricata, a
// name ends at a NUL.
void read_server_name(Bytes names, Hello& hello) noexcept {
    for (WireReader reader(names); !reader.empty();) {
        const bool is_host = reader.number(1) == 0;
        const Bytes name = reader.vector(2);
        const bool is_first = is_host && !reader.is_cut_short() && hello.server_name.empty();
        const auto nul = std::ranges::find(name, 0);
        if (is_first) hello.server_name = Bytes(name.begin(), nul);
        hello.is_malformed |= !is_first || name.empty() || name.size() > 255 || nul != name.end();
    }
}

void read_extension(std::uint16_t type, Bytes content, Hello& hello) noexcept {
    if (content.empty()) return;
    WireReader reader(content);
    switch (type) {
        case extension_type::server_name: read_server_name(reader.vector(2), hello); break;
        case extension_type::groups: hello.groups = reader.vector(2); break;
        case extension_type::point_formats: hello.point_formats = reader.vector(1); break;
        case extension_type::alpn: hello.protocols = reader.vector(2); break;
        case extension_type::signature_algorithms:
            hello.signature_algorithms = reader.vector(2);
            break;
        case extension_type::versions:
            hello.versions = hello.is_clients ? reader.vector(1) : reader.take(2);
            break;
        default: break;
    }
    hello.is_malformed |= reader.is_cut_short();
}

// False if one is cut short.
bool read_extensions(Hello& hello) noexcept {
    for (WireReader reader(hello.extensions); !reader.empty();) {
        const std::uint16_t type = reader.number16();
        const Bytes content = reader.vector(2);
        if (reader.is_cut_short()) return false;
        read_extension(type, content, hello);
    }
    return true;
}

std::uint16_t version_of(const Hello& hello) noexcept {
    for (std::size_t at = 0; at + 2 <= hello.versions.size(); at += 2)
        if (!is_grease(be16(hello.versions, at))) return be16(hello.versions, at);
    return hello.legacy_version;
}

}  // namespace

bool Hello::asks_for_retry() const noexcept {
    constexpr auto mark = std::to_array<std::uint8_t>(
        {0xCF, 0x21, 0xAD, 0x74, 0xE5, 0x9A, 0x61, 0x11, 0xBE, 0x1D, 0x8C,
         0x02, 0x1E, 0x65, 0xB8, 0x91, 0xC2, 0xA2, 0x11, 0x16, 0x7A, 0xBB,
         0x8C, 0x5E, 0x07, 0x9E, 0x09, 0xE2, 0xC8, 0xA8, 0x33, 0x9C});
    return std::ranges::equal(random, mark);
}

Hello decode_hello(Bytes message) noexcept {
    Hello hello{.is_clients = message[0] == message_type::client_hello};
    WireReader reader(message.subspan(message_header_size));
    hello.legacy_version = reader.number16();
    if (const Bytes random = reader.take(32); !reader.is_cut_short()) hello.random = random;
    // Early drafts of TLS 1.3 had no session or compression in the server's hello.
    const bool is_early_draft = !hello.is_clients && hello.legacy_version > 0x0303;
    if (!is_early_draft) reader.vector(1);
    hello.ciphers = hello.is_clients ? reader.vector(2) : reader.take(2);
    if (!is_early_draft) reader.take(hello.is_clients ? reader.number(1) : 1);
    if (!reader.empty()) hello.extensions = reader.vector(2);
    hello.is_whole =
        read_extensions(hello) && !reader.is_cut_short() && message.size() == message_size(message);
    hello.is_malformed |= !hello.is_whole || !reader.empty() || hello.ciphers.size() % 2 != 0;
    hello.version = version_of(hello);
    return hello;
}

}  // namespace fyke::tls

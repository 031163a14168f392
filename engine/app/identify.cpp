#include "engine/app/identify.h"

#include <algorithm>
#include <array>

#include "engine/app/dcerpc.h"
#include "engine/app/headers.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

using namespace std::string_view_literals;

// How far into a greeting or a request line a telling word may stand.
constexpr std::size_t reach = 1024;

enum class Fit { no, maybe, yes };

// The text starts with `prefix`, in any case, and has `later` somewhere after that.
struct Greeting {
    Service service;
    std::string_view prefix;
    std::string_view later{};
};

constexpr std::array server_greetings{
    Greeting{Service::http, "HTTP/"},
    Greeting{Service::sip, "SIP/"},
    Greeting{Service::ssh, "SSH-"},
    Greeting{Service::tls, "\x16\x03"},
    Greeting{Service::dnp3, "\x05\x64"},
    Greeting{Service::ftp, "220", "FTP"},
    Greeting{Service::ftp, "220", "FileZilla"},
    Greeting{Service::smtp, "220", "SMTP"},
    Greeting{Service::smtp, "220", "MAIL"},
    Greeting{Service::imap, "* OK"},
    Greeting{Service::imap, "* BYE"},
    Greeting{Service::imap, "* PREAUTH"},
    Greeting{Service::pop3, "+OK"},
    Greeting{Service::pop3, "-ERR"},
};

// Methods that only HTTP has are enough alone. Any other needs its request line's version.
constexpr std::array client_greetings{
    Greeting{Service::http2, "PRI * HTTP/2.0"}, Greeting{Service::http, "GET "},
    Greeting{Service::http, "HEAD "},           Greeting{Service::http, "POST "},
    Greeting{Service::http, "PUT /"},           Greeting{Service::http, "OPTIONS /"},
    Greeting{Service::http, "DELETE /"},        Greeting{Service::http, "CONNECT "},
    Greeting{Service::tls, "\x16\x03"},         Greeting{Service::dnp3, "\x05\x64"},
};

// A web server takes these for methods. So they count only in a line that is no HTTP request.
constexpr std::array client_words{
    Greeting{Service::ssh, "SSH-"},
    Greeting{Service::smtp, "HELO"},
    Greeting{Service::smtp, "EHLO"},
};

Fit fit(const Greeting& greeting, std::string_view text) noexcept {
    if (!starts_ignoring_case(greeting.prefix, text.substr(0, greeting.prefix.size())))
        return Fit::no;
    if (text.size() < greeting.prefix.size()) return Fit::maybe;
    const bool found = greeting.later.empty() ||
                       find_ignoring_case(text, greeting.later) != std::string_view::npos;
    return found ? Fit::yes : Fit::maybe;
}

bool has_http_version(std::string_view line) noexcept {
    for (std::size_t at = 0; at < line.size(); ++at)
        if (is_among(line[at], start_line_blanks) &&
            starts_ignoring_case(line.substr(at + 1), "HTTP/"))
            return true;
    return false;
}

bool is_long_uri(std::string_view target) noexcept {
    constexpr std::size_t long_target = 257;
    if (target.size() < long_target) return false;
    const std::string_view uri = trim(target.substr(0, long_target), start_line_blanks);
    return uri.empty() || uri.starts_with('/') || uri.substr(0, 16).find("://") != npos;
}

Service identify_word(std::string_view text) noexcept {
    for (const Greeting& word : client_words)
        if (fit(word, text) == Fit::yes) return word.service;
    return Service::unknown;
}

// `METHOD target VERSION`. Whatever else the line looks like, it is HTTP if a web server takes it.
std::optional<Service> identify_line(std::string_view text, bool may_go_on) noexcept {
    const auto* const after_method = std::ranges::find_if_not(text, is_token_byte);
    if (after_method == text.end()) return std::nullopt;
    if (after_method == text.begin() || !is_among(*after_method, start_line_blanks))
        return identify_word(text);
    const std::string_view line = text.substr(0, text.find('\n'));
    const std::string_view target =
        line.substr(static_cast<std::size_t>(after_method - text.begin()));
    if (has_http_version(target) || is_long_uri(target)) return Service::http;
    if (may_go_on && line.size() == text.size()) return std::nullopt;
    if (starts_ignoring_case(target, " sip:") || find_ignoring_case(target, " SIP/") != npos)
        return Service::sip;
    return identify_word(text);
}

std::optional<Service> identify_binary(Direction direction, Bytes start) noexcept {
    if (start.size() >= 2 && start[0] == 0xFF && start[1] >= 0xF0 && start[1] < 0xFF)
        return Service::telnet;
    // A NetBIOS session request and its answer come before the first SMB message.
    Bytes session = start;
    if (start.size() >= 4 && (start[0] == 0x81 || start[0] == 0x82) && be16(start, 1) == 0) {
        take_front(session, 4U + start[3]);
        if (session.size() < 8) return std::nullopt;
    }
    if (start.size() < 10) return std::nullopt;
    if (session[0] == 0 && session[4] >= 0xFD && as_text(session).substr(5, 3) == "SMB")
        return Service::smb;
    if (measure_dcerpc(start).kind == Extent::Kind::known) return Service::dcerpc;
    if (direction == Direction::to_client) return Service::unknown;
    const bool ssl2_hello = start[0] >= 0x80 && start[2] == 1 && be16(start, 5) % 3 == 0 &&
                            (be16(start, 3) == 0x0002 || (start[3] == 3 && start[4] <= 3));
    if (ssl2_hello) return Service::tls;
    const bool modbus =
        be16(start, 2) == 0 && start[4] == 0 && start[5] >= 2 && start[7] >= 1 && start[7] <= 43;
    return modbus ? Service::modbus : Service::unknown;
}

}  // namespace

Service service_of_port(Transport transport, std::uint16_t server_port) noexcept {
    const bool tcp = transport == Transport::tcp;
    if (server_port == 53 && (tcp || transport == Transport::udp)) return Service::dns;
    if (server_port == 111 && tcp) return Service::sunrpc;
    if (server_port == 502 && tcp) return Service::modbus;
    return Service::unknown;
}

std::optional<Service> identify_stream(Direction direction, Bytes start) noexcept {
    std::string_view text = as_text(start);
    text = text.substr(find_other(text, leading_blanks), reach);
    const bool from_client = direction == Direction::to_server;
    bool undecided = false;
    for (const Greeting& greeting : from_client ? std::span<const Greeting>(client_greetings)
                                                : std::span<const Greeting>(server_greetings)) {
        const Fit verdict = fit(greeting, text);
        if (verdict == Fit::yes) return greeting.service;
        undecided |= verdict == Fit::maybe;
    }
    // Of two signs the one that comes first counts, or the cut would decide.
    for (const auto service : {identify_binary(direction, start),
                               from_client ? identify_line(text, true) : Service::unknown}) {
        if (service.value_or(Service::unknown) != Service::unknown) return service;
        undecided |= !service;
    }
    if (undecided && text.size() < reach) return std::nullopt;
    return Service::unknown;
}

Service identify_datagram(Bytes payload) noexcept {
    const std::string_view text = as_text(payload).substr(0, reach);
    if (text.starts_with("SIP/"sv) || identify_line(text, false) == Service::sip)
        return Service::sip;
    const bool dcerpc =
        payload.size() >= 80 && payload[0] == 4 && payload[1] <= 10 && (payload[4] & 0xEE) == 0 &&
        80U + ((payload[4] & 0x10) != 0 ? le16(payload, 74) : be16(payload, 74)) <= payload.size();
    return dcerpc ? Service::dcerpc : Service::unknown;
}

}  // namespace fyke

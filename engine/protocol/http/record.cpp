#include "engine/protocol/http/record.h"

#include <algorithm>

#include "engine/base/text.h"
#include "engine/protocol/http/suricata_buffers.h"
#include "engine/protocol/text/userinfo.h"

namespace fyke::http {
namespace {

// RFC 3986, section 3.2. npos if the URL has no authority.
std::size_t authority_start(std::string_view url) noexcept {
    if (url.starts_with("//")) return 2;
    const std::size_t scheme = find_any(url, ":/?#");
    return url.substr(scheme, 3) == "://" ? scheme + 3 : npos;
}

// In a request's target, two slashes at the front are part of a path.
std::size_t authority_start(const HttpMessage& request) noexcept {
    if (request.target.starts_with('/')) return npos;
    const std::size_t start = authority_start(request.target);
    return start == npos && request.method == "CONNECT" ? 0 : start;
}

std::size_t authority_start(const Header& header) noexcept {
    return header.name == ":authority" || equal_ignoring_case(header.name, "host")
               ? 0
               : authority_start(header.value);
}

// Without the user and the password. Empty if the target has no host.
std::string_view host_in_target(const HttpMessage& request) noexcept {
    const std::size_t start = authority_start(request);
    if (start == npos) return {};
    std::string_view authority = request.target.substr(start);
    authority = authority.substr(0, find_any(authority, "/?#"));
    return authority.substr(authority.rfind('@') + 1);
}

std::optional<std::string_view> first_header(const HttpMessage& head, std::string_view name) {
    for (const Header& header : head.headers.lines)
        if (equal_ignoring_case(header.name, name)) return header.value;
    return std::nullopt;
}

// Each service names its own, so this errs toward leaving a header out.
bool holds_credentials(std::string_view name) noexcept {
    constexpr std::array parts{"auth", "cookie", "credential", "dpop",    "jwt",
                               "key",  "passw",  "secret",     "session", "token"};
    return name != ":authority" && std::ranges::any_of(parts, [&](std::string_view part) {
               return find_ignoring_case(name, part) != npos;
           });
}

void describe_headers(std::string_view key, const HttpMessage* head, RecordWriter& out) {
    if (head == nullptr) return;
    const bool has_all = head->is_http2() || out.detail.headers;
    if (!has_all && !out.detail.passwords) return;
    Arena room(head->pool());
    out.array(key, [&] {
        for (const Header& header : head->header_table()) {
            if (holds_credentials(header.name) ? !out.detail.passwords : !has_all) continue;
            FieldReader value(*head, room);
            add_without_password(header.value,
                                 out.detail.passwords ? npos : authority_start(header), value);
            out.object({}, [&] {
                out.text("name", header.name);
                out.text("value", value.values().front().bytes);
            });
        }
    });
}

// In lower case and without its port, unlike an alert's `http_host`.
void describe_host(const HttpMessage& request, RecordWriter& out) {
    Arena room(request.pool());
    FieldReader host(request, room);
    suricata::read_host(host);
    for (const Value& value : host.values()) out.text_if_any("hostname", value.bytes);
}

// RFC 9110, section 14.4.
void describe_range(std::string_view range, RecordWriter& out) {
    out.text("raw", range);
    range = range.substr(range.find(' ') + 1);
    const std::string_view part = range.substr(0, range.find('/'));
    const auto add = [&](std::string_view key, std::string_view digits) {
        if (const auto number = parse_unsigned(digits); number && *number <= INT64_MAX)
            out.count(key, *number);
    };
    if (const std::size_t dash = part.find('-'); dash != npos) {
        add("start", part.substr(0, dash));
        add("end", part.substr(dash + 1));
    }
    if (part.size() < range.size()) add("size", range.substr(part.size() + 1));
}

}  // namespace

void describe_record(const Transaction& transaction, RecordWriter& out) {
    const auto* request = static_cast<const HttpMessage*>(transaction.request.get());
    const auto* response = static_cast<const HttpMessage*>(transaction.response.get());
    if (request == nullptr && response == nullptr) return;
    out.object("http", [&] {
        if (request != nullptr) describe_host(*request, out);
        describe_fields(transaction, out);
        if (response != nullptr) {
            if (!parse_unsigned(response->status_code))
                out.text_if_any("status_string", response->status_code);
            if (const auto range = first_header(*response, "content-range"))
                out.object("content_range", [&] { describe_range(*range, out); });
        }
        out.number("length", transaction.body_size);
        describe_headers("request_headers", request, out);
        describe_headers("response_headers", response, out);
        if (transaction.stream == 0) return;
        out.text("version", "2");
        out.object("http2", [&] { out.number("stream_id", transaction.stream); });
    });
}

void read_logged_url(FieldReader& out) {
    const auto& head = out.message<HttpMessage>();
    if (!head.target.empty()) add_without_password(head.target, authority_start(head), out);
}

void read_logged_link(std::string_view header, FieldReader& out) {
    if (const auto link = first_header(out.message<HttpMessage>(), header))
        add_without_password(*link, authority_start(*link), out);
}

void read_logged_port(FieldReader& out) {
    const auto& head = out.message<HttpMessage>();
    std::string_view authority = host_in_target(head);
    if (authority.empty()) authority = first_header(head, "host").value_or("");
    const std::size_t colon = authority.find(':', authority.rfind(']') + 1);
    if (colon == npos) return;
    if (const auto port = parse_unsigned(authority.substr(colon + 1)); port && *port <= UINT16_MAX)
        out.add_number(static_cast<std::int64_t>(*port));
}

void read_media_type(FieldReader& out) {
    const auto& head = out.message<HttpMessage>();
    if (const auto type = first_header(head, "content-type"); type && !head.is_request())
        out.add(type->substr(0, type->find(';')));
}

}  // namespace fyke::http

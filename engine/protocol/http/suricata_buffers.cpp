#include "engine/protocol/http/suricata_buffers.h"

#include "engine/base/text.h"
#include "engine/protocol/http/suricata_uri.h"

namespace fyke::http::suricata {
namespace {

const HttpMessage& head_of(const FieldReader& out) noexcept { return out.message<HttpMessage>(); }

// Joins pieces of text in the reader's room. `write` is called twice, first to measure them.
Bytes compose(FieldReader& out, auto write) {
    std::size_t size = 0;
    write([&](auto... pieces) { size += (std::string_view(pieces).size() + ...); });
    const auto room = out.room(size);
    std::uint8_t* end = room.data();
    write([&](auto... pieces) {
        ((end = copy_bytes(as_bytes(std::string_view(pieces)), end)), ...);
    });
    return room;
}

// In a head that has yet to end, what is absent may still come, and the last line may go on.
void add_from_headers(std::optional<Bytes> bytes, FieldReader& out) {
    if (!head_of(out).is_whole)
        out.add({.bytes = as_bytes(without_line_ends(as_text(bytes.value_or(Bytes{})))),
                 .is_open = true});
    else if (bytes)
        out.add(*bytes);
}

void add_unless_empty(Bytes bytes, FieldReader& out) {
    add_from_headers(bytes.empty() ? std::nullopt : std::optional(bytes), out);
}

std::string_view name_of_cookie(const HttpMessage& head) noexcept {
    return head.is_request() ? "cookie" : "set-cookie";
}

// HTTP/2's repeated headers have yet to be joined.
std::optional<Bytes> value_of(std::string_view name, FieldReader& out) {
    const auto table = head_of(out).header_table();
    const auto has_name = [&](const Header& each) { return equal_ignoring_case(each.name, name); };
    const auto first = std::ranges::find_if(table, has_name);
    if (first == table.end()) return std::nullopt;
    if (!head_of(out).is_http2() || std::none_of(first + 1, table.end(), has_name))
        return as_bytes(first->value);
    return compose(out, [&](auto write) {
        write(first->value);
        for (const Header& header : std::span(first + 1, table.end()))
            if (has_name(header)) write(", ", header.value);
    });
}

// Suricata ends the URI of a request line at a space, and servers may not.
std::string_view first_word_of_target(const HttpMessage& head) noexcept {
    return head.is_http2() ? head.target : head.target.substr(0, head.target.find(' '));
}

std::optional<Bytes> host_in_request_line(FieldReader& out) {
    const HttpMessage& head = head_of(out);
    if (head.is_http2()) return std::nullopt;
    const std::string_view target = first_word_of_target(head);
    if (head.method == "CONNECT") return to_lowercase(as_bytes(without_port(target)), out);
    return host_of_target(target, out);
}

std::optional<Bytes> host_in_headers(FieldReader& out) {
    const auto authority = head_of(out).is_http2() ? value_of(":authority", out) : std::nullopt;
    return authority ? authority : value_of("host", out);
}

}  // namespace

void read_method(FieldReader& out) {
    if (!head_of(out).method.empty()) out.add(head_of(out).method);
}

// Suricata leaves HTTP/2's path as it is, which servers do not. Normalised, it is another reading.
void read_uri(FieldReader& out) {
    const HttpMessage& head = head_of(out);
    if (head.target.empty()) return;
    if (head.method == "CONNECT") return head.is_http2() ? void() : out.add("");
    const std::string_view word = first_word_of_target(head);
    const Bytes usual = head.is_http2() ? as_bytes(word) : normalise_uri(word, out);
    out.add(usual);
    if (!head.is_http2() && word.size() == head.target.size()) return;
    if (const Bytes other = normalise_uri(head.target, out); as_text(other) != as_text(usual))
        out.add({.bytes = other, .is_other_reading = true});
}

void read_raw_uri(FieldReader& out) {
    const HttpMessage& head = head_of(out);
    if (head.target.empty()) return;
    const std::string_view word = first_word_of_target(head);
    out.add(word);
    if (word.size() < head.target.size())
        out.add({.bytes = as_bytes(head.target), .is_other_reading = true});
}

void read_host(FieldReader& out) {
    if (const auto host = host_in_request_line(out)) return out.add(*host);
    const auto sent = host_in_headers(out);
    std::string_view authority = as_text(sent.value_or(Bytes{}));
    if (head_of(out).is_http2()) authority.remove_prefix(authority.find('@') + 1);
    add_unless_empty(to_lowercase(as_bytes(without_port(authority)), out), out);
}

void read_raw_host(FieldReader& out) {
    if (const auto host = host_in_request_line(out)) return out.add(*host);
    add_from_headers(host_in_headers(out), out);
}

// A request's is all that follows the first word of its target.
void read_protocol(FieldReader& out) {
    const HttpMessage& head = head_of(out);
    if (head.is_http2()) return out.add("HTTP/2");
    std::string_view protocol = head.version;
    if (!head.target.empty()) {
        const std::string_view word = first_word_of_target(head);
        protocol = {word.data() + word.size(), head.start_line.data() + head.start_line.size()};
        protocol.remove_prefix(find_other(protocol, start_line_blanks));
    }
    if (!protocol.empty()) out.add(protocol);
}

void read_start_line(FieldReader& out) {
    const HttpMessage& head = head_of(out);
    if (head.start_line.empty()) return;
    if (!head.is_http2()) return out.add(head.start_line);
    out.add(compose(out, [&](auto write) {
        if (head.is_request())
            write(head.method, " ", head.target, " HTTP/2\r\n");
        else
            write("HTTP/2 ", head.status_code, "\r\n");
    }));
}

void read_status_code(FieldReader& out) {
    if (!head_of(out).status_code.empty()) out.add(head_of(out).status_code);
}

void read_reason(FieldReader& out) {
    const HttpMessage& head = head_of(out);
    if (head.is_http2() || !head.reason.empty()) out.add(head.reason);
}

void read_start(FieldReader& out) {
    const HttpMessage& head = head_of(out);
    if (head.start_line.empty()) return;
    const auto table = head.header_table();
    const auto write_head = [&](auto write) {
        write(head.start_line, "\r\n");
        for (const Header& header : table) write(header.name, ": ", header.value, "\r\n");
        if (!table.empty()) write("\r\n");
    };
    add_from_headers(compose(out, write_head), out);
}

void read_headers(FieldReader& out) {
    const HttpMessage& head = head_of(out);
    const auto write_lines = [&](auto write) {
        for (const Header& header : head.all_headers())
            if (!equal_ignoring_case(header.name, name_of_cookie(head)))
                write(header.name, ": ", head.is_http2() ? trim(header.value, " \t") : header.value,
                      "\r\n");
    };
    add_unless_empty(compose(out, write_lines), out);
}

void read_raw_headers(FieldReader& out) {
    const HttpMessage& head = head_of(out);
    const auto write_lines = [&](auto write) {
        for (const Header& header : head.all_headers())
            write(header.name, ": ", header.value, "\r\n");
    };
    if (head.is_http2()) return add_unless_empty(compose(out, write_lines), out);
    const std::size_t line_end = as_text(head.text.bytes()).find('\n');
    const Bytes raw = line_end == npos ? Bytes{} : head.text.bytes().subspan(line_end + 1);
    const std::string_view trailers = head.raw_trailers();
    if (trailers.empty()) return add_unless_empty(raw, out);
    out.add(compose(out, [&](auto write) { write(as_text(raw), trailers, "\r\n\r\n"); }));
}

void read_header_names(FieldReader& out) {
    const auto table = head_of(out).all_headers();
    const auto write_names = [&](auto write) {
        for (const Header& header : table) write("\r\n", header.name);
        if (!table.empty()) write("\r\n\r\n");
    };
    add_unless_empty(compose(out, write_names), out);
}

void read_each_header(FieldReader& out) {
    const auto table = head_of(out).all_headers();
    if (table.empty()) return add_from_headers(std::nullopt, out);
    for (const Header& header : table)
        add_from_headers(compose(out, [&](auto write) { write(header.name, ": ", header.value); }),
                         out);
}

void read_each_name(FieldReader& out) {
    for (const Header& header : head_of(out).all_headers()) out.add(header.name);
}

void read_cookie(FieldReader& out) { read_header(name_of_cookie(head_of(out)), out); }

void read_header(std::string_view name, FieldReader& out) {
    add_from_headers(value_of(name, out), out);
}

bool has_trailers(const FieldSpec* field) noexcept {
    const auto read = field->read;
    return read == read_headers || read == read_raw_headers || read == read_header_names ||
           read == read_each_header || read == read_each_name;
}

}  // namespace fyke::http::suricata

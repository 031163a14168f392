#include "engine/protocol/http2/header_list.h"

#include <algorithm>

#include "engine/base/text.h"
#include "engine/protocol/http/header_table.h"

namespace fyke::http2 {
namespace {

constexpr std::string_view version = "HTTP/1.1";  // As Snort 3 has it.

std::string_view text_of(const ByteStore& store) noexcept { return as_text(store.bytes()); }

void append(ByteStore& store, std::initializer_list<std::string_view> parts) {
    for (const std::string_view part : parts) store.append(as_bytes(part));
}

// As HTTP/1 senders write a word of a header's name.
void capitalise_word(std::span<std::uint8_t> word) noexcept {
    for (const std::string_view odd :
         {"DNT", "ETag", "IP", "MD5", "P3P", "SOAPAction", "TE", "UA", "WebSocket", "WWW", "XSS"})
        if (equal_ignoring_case(as_text(word), odd)) {
            std::ranges::copy(as_bytes(odd), word.begin());
            return;
        }
    if (!word.empty() && is_letter(word[0])) word[0] &= 0xDF;
}

void append_capitalised(ByteStore& text, std::string_view lines) {
    if (lines.empty()) return;
    std::uint8_t* const copy = text.room(lines.size());
    copy_bytes(as_bytes(lines), copy);
    for (std::size_t at = 0; at < lines.size();) {
        const std::size_t size = find_any(lines.substr(at), "-:\n");
        capitalise_word({copy + at, size});
        at += size;
        if (at < lines.size() && lines[at] == ':') at = lines.find('\n', at);
        at = std::min(at, lines.size()) + 1;
    }
    text.commit(lines.size());
}

}  // namespace

ByteStore* HeaderList::pseudo_header(std::string_view name) noexcept {
    if (!name.starts_with(':')) return nullptr;
    if (name == ":method") return &method_;
    if (name == ":scheme") return &scheme_;
    if (name == ":authority") return &authority_;
    if (name == ":path") return &path_;
    return name == ":status" ? &status_ : nullptr;
}

bool HeaderList::count(const Header& header, std::size_t longest) noexcept {
    const std::size_t text = header.name.size() + header.value.size();
    const std::size_t size = text == 0 ? 0 : text + std::string_view(": \r\n").size();
    if (size_ + size > longest) return false;
    size_ += size;
    return true;
}

// A pseudo-header that is unknown or repeated is a line like any other.
void HeaderList::add(const Header& header) {
    const auto& [name, value, line] = header;
    if (name.empty() && value.empty()) return;
    http::pack_header(header, packed_);
    if (ByteStore* pseudo = pseudo_header(name); pseudo != nullptr && pseudo->empty()) {
        append(*pseudo, {value});
    } else if (name == "cookie") {
        append(cookies_, {cookie_place_ ? "; " : "", value});
        if (!cookie_place_) cookie_place_ = lines_.size();
    } else if (name != "host" || authority_.empty() || value != text_of(authority_)) {
        append(lines_, {name, ": ", value, "\r\n"});
    }
}

ByteStore HeaderList::lines() const {
    ByteStore all(lines_.pool());
    all.room(size_);
    const std::size_t place = cookie_place_.value_or(0);
    if (!authority_.empty()) append(all, {"host: ", text_of(authority_), "\r\n"});
    append(all, {text_of(lines_).substr(0, place)});
    if (cookie_place_) append(all, {"cookie: ", text_of(cookies_), "\r\n"});
    append(all, {text_of(lines_).substr(place)});
    return all;
}

std::string_view HeaderList::target() const noexcept {
    return text_of(path_.empty() && text_of(method_) == "CONNECT" ? authority_ : path_);
}

MessageRef<HttpMessage> HeaderList::make_head(Direction direction) const {
    Pool& pool = lines_.pool();
    const ByteStore as_sent = lines();
    ByteStore text(pool);
    text.room(size_ + 2 * version.size());
    if (direction == Direction::to_server)
        append(text, {text_of(method_), " ", target(), " ", version, "\r\n"});
    else
        append(text, {version, " ", text_of(status_), "\r\n"});
    append_capitalised(text, text_of(as_sent));
    append(text, {"\r\n"});
    auto head = make_message<HttpMessage>(pool, std::move(text), direction, true);
    head->set_http2_headers(as_sent.bytes(), packed_.bytes());
    if (direction == Direction::to_server) set_request_line(*head);
    return head;
}

// The pseudo-headers say where each part ends, whatever blanks are in them.
void HeaderList::set_request_line(HttpMessage& head) const {
    const std::string_view text = text_of(head.text);
    head.method = text.substr(0, method_.size());
    head.target = text.substr(method_.size() + 1, target().size());
    head.version = version;
    if (scheme_.empty() || authority_.empty() || !head.target.starts_with('/')) return;

    ByteStore line(lines_.pool());
    append(line, {head.method, " ", text_of(scheme_), "://", text_of(authority_), head.target});
    const std::size_t uri_size = line.size() - head.method.size() - 1;
    append(line, {" ", version});
    head.start_line = as_text(head.keep(line.bytes()));
    head.absolute_target = head.start_line.substr(head.method.size() + 1, uri_size);
}

}  // namespace fyke::http2

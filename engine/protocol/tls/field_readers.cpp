#include "engine/protocol/tls/field_readers.h"

#include <fmt/format.h>

#include "engine/base/text.h"
#include "engine/protocol/text/hex_digest.h"
#include "engine/protocol/tls/date_text.h"

namespace fyke::tls {
namespace {

// An empty one if the message has none.
const Hello& hello_of(const FieldReader& out) noexcept {
    static constexpr Hello none;
    const auto& kept = message_of(out).said.hello;
    return kept ? kept->hello : none;
}

const Chain& chain_of(const FieldReader& out) noexcept {
    static constexpr Chain none;
    const Chain* chain = message_of(out).chain;
    return chain != nullptr ? *chain : none;
}

void add_fingerprint(FieldReader& out, Bytes (KeptHello::*fingerprint)() const) {
    const KeptHello* kept = message_of(out).said.first_hello.get();
    if (kept != nullptr && kept->hello.is_whole) out.add((kept->*fingerprint)());
}

void add_name(FieldReader& out, Bytes name) {
    if (const auto text = name_text(name)) add_copy(out, *text);
}

std::optional<Validity> validity_of(const FieldReader& out) {
    return decode_validity(chain_of(out).first.validity);
}

}  // namespace

void add_copy(FieldReader& out, std::string_view text) {
    const auto copy = out.room(text.size());
    copy_bytes(as_bytes(text), copy.data());
    out.add(Bytes(copy));
}

void read_version(FieldReader& out) {
    if (const std::uint16_t version = message_of(out).said.version) out.add_number(version);
}

void read_server_name(FieldReader& out) {
    if (const Bytes name = hello_of(out).server_name; !name.empty()) out.add(name);
}

void read_protocols(FieldReader& out) {
    for (WireReader reader(hello_of(out).protocols); !reader.empty();)
        if (const Bytes name = reader.vector(1); !reader.is_cut_short()) out.add(name);
}

void read_random(FieldReader& out, std::size_t offset, std::size_t size) {
    if (const Bytes random = hello_of(out).random; !random.empty())
        out.add(random.subspan(offset, size));
}

void read_ja3_string(FieldReader& out) { add_fingerprint(out, &KeptHello::ja3_string); }
void read_ja3_hash(FieldReader& out) { add_fingerprint(out, &KeptHello::ja3_hash); }
void read_ja4(FieldReader& out) { add_fingerprint(out, &KeptHello::ja4); }

void read_certificates(FieldReader& out) {
    for (WireReader reader(chain_of(out).list); !reader.empty();) out.add(reader.vector(3));
}

void read_chain_length(FieldReader& out) {
    if (message_of(out).chain == nullptr) return;
    std::int64_t count = 0;
    for (WireReader reader(chain_of(out).list); !reader.empty(); reader.vector(3)) ++count;
    out.add_number(count);
}

void read_subject(FieldReader& out) { add_name(out, chain_of(out).first.subject); }
void read_issuer(FieldReader& out) { add_name(out, chain_of(out).first.issuer); }

void read_serial(FieldReader& out) {
    if (const Bytes serial = chain_of(out).first.serial; !serial.empty())
        add_copy(out, fmt::format("{:02X}", fmt::join(serial, ":")));
}

void read_fingerprint(FieldReader& out) {
    if (const Bytes der = chain_of(out).first.der; !der.empty()) add_copy(out, sha1_text(der, ":"));
}

void read_alternative_names(FieldReader& out) {
    for (const std::string& name : alternative_names(chain_of(out).first.extensions))
        add_copy(out, name);
}

void read_not_before(FieldReader& out) {
    if (const auto validity = validity_of(out)) add_copy(out, date_text(validity->not_before));
}

void read_not_after(FieldReader& out) {
    if (const auto validity = validity_of(out)) add_copy(out, date_text(validity->not_after));
}

void read_has_expired(FieldReader& out) {
    const auto now = std::chrono::floor<std::chrono::seconds>(chain_of(out).seen_at);
    if (const auto validity = validity_of(out)) out.add_number(now > validity->not_after ? 1 : 0);
}

void read_contains(FieldReader& out, const FieldSpec& text) {
    for (const Value& value : message_of(out).values(text))
        out.add_number(as_text(value.bytes).find(out.argument) != npos ? 1 : 0);
}

void read_is_between(FieldReader& out, const FieldSpec& text) {
    const std::size_t slash = out.argument.find('/');
    const auto first = out.argument.substr(0, slash), last = out.argument.substr(slash + 1);
    for (const Value& value : message_of(out).values(text))
        out.add_number(as_text(value.bytes) >= first && as_text(value.bytes) <= last ? 1 : 0);
}

}  // namespace fyke::tls

#include "engine/protocol/tls/field_readers.h"

#include <fmt/core.h>

#include "engine/protocol/quic/google.h"
#include "engine/protocol/quic/header.h"
#include "engine/protocol/quic/quic.h"
#include "engine/protocol/text/hex_digest.h"

namespace fyke::quic {
namespace {

void add_tag(FieldReader& out, std::string_view name) {
    if (const auto value = find_tag(out.message<QuicMessage>().tags, name)) out.add(*value);
}

std::string version_bytes(std::uint32_t version) {
    std::string bytes;
    for (int shift = 24; shift >= 0; shift -= 8) bytes += static_cast<char>(version >> shift);
    return bytes;
}

// Empty if the packet has none.
std::string cyu_of(const QuicMessage& message) {
    if (message.tags.empty()) return {};
    return version_bytes(message.version).substr(2) + "," + tag_names(message.tags);
}

}  // namespace

void read_version(FieldReader& out) {
    tls::add_copy(out, version_bytes(out.message<QuicMessage>().version));
}

// As Suricata logs it.
void read_version_text(FieldReader& out) {
    const std::uint32_t version = out.message<QuicMessage>().version;
    if (version == version_2) return out.add(std::string_view("v2"));
    tls::add_copy(out,
                  is_in_the_clear(version) ? version_bytes(version) : fmt::format("{:x}", version));
}

void read_server_name(FieldReader& out) {
    tls::read_server_name(out);
    add_tag(out, "SNI");
}

void read_user_agent(FieldReader& out) { add_tag(out, "UAID"); }

void read_cyu_string(FieldReader& out) {
    if (const std::string text = cyu_of(out.message<QuicMessage>()); !text.empty())
        tls::add_copy(out, text);
}

void read_cyu_hash(FieldReader& out) {
    if (const std::string text = cyu_of(out.message<QuicMessage>()); !text.empty())
        tls::add_copy(out, md5_text(as_bytes(text)));
}

}  // namespace fyke::quic

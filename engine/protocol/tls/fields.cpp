#include "engine/protocol/tls/fields.h"

#include "engine/protocol/quic/quic.h"
#include "engine/protocol/tls/field_readers.h"
#include "engine/protocol/tls/record.h"

namespace fyke::tls {
namespace {

constexpr NamedValue state_names[] = {{"client_hello", state_bit::client_hello},
                                      {"server_hello", state_bit::server_hello},
                                      {"client_keyx", state_bit::client_key_exchange},
                                      {"server_keyx", state_bit::server_key_exchange},
                                      {"unknown", state_bit::unknown}};

constexpr NamedValue record_version_names[] = {{"sslv2", version_bit::ssl2},
                                               {"sslv3", version_bit::ssl3},
                                               {"tls1.0", version_bit::tls1_0},
                                               {"tls1.1", version_bit::tls1_1},
                                               {"tls1.2", version_bit::tls1_2}};

constexpr NamedValue logged_version_names[] = {{"SSLv2", 0x0002},
                                               {"SSLv3", 0x0300},
                                               {"TLSv1", 0x0301},
                                               {"TLS 1.1", 0x0302},
                                               {"TLS 1.2", 0x0303},
                                               {"TLS 1.3", 0x0304},
                                               {"TLS 1.3 draft-<16", 0x7F01, 0x7F0F},
                                               {"TLS 1.3 draft-16", 0x7F10},
                                               {"TLS 1.3 draft-17", 0x7F11},
                                               {"TLS 1.3 draft-18", 0x7F12},
                                               {"TLS 1.3 draft-19", 0x7F13},
                                               {"TLS 1.3 draft-20", 0x7F14},
                                               {"TLS 1.3 draft-21", 0x7F15},
                                               {"TLS 1.3 draft-22", 0x7F16},
                                               {"TLS 1.3 draft-23", 0x7F17},
                                               {"TLS 1.3 draft-24", 0x7F18},
                                               {"TLS 1.3 draft-25", 0x7F19},
                                               {"TLS 1.3 draft-26", 0x7F1A},
                                               {"TLS 1.3 draft-27", 0x7F1B},
                                               {"TLS 1.3 draft-28", 0x7F1C},
                                               {"TLS 1.3 draft-26-fb", 0xFB1A}};

using Read = void (*)(FieldReader&);
constexpr Direction of_client = Direction::to_server, of_its_server = Direction::to_client;

// A field that is only logged.
constexpr FieldSpec logged(std::string_view name, Direction side, Read read, bool repeats = false) {
    return {.name = name,
            .direction = side,
            .repeats = repeats,
            .eve_key = name.substr(name.find(':') + 1),
            .read = read};
}

// What a keyword in rule/tls_keywords.cpp asks about a certificate.
constexpr FieldSpec asked(std::string_view name, Read read, std::optional<Direction> side = {}) {
    return {.name = name,
            .type = FieldType::number,
            .direction = side,
            .phase = Phase::trailer,
            .read = read};
}

constexpr FieldSpec subject{.name = "subject", .read = read_subject};
constexpr FieldSpec issuer{.name = "issuerdn", .read = read_issuer};
constexpr FieldSpec fingerprint{.name = "fingerprint", .read = read_fingerprint};
constexpr FieldSpec not_before{.name = "notbefore", .read = read_not_before};
constexpr FieldSpec not_after{.name = "notafter", .read = read_not_after};

constexpr FieldSpec fields[] = {
    {.name = "ssl_state",
     .summary = "The handshake messages in the record: `client_hello`, `server_hello`, "
                "`client_keyx`, `server_keyx` or `unknown`.",
     .example = "ssl_state:client_hello;",
     .type = FieldType::flags,
     .names = state_names,
     .read =
         [](FieldReader& out) {
             if (message_of(out).is_record) out.add_number(message_of(out).record_states);
         }},
    {.name = "ssl_version",
     .summary =
         "The version: `sslv2`, `sslv3`, `tls1.0`, `tls1.1` or `tls1.2`, which TLS 1.3 shows too.",
     .example = "ssl_version:sslv2, sslv3;",
     .type = FieldType::flags,
     .names = record_version_names,
     .read =
         [](FieldReader& out) {
             if (message_of(out).is_record) out.add_number(message_of(out).record_versions);
         }},

    {.name = "ssl_state",
     .summary = "In Suricata's rules, the latest of those messages that the sender has sent.",
     .example = "ssl_state:client_hello;",
     .is_suricatas = true,
     .type = FieldType::flags,
     .names = state_names,
     .read =
         [](FieldReader& out) {
             if (!message_of(out).is_record) out.add_number(message_of(out).said.state);
         }},
    {.name = "tls.version", .type = FieldType::number, .read = read_version},
    {.name = "tls.sni",
     .summary = "The server name in the client's hello.",
     .old_name = "tls_sni",
     .direction = of_client,
     .eve_key = "sni",
     .read = read_server_name},
    {.name = "tls.alpn",
     .summary = "Each protocol that the client offers, or the one that the server has chosen.",
     .repeats = true,
     .read = read_protocols},
    {.name = "tls.random",
     .summary = "The 32 random bytes of a hello.",
     .read = [](FieldReader& out) { read_random(out, 0, 32); }},
    {.name = "tls.random_time",
     .summary = "The first 4 of those.",
     .read = [](FieldReader& out) { read_random(out, 0, 4); }},
    {.name = "tls.random_bytes",
     .summary = "The other 28.",
     .read = [](FieldReader& out) { read_random(out, 4, 28); }},
    {.name = "tls.certs",
     .summary = "Each certificate in the server's or the client's chain, in DER.",
     .phase = Phase::trailer,
     .repeats = true,
     .read = read_certificates},
    {.name = "tls.cert_chain_len",
     .summary = "How many certificates the server has sent.",
     .example = "tls.cert_chain_len:>1;",
     .type = FieldType::number,
     .direction = of_its_server,
     .phase = Phase::trailer,
     .read = read_chain_length},
    {.name = "tls.cert_subject",
     .summary = "The subject of the first certificate, such as `C=US, O=Example, CN=example.com`.",
     .old_name = "tls_cert_subject",
     .phase = Phase::trailer,
     .read = read_subject},
    {.name = "tls.cert_issuer",
     .summary = "Its issuer, in the same form.",
     .old_name = "tls_cert_issuer",
     .phase = Phase::trailer,
     .read = read_issuer},
    {.name = "tls.cert_serial",
     .summary = "Its serial number, such as `0A:1B:2C`.",
     .old_name = "tls_cert_serial",
     .phase = Phase::trailer,
     .is_hexadecimal = true,
     .read = read_serial},
    {.name = "tls.cert_fingerprint",
     .summary = "Its SHA-1 hash, in lower case and with colons.",
     .old_name = "tls_cert_fingerprint",
     .phase = Phase::trailer,
     .is_hexadecimal = true,
     .read = read_fingerprint},
    {.name = "tls.subjectaltname",
     .summary = "Each alternative name in the server's certificate.",
     .direction = of_its_server,
     .phase = Phase::trailer,
     .repeats = true,
     .eve_key = "subjectaltname",
     .read = of_server<read_alternative_names>},
    asked("tls.subject", [](FieldReader& out) { read_contains(out, subject); }),
    asked("tls.issuerdn", [](FieldReader& out) { read_contains(out, issuer); }),
    asked("tls.fingerprint", [](FieldReader& out) { read_contains(out, fingerprint); }),
    asked(
        "tls_cert_notbefore", [](FieldReader& out) { read_is_between(out, not_before); },
        of_its_server),
    asked(
        "tls_cert_notafter", [](FieldReader& out) { read_is_between(out, not_after); },
        of_its_server),
    asked("tls_cert_expired", read_has_expired, of_its_server),
    {.name = "tls:version",
     .type = FieldType::number,
     .direction = of_its_server,
     .names = logged_version_names,
     .eve_key = "version",
     .read = of_server<read_version>},
    logged("tls:subject", of_its_server, of_server<read_subject>),
    logged("tls:issuerdn", of_its_server, of_server<read_issuer>),
    logged("tls:serial", of_its_server, of_server<read_serial>),
    logged("tls:fingerprint", of_its_server, of_server<read_fingerprint>),
    logged("tls:notbefore", of_its_server, of_server<read_not_before>),
    logged("tls:notafter", of_its_server, of_server<read_not_after>),
    logged("tls:client.subject", of_client, read_subject),
    logged("tls:client.issuerdn", of_client, read_issuer),
    logged("tls:client.serial", of_client, read_serial),
    logged("tls:client.fingerprint", of_client, read_fingerprint),
    logged("tls:client.notbefore", of_client, read_not_before),
    logged("tls:client.notafter", of_client, read_not_after),
    logged("tls:client_alpns", of_client, read_protocols, true),
    logged("tls:server_alpns", of_its_server, of_server<read_protocols>, true),
    logged("tls:ja3.hash", of_client, read_ja3_hash),
    logged("tls:ja3.string", of_client, read_ja3_string),
    logged("tls:ja3s.hash", of_its_server, of_server<read_ja3_hash>),
    logged("tls:ja3s.string", of_its_server, of_server<read_ja3_string>),
    logged("tls:ja4", of_client, read_ja4),

    // QUIC's fields start here.
    {.name = "ja3.hash",
     .summary = "The JA3 fingerprint of the client's hello. QUIC has this and the next four too.",
     .old_name = "ja3_hash",
     .direction = of_client,
     .is_hexadecimal = true,
     .read = read_ja3_hash},
    {.name = "ja3.string",
     .summary = "The text of which that is the MD5 hash.",
     .old_name = "ja3_string",
     .direction = of_client,
     .read = read_ja3_string},
    {.name = "ja3s.hash",
     .summary = "The JA3S fingerprint of the server's hello.",
     .direction = of_its_server,
     .is_hexadecimal = true,
     .read = of_server<read_ja3_hash>},
    {.name = "ja3s.string",
     .summary = "The text of which that is the MD5 hash.",
     .direction = of_its_server,
     .read = of_server<read_ja3_string>},
    {.name = "ja4.hash",
     .summary = "The JA4 fingerprint of the client's hello.",
     .old_name = "ja4_hash",
     .direction = of_client,
     .read = read_ja4},

    // TLS's fields end here.
    {.name = "quic.version",
     .summary = "The 4 bytes of the version in a long header.",
     .has_few_values = true,
     .read = quic::read_version},
    {.name = "quic.sni",
     .summary = "The server name in the client's hello.",
     .direction = of_client,
     .eve_key = "sni",
     .read = quic::read_server_name},
    {.name = "quic.ua",
     .summary = "The user agent in a hello of Google's QUIC.",
     .direction = of_client,
     .eve_key = "ua",
     .read = quic::read_user_agent},
    {.name = "quic.cyu.hash",
     .summary = "The CYU fingerprint of such a hello.",
     .direction = of_client,
     .repeats = true,
     .is_hexadecimal = true,
     .eve_key = "cyu.hash",
     .read = quic::read_cyu_hash},
    {.name = "quic.cyu.string",
     .summary = "The text of which that is the MD5 hash.",
     .direction = of_client,
     .repeats = true,
     .eve_key = "cyu.string",
     .read = quic::read_cyu_string},
    {.name = "quic:version", .eve_key = "version", .read = quic::read_version_text},
    logged("quic:ja3.hash", of_client, read_ja3_hash),
    logged("quic:ja3.string", of_client, read_ja3_string),
    logged("quic:ja3s.hash", of_its_server, of_server<read_ja3_hash>),
    logged("quic:ja3s.string", of_its_server, of_server<read_ja3_string>),
    logged("quic:ja4", of_client, read_ja4),
};

constexpr const FieldSpec* place_of(std::string_view name) {
    return std::ranges::find(fields, name, &FieldSpec::name);
}

constexpr std::span<const FieldSpec> tls_part(std::begin(fields), place_of("quic.version"));
constexpr std::span<const FieldSpec> quic_part(place_of("ja3.hash"), std::end(fields));
constexpr std::size_t snorts_field_count = 2;

constexpr std::string_view other_names[] = {"tls"};

}  // namespace

std::span<const FieldSpec> handshake_fields() noexcept {
    return tls_part.subspan(snorts_field_count);
}

std::span<const FieldSpec> quic_fields() noexcept { return quic_part; }

extern const Protocol protocol{
    .name = "ssl",
    .title = "TLS",
    .summary =
        "For Snort's keywords, each record but application data is a transaction. For "
        "Suricata's, the [handshake](#handshakes) is one. Once both sides have switched to "
        "encryption, no rule sees the application data.",
    .other_names = other_names,
    .eve_name = "tls",
    .app_proto = "tls",
    .shows_pdus = true,
    .has_records = true,
    .logs_apart = true,
    .fields = tls_part,
    .probe = probe,
    .make_parser = make_tls_parser,
    .describe = describe_tls};

}  // namespace fyke::tls

namespace fyke::quic {

extern const Protocol protocol{
    .name = "quic",
    .title = "QUIC",
    .summary =
        "Each packet with a long header is a transaction, up to the one that completes its "
        "sender's [hello](#handshakes). That one also has the JA3, JA3S and JA4 fields of "
        "[TLS](#tls).",
    .runs_over_udp = true,
    .runs_over_tcp = false,
    .is_suricatas = true,
    .has_records = true,
    .logs_apart = true,
    .fields = tls::quic_part,
    .probe = probe,
    .make_parser = make_quic_parser,
    .describe = tls::describe_quic};

}  // namespace fyke::quic

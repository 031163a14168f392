#include "engine/protocol/tls/record.h"

#include "engine/protocol/tls/message.h"

namespace fyke::tls {
namespace {

// From IANA's list, those that hellos of QUIC have.
constexpr NamedValue extension_names[] = {{"server_name", 0},
                                          {"status_request", 5},
                                          {"supported_groups", 10},
                                          {"ec_point_formats", 11},
                                          {"signature_algorithms", 13},
                                          {"alpn", 16},
                                          {"signed_certificate_timestamp", 18},
                                          {"padding", 21},
                                          {"encrypt_then_mac", 22},
                                          {"extended_master_secret", 23},
                                          {"compress_certificate", 27},
                                          {"record_size_limit", 28},
                                          {"delegated_credentials", 34},
                                          {"session_ticket", 35},
                                          {"pre_shared_key", 41},
                                          {"early_data", 42},
                                          {"supported_versions", 43},
                                          {"cookie", 44},
                                          {"psk_key_exchange_modes", 45},
                                          {"post_handshake_auth", 49},
                                          {"signature_algorithms_cert", 50},
                                          {"key_share", 51},
                                          {"quic_transport_parameters", 57},
                                          {"renegotiation_info", 65281}};

void describe_extension(std::uint16_t type, const Hello& hello, RecordWriter& out) {
    constexpr std::uint16_t server_name = 0, alpn = 16;
    const auto* const named = std::ranges::find(extension_names, type, &NamedValue::first);
    if (named != std::end(extension_names)) out.text("name", named->name);
    out.number("type", type);
    out.array("values", [&] {
        if (type == server_name) out.text_if_any({}, hello.server_name);
        for (WireReader names(type == alpn ? hello.protocols : Bytes{}); !names.empty();)
            out.text({}, names.vector(1));
    });
}

// Before TLS 1.3, both sides have switched to encryption with no certificate and no key exchange.
bool is_resumed(const Transaction& transaction) noexcept {
    constexpr std::uint16_t tls1_2 = 0x0303;
    const auto* client = static_cast<const TlsMessage*>(transaction.request.get());
    const auto* server = static_cast<const TlsMessage*>(transaction.response.get());
    return transaction.is_complete && client != nullptr && server != nullptr &&
           server->chain == nullptr && server->said.hello && server->said.version <= tls1_2 &&
           client->said.state == state_bit::client_hello;
}

}  // namespace

void describe_tls(const Transaction& transaction, RecordWriter& out) {
    out.object("tls", [&] {
        describe_fields(transaction, out);
        out.flag("session_resumed", is_resumed(transaction));
        if (transaction.first_service != no_service &&
            transaction.first_service != transaction.service)
            out.text("from_proto", protocol_of(transaction.first_service).eve_service());
    });
}

void describe_quic(const Transaction& transaction, RecordWriter& out) {
    out.object("quic", [&] {
        describe_fields(transaction, out);
        const auto* message = static_cast<const TlsMessage*>(
            (transaction.request ? transaction.request : transaction.response).get());
        if (message == nullptr || !message->said.hello) return;
        const Hello& hello = message->said.hello->hello;
        out.array("extensions", [&] {
            for (WireReader reader(hello.extensions); !reader.empty(); reader.vector(2))
                out.object({},
                           [&, type = reader.number16()] { describe_extension(type, hello, out); });
        });
    });
}

}  // namespace fyke::tls

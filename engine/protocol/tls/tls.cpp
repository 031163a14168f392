// The record layer of TLS (RFC 5246, section 6.2) and of SSL 2, as far as it is in the clear: which
// handshake messages a record holds, and the version.
#include "engine/protocol/framer.h"
#include "engine/protocol/protocol.h"

namespace fyke::tls {
namespace {

constexpr std::uint8_t change_cipher_spec = 20, handshake = 22, application_data = 23,
                       heartbeat = 24;
constexpr std::size_t record_header_size = 5;

namespace tls_state {
constexpr std::uint32_t client_hello = 1, server_hello = 2, client_key_exchange = 4,
                        server_key_exchange = 8, unknown = 16;
}

namespace tls_version {
constexpr std::uint32_t ssl2 = 1, ssl3 = 2, tls1_0 = 4, tls1_1 = 8, tls1_2 = 16;
}

struct Record {
    std::uint32_t states;
    std::uint32_t versions;
};

constexpr NamedValue state_names[] = {{"client_hello", tls_state::client_hello},
                                      {"server_hello", tls_state::server_hello},
                                      {"client_keyx", tls_state::client_key_exchange},
                                      {"server_keyx", tls_state::server_key_exchange},
                                      {"unknown", tls_state::unknown}};

constexpr NamedValue version_names[] = {{"sslv2", tls_version::ssl2},
                                        {"sslv3", tls_version::ssl3},
                                        {"tls1.0", tls_version::tls1_0},
                                        {"tls1.1", tls_version::tls1_1},
                                        {"tls1.2", tls_version::tls1_2}};

constexpr FieldSpec fields[] = {
    {.name = "ssl_state",
     .summary = "The handshake messages in the record: `client_hello`, `server_hello`, "
                "`client_keyx`, `server_keyx` or `unknown`.",
     .example = "ssl_state:client_hello;",
     .type = FieldType::flags,
     .names = state_names,
     .read = [](FieldReader& out) { out.add_number(data_of<Record>(out).states); }},
    {.name = "ssl_version",
     .summary =
         "The version: `sslv2`, `sslv3`, `tls1.0`, `tls1.1` or `tls1.2`, which TLS 1.3 shows too.",
     .example = "ssl_version:sslv2, sslv3;",
     .type = FieldType::flags,
     .names = version_names,
     .read = [](FieldReader& out) { out.add_number(data_of<Record>(out).versions); }},
};

constexpr std::size_t longest_record = (1 << 14) + 2048;

bool is_ssl2(Bytes record) noexcept { return (record[0] & 0x80) != 0; }

std::uint32_t version_bit(std::uint16_t version) noexcept {
    if (version == 0x0002) return tls_version::ssl2;
    return version >= 0x0300 && version <= 0x0303 ? tls_version::ssl3 << (version - 0x0300) : 0;
}

class TlsParser final : public FramedParser {
public:
    using FramedParser::FramedParser;

    // Records of application data, headers and all. Any other record, and bytes that are none, are
    // left to be fed.
    Bytes skip_ciphertext(Direction direction, Bytes bytes) noexcept override {
        Framer& records = framer(direction);
        Side& side = sides_[direction];
        while (!is_lost(direction) && records.is_idle()) {
            records.skip(bytes);
            if (bytes.empty()) break;
            if (side.header_seen < 2 &&
                bytes[0] != (side.header_seen == 0 ? application_data : 3)) {
                side.header_seen = 0;
                break;
            }
            side.record_size =
                static_cast<std::uint16_t>(side.record_size << 8 | take_front(bytes, 1)[0]);
            if (++side.header_seen < record_header_size) continue;
            side.header_seen = 0;
            if (side.record_size > longest_record) break;
            records.start_skipping(side.record_size);
        }
        return bytes;
    }

private:
    struct Side {
        bool has_said_hello = false;
        bool encrypted = false;
        std::uint8_t header_seen = 0;  // Of a record of ciphertext, whose header ends in its size.
        std::uint16_t record_size = 0;
        std::size_t message_left = 0;  // Of a handshake message that spans records.
    };

    Extent measure(Direction direction, Bytes start, ParserContext& /*context*/) override {
        if (start.size() < record_header_size) return {};
        if (is_ssl2(start) && (version_ & ~tls_version::ssl2) == 0)
            return Extent::of(2U + (be16(start, 0) & 0x7FFFU));
        if (start[0] < change_cipher_spec || start[0] > heartbeat || start[1] != 3) {
            // TLS has closed, as after FTP's CCC, or this never was TLS.
            if (!has_had_gap(direction)) sides_[direction].has_said_hello = false;
            set_encrypted(false);
            return {Extent::Kind::invalid};
        }
        const std::size_t size = record_header_size + be16(start, 3);
        return Extent::of(size, start[0] == application_data ? record_header_size : size);
    }

    void parse(const Pdu& pdu, ParserContext& context) override {
        const Bytes record = pdu.bytes;
        if (record.size() < record_header_size) return;
        Side& side = sides_[pdu.direction];
        if (record[0] == application_data) {
            side.encrypted = true;
        } else {
            const std::uint32_t states =
                is_ssl2(record) ? read_ssl2(record) : read_record(side, record);
            const bool is_client = pdu.direction == Direction::to_server;
            side.has_said_hello |=
                (states & (is_client ? tls_state::client_hello : tls_state::server_hello)) != 0;
            show_pdu(pdu, Record{states, version_}, context);
        }
        const auto has_switched = [](const Side& each) {
            return each.has_said_hello && each.encrypted;
        };
        set_encrypted(has_switched(sides_.to_server) && has_switched(sides_.to_client));
    }

    std::uint32_t read_ssl2(Bytes record) noexcept {
        if (version_ == 0) version_ = tls_version::ssl2;
        switch (record[2]) {
            case 1: return tls_state::client_hello;
            case 2: return tls_state::client_key_exchange;
            case 4: return tls_state::server_hello;
            default: return tls_state::unknown;
        }
    }

    std::uint32_t read_record(Side& side, Bytes record) noexcept {
        if (version_ <= tls_version::ssl2) version_ = version_bit(be16(record, 1));
        side.encrypted |= record[0] == change_cipher_spec;
        if (record[0] != handshake || side.encrypted) return 0;
        std::uint32_t state = 0;
        Bytes messages = record.subspan(record_header_size);
        while (true) {
            side.message_left -= take_front(messages, side.message_left).size();
            if (messages.size() < 4) return state;
            side.message_left = 4 + (be32(messages, 0) & 0xFFFFFF);
            state |= read_message(messages);
        }
    }

    std::uint32_t read_message(Bytes message) noexcept {
        const std::uint8_t type = message[0];
        // As in Snort, both the version that the client offers and the one that it gets count.
        if ((type == 1 || type == 2) && message.size() >= 6) {
            hello_versions_ |= version_bit(be16(message, 4));
            version_ = hello_versions_;
        }
        switch (type) {
            case 1: return tls_state::client_hello;
            case 2: return tls_state::server_hello;
            case 12: return tls_state::server_key_exchange;
            case 16: return tls_state::client_key_exchange;
            default: return type > 24 ? tls_state::unknown : 0;
        }
    }

    EachWay<Side> sides_{};
    std::uint32_t version_ = 0;
    std::uint32_t hello_versions_ = 0;
};

Likeness probe(const FirstBytes& first) {
    const Likeness record = first.start_with("\x16\x03");
    const Bytes bytes = first.bytes;
    if (record != Likeness::no || !first.from_client() || bytes[0] < 0x80) return record;
    if (bytes.size() < 10) return Likeness::maybe;
    const bool is_ssl2_hello = bytes[2] == 1 && be16(bytes, 5) % 3 == 0 &&
                               (be16(bytes, 3) == 0x0002 || (bytes[3] == 3 && bytes[4] <= 3));
    return is_ssl2_hello ? Likeness::yes : Likeness::no;
}

constexpr std::string_view other_names[] = {"tls"};

}  // namespace

extern const Protocol protocol{
    .name = "ssl",
    .title = "TLS",
    .summary =
        "Each record but application data is a transaction. Once both sides have switched to "
        "encryption, no rule sees the application data.",
    .other_names = other_names,
    .shows_pdus = true,
    .fields = fields,
    .probe = probe,
    .make_parser = make_parser<TlsParser>};

}  // namespace fyke::tls

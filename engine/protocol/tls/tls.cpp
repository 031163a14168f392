// The record layer of TLS (RFC 5246, section 6.2) and of SSL 2, as far as it is in the clear: which
// handshake messages a record holds, and the version.
#include "engine/protocol/tls/fields.h"
#include "engine/protocol/tls/handshake.h"

namespace fyke::tls {
namespace {

constexpr std::size_t longest_record = (1 << 14) + 2048;

bool is_ssl2(Bytes record) noexcept { return (record[0] & 0x80) != 0; }

std::uint32_t bit_of_version(std::uint16_t version) noexcept {
    if (version == 0x0002) return version_bit::ssl2;
    return version >= 0x0300 && version <= 0x0303 ? version_bit::ssl3 << (version - 0x0300) : 0;
}

class TlsParser final : public FramedParser {
public:
    explicit TlsParser(Pool& pool) noexcept : FramedParser(pool), handshake_(pool) {}

    void gap(Direction direction, std::int64_t count, ParserContext& context) override {
        FramedParser::gap(direction, count, context);
        handshake_.interrupt(direction, count == 0, context);
    }

    // Records of application data, headers and all. Any other record, and bytes that are none, are
    // left to be fed.
    Bytes skip_ciphertext(Direction direction, Bytes bytes) noexcept override {
        Framer& records = framer(direction);
        Side& side = sides_[direction];
        while (!is_lost(direction) && records.is_idle()) {
            records.skip(bytes);
            if (bytes.empty()) break;
            if (side.header_seen < 2 &&
                bytes[0] != (side.header_seen == 0 ? record_type::application_data : 3)) {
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

    std::uint64_t ciphertext_ahead(Direction direction) const noexcept override {
        return is_lost(direction) ? 0 : framer(direction).left_to_skip();
    }

private:
    struct Side {
        bool has_said_hello = false;
        bool encrypted = false;
        std::uint8_t header_seen = 0;  // Of a record of ciphertext, whose header ends in its size.
        std::uint16_t record_size = 0;
        std::size_t message_left = 0;  // Of a handshake message that spans records.
    };

    Extent measure(Direction direction, Bytes start, ParserContext& context) override {
        if (start.size() < record_header_size) return {};
        if (is_ssl2(start) && (version_ & ~version_bit::ssl2) == 0)
            return Extent::of(2U + (be16(start, 0) & 0x7FFFU));
        if (start[0] < record_type::change_cipher_spec || start[0] > record_type::heartbeat ||
            start[1] != 3) {
            // TLS has closed, as after FTP's CCC, or this never was TLS.
            if (!has_had_gap(direction)) sides_[direction].has_said_hello = false;
            if (!has_had_gap(direction) && !may_have_closed_)
                context.tally.raise(Anomaly::tls_malformed_record);
            set_encrypted(false);
            return {Extent::Kind::invalid};
        }
        const std::size_t size = record_header_size + be16(start, 3);
        return Extent::of(size,
                          start[0] == record_type::application_data ? record_header_size : size);
    }

    void parse(const Pdu& pdu, ParserContext& context) override {
        const Bytes record = pdu.bytes;
        if (record.size() < record_header_size) return;
        Side& side = sides_[pdu.direction];
        may_have_closed_ |= record[0] == record_type::alert;
        if (!is_ssl2(record)) handshake_.read_record(pdu.direction, record, context);
        if (record[0] == record_type::application_data) {
            side.encrypted = true;
        } else {
            const std::uint32_t states =
                is_ssl2(record) ? read_ssl2(record) : read_record(side, record);
            const bool is_client = pdu.direction == Direction::to_server;
            side.has_said_hello |=
                (states & (is_client ? state_bit::client_hello : state_bit::server_hello)) != 0;
            if (is_ssl2(record))
                handshake_.read_ssl2_record(pdu.direction, record, states, context);
            show_record(pdu, states, context);
        }
        const auto has_switched = [](const Side& each) {
            return each.has_said_hello && each.encrypted;
        };
        set_encrypted(has_switched(sides_.to_server) && has_switched(sides_.to_client));
    }

    void show_record(const Pdu& pdu, std::uint32_t states, ParserContext& context) const {
        const auto message = make_message<TlsMessage>(context.pool);
        message->is_record = true;
        message->record_states = states;
        message->record_versions = version_;
        show_pdu(pdu, MessageRef<>(message), context).is_partial =
            sides_[pdu.direction].message_left > 0;
    }

    std::uint32_t read_ssl2(Bytes record) noexcept {
        if (version_ == 0) version_ = version_bit::ssl2;
        switch (record[2]) {
            case 1: return state_bit::client_hello;
            case 2: return state_bit::client_key_exchange;
            case 4: return state_bit::server_hello;
            default: return state_bit::unknown;
        }
    }

    std::uint32_t read_record(Side& side, Bytes record) noexcept {
        if (version_ <= version_bit::ssl2) version_ = bit_of_version(be16(record, 1));
        side.encrypted |= record[0] == record_type::change_cipher_spec;
        if (record[0] != record_type::handshake || side.encrypted) return 0;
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
            hello_versions_ |= bit_of_version(be16(message, 4));
            version_ = hello_versions_;
        }
        return type > 24 ? state_bit::unknown : state_of_message(type);
    }

    EachWay<Side> sides_{};
    std::uint32_t version_ = 0;
    std::uint32_t hello_versions_ = 0;
    bool may_have_closed_ = false;  // An alert has come, and plain text may follow.
    Handshake handshake_;
};

}  // namespace

Likeness probe(const FirstBytes& first) {
    const Likeness record = first.start_with("\x16\x03");
    const Bytes bytes = first.bytes;
    if (record != Likeness::no || !first.from_client()) return record;
    // A server may pass over a warning that comes before the hello.
    if (bytes[0] == record_type::alert && (bytes.size() < 2 || bytes[1] == 3)) {
        if (bytes.size() < 6) return Likeness::maybe;
        return be16(bytes, 3) == 2 && bytes[5] == 1 ? Likeness::yes : Likeness::no;
    }
    if (bytes[0] < 0x80) return Likeness::no;
    if (bytes.size() < 10) return Likeness::maybe;
    const bool is_ssl2_hello = bytes[2] == 1 && be16(bytes, 5) % 3 == 0 &&
                               (be16(bytes, 3) == 0x0002 || (bytes[3] == 3 && bytes[4] <= 3));
    return is_ssl2_hello ? Likeness::yes : Likeness::no;
}

Pooled<Parser> make_tls_parser(Pool& pool) { return make_parser<TlsParser>(pool); }

}  // namespace fyke::tls

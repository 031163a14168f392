// The record layer of TLS (RFC 5246, section 6.2) and of SSL 2, as far as it is in the clear: which
// handshake messages a record holds, and the version.
#include "engine/app/framer.h"
#include "engine/app/protocols.h"

namespace fyke {
namespace {

constexpr std::uint8_t change_cipher_spec = 20, handshake = 22, application_data = 23,
                       heartbeat = 24;
constexpr std::size_t record_header_size = 5;

bool is_ssl2(Bytes record) noexcept { return (record[0] & 0x80) != 0; }

std::uint32_t version_bit(std::uint16_t version) noexcept {
    if (version == 0x0002) return tls_version::ssl2;
    return version >= 0x0300 && version <= 0x0303 ? tls_version::ssl3 << (version - 0x0300) : 0;
}

class TlsParser final : public FramedParser {
public:
    using FramedParser::FramedParser;

private:
    struct Side {
        bool encrypted = false;
        std::size_t message_left = 0;  // Of a handshake message that spans records.
    };

    Extent measure(Direction /*direction*/, Bytes start, AppContext& /*context*/) override {
        if (start.size() < record_header_size) return {};
        if (is_ssl2(start) && (version_ & ~tls_version::ssl2) == 0)
            return Extent::of(2U + (be16(start, 0) & 0x7FFFU));
        if (start[0] < change_cipher_spec || start[0] > heartbeat || start[1] != 3)
            return {Extent::Kind::invalid};
        const std::size_t size = record_header_size + be16(start, 3);
        return Extent::of(size, start[0] == application_data ? record_header_size : size);
    }

    void parse(Direction direction, Bytes record, AppContext& context) override {
        if (record.size() < record_header_size || record[0] == application_data) return;
        const std::uint32_t state =
            is_ssl2(record) ? read_ssl2(record) : read_record(sides_[direction], record);
        Fields& fields = show_pdu(direction, record, context);
        fields.set(Fact::tls_state, state);
        fields.set(Fact::tls_version, version_);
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

}  // namespace

Pooled<Parser> make_tls_parser(Pool& pool) { return make_pooled<TlsParser>(pool, pool); }

}  // namespace fyke

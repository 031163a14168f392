// Section numbers are those of MQTT 5.0.
#include "engine/protocol/mqtt/packet.h"

#include "engine/protocol/parser.h"

namespace fyke::mqtt {
namespace {

constexpr std::uint8_t will_flag = 0x04, password_flag = 0x40, user_name_flag = 0x80;

// Section 1.5.5.
std::optional<std::uint32_t> take_length(Bytes& rest) noexcept {
    std::uint32_t length = 0;
    for (int shift = 0; shift < 28 && !rest.empty(); shift += 7) {
        const std::uint8_t byte = take_front(rest, 1)[0];
        length |= (byte & 0x7FU) << shift;
        if (byte < 0x80) return length;
    }
    return std::nullopt;
}

class Decoder {
public:
    Decoder(Bytes body, ControlPacket& packet) noexcept : rest_(body), packet_(packet) {}

    void decode() noexcept {
        switch (packet_.header.type) {
            case Type::connect: return connect();
            case Type::connack:
                packet_.connack_flags = byte();
                packet_.reason_codes = take(1);
                return;
            case Type::publish: return publish();
            case Type::puback:
            case Type::pubrec:
            case Type::pubrel:
            case Type::pubcomp: packet_.id = number(); [[fallthrough]];
            case Type::disconnect:
            case Type::auth: packet_.reason_codes = take_front(rest_, 1); return;
            case Type::subscribe:
            case Type::unsubscribe: return topics();
            case Type::suback:
            case Type::unsuback:
                packet_.id = number();
                skip_properties();
                packet_.reason_codes = rest_;
                return;
            default: return;
        }
    }

private:
    Bytes take(std::size_t count) noexcept {
        packet_.is_malformed |= count > rest_.size();
        return take_front(rest_, count);
    }

    std::optional<std::uint8_t> byte() noexcept {
        const Bytes bytes = take(1);
        return bytes.empty() ? std::nullopt : std::optional(bytes[0]);
    }

    std::optional<std::uint16_t> number() noexcept {
        const Bytes bytes = take(2);
        return bytes.size() < 2 ? std::nullopt : std::optional(be16(bytes, 0));
    }

    std::optional<Bytes> string() noexcept {
        const auto length = number();
        return length ? std::optional(take(*length)) : std::nullopt;
    }

    // Section 2.2.2. A bridge sets the version's highest bit.
    void skip_properties() noexcept {
        if ((packet_.version & 0x7F) >= 5) take(take_length(rest_).value_or(UINT32_MAX));
    }

    // Section 3.1.
    void connect() noexcept {
        packet_.protocol_name = string();
        packet_.version = byte().value_or(0);
        packet_.connect_flags = byte();
        const std::uint8_t flags = packet_.connect_flags.value_or(0);
        take(2);  // The keep-alive.
        skip_properties();
        packet_.client_id = string();
        if ((flags & will_flag) != 0) {
            skip_properties();
            packet_.will_topic = string();
            packet_.will_message = string();
        }
        if ((flags & user_name_flag) != 0) packet_.user_name = string();
        if ((flags & password_flag) != 0) packet_.password = string();
    }

    // Section 3.3.
    void publish() noexcept {
        packet_.topic = string();
        if (packet_.header.qos() > 0) packet_.id = number();
        skip_properties();
        packet_.message = rest_;
    }

    // Sections 3.8 and 3.10.
    void topics() noexcept {
        packet_.id = number();
        skip_properties();
        packet_.topics = rest_;
        do {
            string();
            if (packet_.header.type == Type::subscribe) take(1);
        } while (!rest_.empty());
    }

    Bytes rest_;
    ControlPacket& packet_;
};

}  // namespace

std::optional<FixedHeader> FixedHeader::of(Bytes bytes) noexcept {
    Bytes rest = bytes;
    take_front(rest, 1);
    const auto remaining = take_length(rest);
    if (!remaining) return std::nullopt;
    return FixedHeader{static_cast<Type>(bytes[0] >> 4), static_cast<std::uint8_t>(bytes[0] & 0xF),
                       static_cast<std::uint8_t>(bytes.size() - rest.size()), *remaining};
}

// Section 2.1.3. MQTT 3.1 also marks these three when it sends them again.
bool FixedHeader::is_valid() const noexcept {
    switch (type) {
        case Type::unassigned: return false;
        case Type::publish: return qos() < 3;
        case Type::pubrel:
        case Type::subscribe:
        case Type::unsubscribe: return (flags & 7) == 2;
        default: return flags == 0;
    }
}

Bytes ControlPacket::take_topic(Bytes& list) const noexcept {
    const Bytes length = take_front(list, 2);
    const Bytes name = take_front(list, length.size() == 2 ? be16(length, 0) : 0);
    if (header.type == Type::subscribe) take_front(list, 1);  // Its options.
    return name;
}

ControlPacket decode(const FixedHeader& header, Bytes bytes, std::uint8_t version) noexcept {
    const Bytes body = bytes.subspan(header.size);
    ControlPacket packet{.header = header,
                         .version = version,
                         .is_malformed = !header.is_valid() || body.size() < header.remaining};
    Decoder(body, packet).decode();
    return packet;
}

}  // namespace fyke::mqtt

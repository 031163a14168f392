// A control packet of MQTT 3.1, 3.1.1 or 5. All bytes are borrowed, and a packet that is cut short
// or malformed gives what lies before the fault.
#pragma once

#include <optional>

#include "engine/base/bytes.h"

namespace fyke::mqtt {

enum class Type : std::uint8_t {
    unassigned,
    connect,
    connack,
    publish,
    puback,
    pubrec,
    pubrel,
    pubcomp,
    subscribe,
    suback,
    unsubscribe,
    unsuback,
    pingreq,
    pingresp,
    disconnect,
    auth
};

struct FixedHeader {
    static constexpr std::size_t longest = 5;

    // None if it does not end within `bytes`, or within `longest`.
    static std::optional<FixedHeader> of(Bytes bytes) noexcept;

    int qos() const noexcept { return flags >> 1 & 3; }
    bool is_valid() const noexcept;

    Type type = Type::unassigned;
    std::uint8_t flags = 0;
    std::uint8_t size = 0;
    std::uint32_t remaining = 0;
};

struct ControlPacket {
    // Removes the first topic from `list`, which is what is left of `topics`.
    Bytes take_topic(Bytes& list) const noexcept;

    FixedHeader header{};
    std::uint8_t version = 0;  // The connection's, if its CONNECT was seen.
    std::optional<std::uint16_t> id{};
    std::optional<std::uint8_t> connect_flags{};
    std::optional<std::uint8_t> connack_flags{};
    std::optional<Bytes> protocol_name{};
    std::optional<Bytes> client_id{};
    std::optional<Bytes> will_topic{};
    std::optional<Bytes> will_message{};
    std::optional<Bytes> user_name{};
    std::optional<Bytes> password{};
    std::optional<Bytes> topic{};
    std::optional<Bytes> message{};
    Bytes topics{};  // Of a SUBSCRIBE or an UNSUBSCRIBE, still encoded.
    Bytes reason_codes{};
    bool is_malformed = false;
};

// `bytes` start with `header`. A CONNECT gives its own version.
ControlPacket decode(const FixedHeader& header, Bytes bytes, std::uint8_t version) noexcept;

}  // namespace fyke::mqtt

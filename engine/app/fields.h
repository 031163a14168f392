// The named buffers and numbers that rules can ask of a parsed message.
#pragma once

#include <array>
#include <cstdint>
#include <new>

#include "engine/base/byte_store.h"

namespace fyke {

enum class Buffer : std::uint8_t {
    // These grow as packets come.
    data,
    file,
    raw_body,
    client_body,
    // This one is made by a rule.
    base64,
    // The rest are fields. Only HTTP requests have these:
    method,
    raw_request,
    uri,
    uri_scheme,
    uri_host,
    uri_port,
    uri_path,
    uri_query,
    uri_fragment,
    raw_uri,
    raw_uri_scheme,
    raw_uri_host,
    raw_uri_path,
    raw_uri_query,
    raw_uri_fragment,
    decoded_uri,
    decoded_uri_path,
    true_ip,
    // Only HTTP responses:
    raw_status,
    status_code,
    status_message,
    // Both:
    version,
    header,
    raw_header,
    cookie,
    raw_cookie,
    trailer,
    raw_trailer,
    // Other protocols:
    sip_method,
    sip_header,
    sip_body,
    dce_interface,  // 32 hexadecimal digits.
    dce_stub,
    modbus_data,
};
inline constexpr std::size_t buffer_count = static_cast<std::size_t>(Buffer::modbus_data) + 1;

constexpr bool is_field(Buffer buffer) noexcept { return buffer >= Buffer::method; }
constexpr bool is_request_field(Buffer buffer) noexcept {
    return buffer >= Buffer::method && buffer <= Buffer::true_ip;
}
constexpr bool is_response_field(Buffer buffer) noexcept {
    return buffer >= Buffer::raw_status && buffer <= Buffer::status_message;
}
constexpr bool is_trailer(Buffer buffer) noexcept {
    return buffer == Buffer::trailer || buffer == Buffer::raw_trailer;
}

using BufferSet = std::uint64_t;

constexpr BufferSet bit(Buffer buffer) noexcept {
    return BufferSet{1} << static_cast<unsigned>(buffer);
}

enum class Fact : std::uint8_t {
    http_version,  // An HttpVersion.
    header_count,
    longest_header,
    cookie_count,
    trailer_count,
    longest_trailer,
    sip_status,
    tls_state,    // Bits of tls_state.
    tls_version,  // Bits of tls_version.
    dce_operation,
    dce_version,
    dce_first_fragment,
    dce_little_endian,
    modbus_function,
    modbus_unit,
};
inline constexpr std::size_t fact_count = static_cast<std::size_t>(Fact::modbus_unit) + 1;

enum class HttpVersion : std::uint8_t { malformed, other, v0_9, v1_0, v1_1, v2_0, v3_0 };

namespace tls_state {
inline constexpr std::uint32_t client_hello = 1, server_hello = 2, client_key_exchange = 4,
                               server_key_exchange = 8, unknown = 16;
}

namespace tls_version {
inline constexpr std::uint32_t ssl2 = 1, ssl3 = 2, tls1_0 = 4, tls1_1 = 8, tls1_2 = 16;
}

class Fields {
public:
    // Empty if the message lacks it.
    Bytes operator[](Buffer buffer) const noexcept { return buffers_[index(buffer)]; }
    void set(Buffer buffer, Bytes bytes) noexcept { buffers_[index(buffer)] = bytes; }
    void set(Buffer buffer, std::string_view text) noexcept { set(buffer, as_bytes(text)); }

    // Negative if the message lacks it.
    std::int64_t operator[](Fact fact) const noexcept {
        return std::int64_t{facts_[static_cast<std::size_t>(fact)]} - 1;
    }
    void set(Fact fact, std::size_t value) noexcept {
        facts_[static_cast<std::size_t>(fact)] = static_cast<std::uint32_t>(value + 1);
    }

    // Another reading of the same message. It has only the buffers that differ.
    const Fields* other_reading = nullptr;

private:
    static constexpr std::size_t first = static_cast<std::size_t>(Buffer::method);
    static constexpr std::size_t index(Buffer buffer) noexcept {
        return static_cast<std::size_t>(buffer) - first;
    }

    std::array<Bytes, buffer_count - first> buffers_{};
    std::array<std::uint32_t, fact_count> facts_{};
};

// Makes blank fields at the start of an empty `store`, with `spare` bytes of room after them. So
// long as no more is appended, fields and bytes stay put; and they outlive the store for as long
// as the pool pins freed blocks.
inline Fields& new_fields(ByteStore& store, std::size_t spare = 0) {
    auto* fields = new (store.room(sizeof(Fields) + spare)) Fields;
    store.commit(sizeof(Fields));
    return *fields;
}

}  // namespace fyke

// The list of protocols, and the ways to find one.
#pragma once

#include <bitset>
#include <optional>

#include "engine/protocol/protocol.h"

namespace fyke {

using ServiceSet = std::bitset<128>;

// By ServiceId. The first stands for flows of no known service.
std::span<const Protocol* const> protocols() noexcept;
inline const Protocol& protocol_of(ServiceId service) noexcept { return *protocols()[service]; }
ServiceId service_of(const Protocol& protocol) noexcept;

// Those that a rule which names this service applies to.
ServiceSet services_named(std::string_view name) noexcept;

inline bool has_field(const Protocol& protocol, const FieldSpec& field) noexcept {
    const auto is_in = [&](std::span<const FieldSpec> fields) {
        return !fields.empty() && std::less_equal{}(&fields.front(), &field) &&
               std::less_equal{}(&field, &fields.back());
    };
    return is_in(protocol.fields) || is_in(protocol.carried_fields) ||
           (field.is_of_file && protocol.carries_files);
}
ServiceSet services_with(const FieldSpec& field) noexcept;
const Protocol& protocol_with(const FieldSpec& field) noexcept;  // The first in the list.

// There must be one of this name. If Snort and Suricata each have one, `is_suricatas` chooses.
const FieldSpec& field_named(std::string_view name, bool is_suricatas = false) noexcept;

// The one that has this among its usual ports.
ServiceId service_of_port(Transport transport, std::uint16_t port) noexcept;

// `bytes` are all that a stream has had this way, or a datagram, and `usual` is the service of the
// flow's port. `greeting` is what the other side has sent before. None if more could settle it.
std::optional<ServiceId> identify_service(Transport transport, Direction direction, Bytes bytes,
                                          ServiceId usual = no_service,
                                          Bytes greeting = {}) noexcept;

}  // namespace fyke

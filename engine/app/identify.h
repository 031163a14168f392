// Tells a flow's service from its server's port or, on any port, from the first bytes either way.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/app/service.h"
#include "engine/base/bytes.h"
#include "engine/flow/direction.h"
#include "engine/packet/packet.h"

namespace fyke {

// The few services that have no greeting to be known by.
Service service_of_port(Transport transport, std::uint16_t server_port) noexcept;

// `start` is all that has been sent in this direction. None if more bytes could settle it.
std::optional<Service> identify_stream(Direction direction, Bytes start) noexcept;

Service identify_datagram(Bytes payload) noexcept;

}  // namespace fyke

// What a Modbus request asks for (Modbus Application Protocol 1.1b3, sections 5 and 6).
#pragma once

#include <optional>

#include "engine/base/bytes.h"

namespace fyke::modbus {

// The values are bits, so that a rule can name several.
enum class Category : std::uint8_t {
    none = 0,
    assigned = 1,
    unassigned = 2,
    user = 4,
    reserved = 8
};
enum class Table : std::uint8_t { none = 0, discretes = 1, coils = 2, input = 4, holding = 8 };

// Addresses count from 1, as the data model does. On the wire they are one less.
struct Access {
    Table table = Table::none;
    std::uint32_t first = 0;
    std::uint32_t count = 0;  // None if the request is cut short.
};

struct Request {
    std::optional<std::uint16_t> subfunction() const noexcept;
    Category category() const noexcept;
    Access read() const noexcept;
    Access write() const noexcept;
    std::optional<std::uint16_t> value_written(std::uint32_t address) const noexcept;

    std::uint8_t function = 0;
    Bytes data{};
};

}  // namespace fyke::modbus

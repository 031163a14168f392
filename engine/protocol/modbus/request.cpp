#include "engine/protocol/modbus/request.h"

#include <algorithm>
#include <initializer_list>

namespace fyke::modbus {
namespace {

namespace code {
constexpr std::uint8_t read_coils = 1, read_discretes = 2, read_holding = 3, read_input = 4,
                       write_coil = 5, write_register = 6, diagnostics = 8, write_coils = 15,
                       write_registers = 16, mask_write = 22, read_and_write = 23,
                       encapsulated = 43;
}

bool is_any_of(int number, std::initializer_list<int> numbers) noexcept {
    return std::ranges::count(numbers, number) > 0;
}

// An address and a quantity.
Access several(Table table, Bytes data, std::size_t at = 0) noexcept {
    if (data.size() < at + 4) return {table};
    return {table, be16(data, at) + 1U, be16(data, at + 2)};
}

Access single(Table table, Bytes data) noexcept {
    return data.size() < 2 ? Access{table} : Access{table, be16(data, 0) + 1U, 1};
}

}  // namespace

std::optional<std::uint16_t> Request::subfunction() const noexcept {
    if (function != code::diagnostics || data.size() < 2) return std::nullopt;
    return be16(data, 0);
}

// Section 5.1 and annex A.
Category Request::category() const noexcept {
    using enum Category;
    if (function == 0 || function > 127) return none;
    if (function == code::diagnostics) {
        const auto number = subfunction();
        if (!number) return none;
        return *number <= 4 || (*number >= 10 && *number <= 18) || *number == 20 ? assigned
                                                                                 : reserved;
    }
    if (function == code::encapsulated)
        return data.empty() ? none : is_any_of(data[0], {13, 14}) ? assigned : reserved;
    if (function <= 7 || is_any_of(function, {11, 12, 15, 16, 17, 20, 21, 22, 23, 24}))
        return assigned;
    if (is_any_of(function, {9, 10, 13, 14, 41, 42, 90, 91, 125, 126, 127})) return reserved;
    const bool is_users =
        (function >= 65 && function <= 72) || (function >= 100 && function <= 110);
    return is_users ? user : unassigned;
}

Access Request::read() const noexcept {
    switch (function) {
        case code::read_coils: return several(Table::coils, data);
        case code::read_discretes: return several(Table::discretes, data);
        case code::read_input: return several(Table::input, data);
        case code::read_holding:
        case code::read_and_write: return several(Table::holding, data);
        default: return {};
    }
}

Access Request::write() const noexcept {
    switch (function) {
        case code::write_coil: return single(Table::coils, data);
        case code::write_register:
        case code::mask_write: return single(Table::holding, data);
        case code::write_coils: return several(Table::coils, data);
        case code::write_registers: return several(Table::holding, data);
        case code::read_and_write: return several(Table::holding, data, 4);
        default: return {};
    }
}

// Several values follow the count of their bytes. Coils fill each byte from its lowest bit.
std::optional<std::uint16_t> Request::value_written(std::uint32_t address) const noexcept {
    const Access access = write();
    if (function == code::mask_write || address < access.first ||
        address - access.first >= access.count)
        return std::nullopt;
    const std::size_t index = address - access.first;
    if (function == code::write_coils) {
        if (5 + index / 8 >= data.size()) return std::nullopt;
        return static_cast<std::uint16_t>(data[5 + index / 8] >> index % 8 & 1);
    }
    const std::size_t start = function == code::write_registers  ? 5
                              : function == code::read_and_write ? 9
                                                                 : 2;
    if (start + 2 * index + 2 > data.size()) return std::nullopt;
    const std::uint16_t value = be16(data, start + 2 * index);
    return function == code::write_coil ? std::min<std::uint16_t>(value, 1) : value;
}

}  // namespace fyke::modbus

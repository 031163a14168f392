// Modbus over TCP: transaction, protocol, length, unit, function, data.
#include "engine/base/text.h"
#include "engine/protocol/framer.h"
#include "engine/protocol/modbus/request.h"
#include "engine/protocol/protocol.h"

namespace fyke::modbus {
namespace {

struct Adu {
    Bytes bytes;
};

Request request_of(const FieldReader& out) {
    const Bytes bytes = data_of<Adu>(out).bytes;
    return {bytes[7], bytes.subspan(8)};
}

void read_function(FieldReader& out) { out.add_number(data_of<Adu>(out).bytes[7]); }

void read_unit(FieldReader& out) { out.add_number(data_of<Adu>(out).bytes[6]); }

void read_subfunction(FieldReader& out) {
    if (const auto number = request_of(out).subfunction()) out.add_number(*number);
}

// The argument is `read` or `write`.
Access access_of(const FieldReader& out) {
    return out.argument == "write" ? request_of(out).write() : request_of(out).read();
}

void read_first_address(FieldReader& out) {
    if (const Access access = access_of(out); access.count > 0) out.add_number(access.first);
}

void read_last_address(FieldReader& out) {
    if (const Access access = access_of(out); access.count > 0)
        out.add_number(access.first + access.count - 1);
}

// The argument is the address.
void read_value(FieldReader& out) {
    const auto address = static_cast<std::uint32_t>(parse_unsigned(out.argument).value_or(0));
    if (const auto value = request_of(out).value_written(address)) out.add_number(*value);
}

constexpr std::int64_t bits(auto... flags) noexcept { return (static_cast<int>(flags) | ...); }

constexpr NamedValue categories[] = {
    {"assigned", bits(Category::assigned)},
    {"unassigned", bits(Category::unassigned)},
    {"public", bits(Category::assigned, Category::unassigned)},
    {"user", bits(Category::user)},
    {"reserved", bits(Category::reserved)},
    {"all", bits(Category::assigned, Category::unassigned, Category::user, Category::reserved)}};

constexpr NamedValue tables[] = {{"discretes", bits(Table::discretes)},
                                 {"coils", bits(Table::coils)},
                                 {"input", bits(Table::input)},
                                 {"holding", bits(Table::holding)}};

constexpr FieldSpec of_request(std::string_view name, void (*read)(FieldReader&),
                               std::span<const NamedValue> flags = {},
                               std::string_view eve_key = {}) {
    return {.name = name,
            .type = flags.empty() ? FieldType::number : FieldType::flags,
            .direction = Direction::to_server,
            .names = flags,
            .eve_key = eve_key,
            .read = read};
}

constexpr NamedValue functions[] = {{"read_coils", 1},
                                    {"read_discrete_inputs", 2},
                                    {"read_holding_registers", 3},
                                    {"read_input_registers", 4},
                                    {"write_single_coil", 5},
                                    {"write_single_register", 6},
                                    {"read_exception_status", 7},
                                    {"diagnostics", 8},
                                    {"get_comm_event_counter", 11},
                                    {"get_comm_event_log", 12},
                                    {"write_multiple_coils", 15},
                                    {"write_multiple_registers", 16},
                                    {"report_slave_id", 17},
                                    {"read_file_record", 20},
                                    {"write_file_record", 21},
                                    {"mask_write_register", 22},
                                    {"read_write_multiple_registers", 23},
                                    {"read_fifo_queue", 24},
                                    {"encapsulated_interface_transport", 43}};

constexpr FieldSpec fields[] = {
    {.name = "modbus_func",
     .summary = "The function, by number or name.",
     .example = "modbus_func:write_single_coil;",
     .type = FieldType::number,
     .names = functions,
     .most = 255,
     .read = read_function},
    {.name = "modbus_unit",
     .summary = "The unit.",
     .example = "modbus_unit:1;",
     .type = FieldType::number,
     .most = 255,
     .read = read_unit},
    {.name = "modbus_data",
     .summary = "What follows the function.",
     .read = [](FieldReader& out) { out.add(data_of<Adu>(out).bytes.subspan(8)); }},
    // Suricata's `modbus` keyword tests these.
    of_request("modbus.unit", read_unit, {}, "request.unit_id"),
    of_request("modbus.function", read_function, {}, "request.function_raw"),
    of_request("modbus.subfunction", read_subfunction),
    of_request(
        "modbus.category",
        [](FieldReader& out) { out.add_number(bits(request_of(out).category())); }, categories),
    of_request(
        "modbus.table", [](FieldReader& out) { out.add_number(bits(access_of(out).table)); },
        tables),
    of_request("modbus.first_address", read_first_address),
    of_request("modbus.last_address", read_last_address),
    of_request("modbus.value", read_value),
};

class ModbusParser final : public FramedParser {
public:
    using FramedParser::FramedParser;

private:
    Extent measure(Direction /*direction*/, Bytes start, ParserContext& /*context*/) override {
        if (start.size() < 6) return {};
        if (be16(start, 2) != 0) return {Extent::Kind::invalid};
        return Extent::of(6U + be16(start, 4));
    }

    void parse(const Pdu& pdu, ParserContext& context) override {
        if (pdu.bytes.size() >= 8) show_pdu(pdu, Adu{pdu.bytes}, context);
    }
};

Likeness probe(const FirstBytes& first) {
    const Bytes bytes = first.bytes;
    if (first.is_at_usual_port && bytes.size() >= 4)
        return be16(bytes, 2) == 0 ? Likeness::yes : Likeness::no;
    if (bytes.size() < 10) return Likeness::maybe;
    const bool fits =
        be16(bytes, 2) == 0 && bytes[4] == 0 && bytes[5] >= 2 && bytes[7] >= 1 && bytes[7] <= 43;
    return fits && first.from_client() ? Likeness::yes : Likeness::no;
}

}  // namespace

extern const Protocol protocol{.name = "modbus",
                               .title = "Modbus",
                               .summary = "Each request and each response is a transaction.",
                               .ports = {502},
                               .port_decides = true,
                               .shows_pdus = true,
                               .fields = fields,
                               .probe = probe,
                               .make_parser = make_parser<ModbusParser>};

}  // namespace fyke::modbus

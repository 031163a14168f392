// Modbus over TCP: transaction, protocol, length, unit, function, data.
#include "engine/protocol/framer.h"
#include "engine/protocol/protocol.h"

namespace fyke::modbus {
namespace {

struct Adu {
    Bytes bytes;
};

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
     .read = [](FieldReader& out) { out.add_number(data_of<Adu>(out).bytes[7]); }},
    {.name = "modbus_unit",
     .summary = "The unit.",
     .example = "modbus_unit:1;",
     .type = FieldType::number,
     .most = 255,
     .read = [](FieldReader& out) { out.add_number(data_of<Adu>(out).bytes[6]); }},
    {.name = "modbus_data",
     .summary = "What follows the function.",
     .read = [](FieldReader& out) { out.add(data_of<Adu>(out).bytes.subspan(8)); }},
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

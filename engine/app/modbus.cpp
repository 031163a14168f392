// Modbus over TCP: transaction, protocol, length, unit, function, data.
#include "engine/app/framer.h"
#include "engine/app/protocols.h"

namespace fyke {
namespace {

class ModbusParser final : public FramedParser {
public:
    using FramedParser::FramedParser;

private:
    Extent measure(Direction /*direction*/, Bytes start, AppContext& /*context*/) override {
        if (start.size() < 6) return {};
        if (be16(start, 2) != 0) return {Extent::Kind::invalid};
        return Extent::of(6U + be16(start, 4));
    }

    void parse(Direction direction, Bytes pdu, AppContext& context) override {
        if (pdu.size() < 8) return;
        Fields& fields = show_pdu(direction, pdu, context);
        fields.set(Fact::modbus_unit, pdu[6]);
        fields.set(Fact::modbus_function, pdu[7]);
        fields.set(Buffer::modbus_data, pdu.subspan(8));
    }
};

}  // namespace

Pooled<Parser> make_modbus_parser(Pool& pool) { return make_pooled<ModbusParser>(pool, pool); }

}  // namespace fyke

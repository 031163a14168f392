// DNS over TCP (RFC 1035, section 4.2.2): messages behind a two-byte length.
#include "engine/app/framer.h"
#include "engine/app/protocols.h"

namespace fyke {
namespace {

class DnsParser final : public FramedParser {
public:
    using FramedParser::FramedParser;

private:
    Extent measure(Direction /*direction*/, Bytes start, AppContext& /*context*/) override {
        return start.size() < 2 ? Extent{} : Extent::of(2U + be16(start, 0));
    }

    void parse(Direction direction, Bytes pdu, AppContext& context) override {
        show_pdu(direction, pdu, context);
    }
};

}  // namespace

Pooled<Parser> make_dns_parser(Pool& pool) { return make_pooled<DnsParser>(pool, pool); }

}  // namespace fyke

// DNS over TCP (RFC 1035, section 4.2.2): messages behind a two-byte length.
#include "engine/protocol/framer.h"
#include "engine/protocol/protocol.h"

namespace fyke::dns {
namespace {

class DnsParser final : public FramedParser {
public:
    using FramedParser::FramedParser;

private:
    Extent measure(Direction /*direction*/, Bytes start, ParserContext& /*context*/) override {
        return start.size() < 2 ? Extent{} : Extent::of(2U + be16(start, 0));
    }

    void parse(const Pdu& pdu, ParserContext& context) override { show_pdu(pdu, nullptr, context); }
};

}  // namespace

extern const Protocol protocol{.name = "dns",
                               .title = "DNS",
                               .port = 53,
                               .runs_over_udp = true,
                               .shows_pdus = true,
                               .make_parser = make_parser<DnsParser>};

}  // namespace fyke::dns

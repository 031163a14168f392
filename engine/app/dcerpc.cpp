#include "engine/app/dcerpc.h"

#include "engine/app/protocols.h"

namespace fyke {
namespace {

constexpr std::uint8_t request = 0, response = 2, bind_type = 11, alter_context = 14,
                       last_type = 20;
constexpr std::uint8_t first_fragment = 0x01, last_fragment = 0x02, has_object = 0x80;
constexpr std::size_t common_header_size = 16, call_header_size = 24;

// Numbers in the byte order that the sender declared.
struct Ordered {
    Bytes bytes;
    bool little_endian;

    std::uint16_t u16(std::size_t at) const noexcept {
        return little_endian ? le16(bytes, at) : be16(bytes, at);
    }
    std::uint32_t u32(std::size_t at) const noexcept {
        return little_endian ? le32(bytes, at) : be32(bytes, at);
    }
};

Ordered ordered(Bytes pdu) noexcept { return {pdu, (pdu[4] & 0x10) != 0}; }

// A UUID's first three fields are numbers, and follow the byte order.
Bytes uuid_digits(Bytes uuid, bool little_endian, Pool& pool) {
    constexpr std::array<std::size_t, 8> swapped{3, 2, 1, 0, 5, 4, 7, 6};
    ByteStore digits(pool);
    for (std::size_t i = 0; i < 16; ++i) {
        const std::uint8_t byte = uuid[little_endian && i < swapped.size() ? swapped[i] : i];
        for (const unsigned nibble : {unsigned{byte} >> 4, byte & 0x0FU})
            digits.append(as_bytes("0123456789abcdef").subspan(nibble, 1));
    }
    return digits.bytes();
}

class DceParser final : public FramedParser {
public:
    explicit DceParser(Pool& pool) : FramedParser(pool), association_(pool) {}

private:
    Extent measure(Direction /*direction*/, Bytes start, AppContext& /*context*/) override {
        return measure_dcerpc(start);
    }
    void parse(Direction direction, Bytes pdu, AppContext& context) override {
        association_.parse(direction, pdu, context);
    }

    DceAssociation association_;
};

}  // namespace

Extent measure_dcerpc(Bytes start) noexcept {
    if (start[0] != 5) return {Extent::Kind::invalid};
    if (start.size() < 10) return {};
    const std::size_t size = ordered(start).u16(8);
    if (start[1] > 1 || start[2] > last_type || size < common_header_size)
        return {Extent::Kind::invalid};
    return Extent::of(size);
}

void DceAssociation::parse(Direction direction, Bytes pdu, AppContext& context) {
    if (pdu.size() < call_header_size) return;
    if (pdu[2] == request || pdu[2] == response) return call(direction, pdu, context);
    if (pdu[2] == bind_type || pdu[2] == alter_context) bind(pdu, context);
    show_pdu(direction, pdu, context).set(Fact::dce_little_endian, ordered(pdu).little_endian);
}

// Every context that is offered is taken as accepted: a call can only name one that was.
void DceAssociation::bind(Bytes pdu, AppContext& context) {
    constexpr std::size_t list_start = 28, element_size = 24, syntax_size = 20;
    if (pdu.size() < list_start) return;
    const Ordered numbers = ordered(pdu);
    std::size_t at = list_start;
    for (unsigned left = pdu[24]; left > 0 && at + element_size <= pdu.size(); --left) {
        Context offered{.id = numbers.u16(at),
                        .version = static_cast<std::uint16_t>(numbers.u32(at + 20)),
                        .little_endian = numbers.little_endian};
        std::ranges::copy(pdu.subspan(at + 4, 16), offered.interface.begin());
        std::erase_if(contexts_, [&](const Context& old) { return old.id == offered.id; });
        if (contexts_.size() == fixed_limit::dcerpc_contexts)
            return context.tally.exceed(Limit::pipeline_depth);
        contexts_.push_back(offered);
        at += element_size + pdu[at + 2] * syntax_size;
    }
}

// A call in fragments is shown twice: at its first, and whole at its last.
void DceAssociation::call(Direction direction, Bytes pdu, AppContext& context) {
    const Ordered numbers = ordered(pdu);
    const bool is_first = (pdu[3] & first_fragment) != 0;
    const bool is_last = (pdu[3] & last_fragment) != 0;
    if (pdu[2] == request && is_first) {
        context_id_ = numbers.u16(20);
        operation_ = numbers.u16(22);
    }
    Bytes stub = pdu.subspan(call_header_size);
    if (pdu[2] == request && (pdu[3] & has_object) != 0) take_front(stub, 16);
    if (const std::size_t verifier = numbers.u16(10); verifier > 0 && verifier + 8 <= stub.size()) {
        const std::size_t trailer = stub.size() - verifier - 8;
        stub = stub.first(trailer - std::min<std::size_t>(trailer, stub[trailer + 2]));
    }

    ByteStore& joined = stubs_[direction];
    if (is_first) joined.clear();
    if (!is_first || !is_last) {
        joined.append(take_front(stub, context.options.longest_head - joined.size()));
        context.tally.uninspected_bytes += stub.size();
        stub = joined.bytes();
    }
    if (is_last) joined.clear();
    if (!is_first && !is_last) return;

    Fields& fields = show_pdu(direction, pdu, context);
    context.sections.back().starts = is_first;
    fields.set(Buffer::dce_stub, stub);
    fields.set(Fact::dce_operation, operation_);
    fields.set(Fact::dce_first_fragment, 1);
    fields.set(Fact::dce_little_endian, numbers.little_endian);
    const auto bound = std::ranges::find(contexts_, context_id_, &Context::id);
    if (bound == contexts_.end()) return;
    fields.set(Buffer::dce_interface,
               uuid_digits(bound->interface, bound->little_endian, context.pool));
    fields.set(Fact::dce_version, bound->version);
}

// The connectionless form names its interface in every datagram.
void parse_dcerpc_datagram(Direction direction, Bytes datagram, AppContext& context) {
    constexpr std::size_t header_size = 80;
    if (datagram.size() < header_size || datagram[0] != 4 || datagram[1] > response) return;
    const Ordered numbers = ordered(datagram);
    Fields& fields = show_pdu(direction, datagram, context);
    fields.set(Buffer::dce_interface,
               uuid_digits(datagram.subspan(24), numbers.little_endian, context.pool));
    fields.set(Buffer::dce_stub, datagram.subspan(header_size));
    fields.set(Fact::dce_version, numbers.u32(60) & 0xFFFF);
    fields.set(Fact::dce_operation, numbers.u16(68));
    fields.set(Fact::dce_first_fragment, numbers.u16(76) == 0);
    fields.set(Fact::dce_little_endian, numbers.little_endian);
}

Pooled<Parser> make_dcerpc_parser(Pool& pool) { return make_pooled<DceParser>(pool, pool); }

}  // namespace fyke

#include "engine/protocol/dcerpc/dcerpc.h"

#include "engine/protocol/dcerpc/pdu.h"
#include "engine/protocol/protocol.h"

namespace fyke::dcerpc {
namespace {

// A PDU that is no call has only its byte order.
struct Call {
    struct Interface {
        std::array<std::uint8_t, 16> uuid{};
        bool little_endian = false;
        std::uint16_t version = 0;
    };

    bool little_endian = false;
    std::optional<std::uint16_t> operation{};
    bool is_first_fragment = true;
    Bytes stub{};
    std::optional<Interface> interface {};
    std::uint8_t smb_version = 0;
    bool is_for_snort = true;  // Its rules read only the requests in a pipe.
};

// A message on an SMB connection may be something else.
template <bool is_suricatas = true>
const Call& call_of(const FieldReader& out) noexcept {
    static constexpr Call none;
    const auto* call = dynamic_cast<const MessageOf<Call>*>(&out.message<Message>());
    return call != nullptr && (is_suricatas || call->is_for_snort) ? static_cast<const Call&>(*call)
                                                                   : none;
}

template <bool is_suricatas>
void read_operation(FieldReader& out) {
    if (const auto operation = call_of<is_suricatas>(out).operation) out.add_number(*operation);
}

// In 32 hexadecimal digits.
template <bool is_suricatas>
void read_interface(FieldReader& out) {
    const Bytes hex_digits = as_bytes("0123456789abcdef");
    const auto& interface = call_of<is_suricatas>(out).interface;
    if (!interface) return;
    const auto digits = out.room(32);
    for (std::size_t i = 0; i < 16; ++i) {
        const std::uint8_t byte = interface->uuid[place_in_uuid(i, interface->little_endian)];
        digits[2 * i] = hex_digits[byte >> 4];
        digits[2 * i + 1] = hex_digits[byte & 0x0F];
    }
    out.add(Bytes(digits));
}

// The connectionless form names its interface in every datagram.
constexpr std::size_t datagram_header_size = 80;

Call read_datagram(Bytes datagram) noexcept {
    const Ordered numbers = ordered(datagram);
    Call::Interface interface {
        .little_endian = numbers.little_endian,
        .version = static_cast<std::uint16_t>(numbers.u32(60))
    };
    std::ranges::copy(datagram.subspan(24, 16), interface.uuid.begin());
    return {numbers.little_endian, numbers.u16(68), numbers.u16(76) == 0,
            datagram.subspan(datagram_header_size), interface};
}

Likeness probe(const FirstBytes& first) {
    const Bytes bytes = first.bytes;
    if (first.transport == Transport::tcp) {
        const Extent::Kind kind = measure_pdu(bytes).kind;
        return kind == Extent::Kind::known     ? Likeness::yes
               : kind == Extent::Kind::invalid ? Likeness::no
                                               : Likeness::maybe;
    }
    const bool fits = bytes.size() >= datagram_header_size && bytes[0] == 4 && bytes[1] <= 10 &&
                      (bytes[4] & 0xEE) == 0 &&
                      datagram_header_size + ordered(bytes).u16(74) <= bytes.size();
    return fits ? Likeness::yes : Likeness::no;
}

constexpr std::string_view smb_rules[] = {"netbios-ssn"};

class DceParser final : public FramedParser {
public:
    explicit DceParser(Pool& pool) : FramedParser(pool), association_(pool) {}

    void feed_datagram(Direction direction, Bytes payload, ParserContext& context) override {
        if (payload.size() >= datagram_header_size && payload[0] == 4 && payload[1] <= response)
            show_pdu({direction, payload}, read_datagram(payload), context);
    }

private:
    Extent measure(Direction /*direction*/, Bytes start, ParserContext& /*context*/) override {
        return measure_pdu(start);
    }
    void parse(const Pdu& pdu, ParserContext& context) override {
        association_.parse(pdu, context);
    }

    Association association_;
};

}  // namespace

constexpr FieldSpec fields[] = {
    {.name = "dce_opnum",
     .summary = "The call's operation number.",
     .example = R"(dce_opnum:"3 10-12";)",
     .type = FieldType::number,
     .most = 65535,
     .read = read_operation<false>},
    {.name = "dce_stub_data",
     .summary = "The call's stub data, with its fragments joined.",
     .read = [](FieldReader& out) { out.add(call_of<false>(out).stub); }},
    {.name = "dcerpc.stub_data",
     .summary = "The same, and also of a response in a pipe.",
     .old_name = "dce_stub_data",
     .read = [](FieldReader& out) { out.add(call_of(out).stub); }},
    {.name = "dcerpc.opnum", .type = FieldType::number, .read = read_operation<true>},
    {.name = "dcerpc.iface", .type = FieldType::word, .read = read_interface<true>},
    // The keyword `dce_iface` reads these three, and `dce` in the byte options reads the last.
    {.name = "dce_iface", .type = FieldType::word, .read = read_interface<false>},
    {.name = "dce_iface:version",
     .type = FieldType::number,
     .read =
         [](FieldReader& out) {
             if (const auto& interface = call_of(out).interface) out.add_number(interface->version);
         }},
    {.name = "dce_iface:first_fragment",
     .type = FieldType::number,
     .read = [](FieldReader& out) { out.add_number(call_of(out).is_first_fragment); }},
    {.name = "dce_little_endian",
     .type = FieldType::number,
     .read = [](FieldReader& out) { out.add_number(call_of(out).little_endian); }},
};

std::uint8_t smb_version_of(const Message& message) noexcept {
    const auto* call = dynamic_cast<const MessageOf<Call>*>(&message);
    return call != nullptr ? call->smb_version : 0;
}

bool is_bind(Bytes pdu) noexcept {
    return pdu.size() > 2 && (pdu[2] == bind_type || pdu[2] == alter_context);
}

Extent measure_pdu(Bytes start) noexcept {
    if (start[0] != 5) return {Extent::Kind::invalid};
    if (start.size() < 10) return {};
    const std::size_t size = ordered(start).u16(8);
    if (start[1] > 1 || start[2] > last_type || size < common_header_size)
        return {Extent::Kind::invalid};
    return Extent::of(size);
}

void Association::parse(const Pdu& pdu, ParserContext& context) {
    if (pdu.bytes.size() < call_header_size) return;
    const std::uint8_t type = pdu.bytes[2];
    if (type == request || type == response) return call(pdu, context);
    if (is_bind(pdu.bytes)) bind(pdu.bytes, context);
    show_pdu(pdu,
             Call{.little_endian = ordered(pdu.bytes).little_endian, .smb_version = smb_version_},
             context);
}

void Association::close(Direction direction, ParserContext& context) {
    if (const TransactionId id = std::exchange(open_calls_[direction], 0); id != 0)
        context.end_transaction(id, direction);
}

// Every context that is offered is taken as accepted: a call can only name one that was.
void Association::bind(Bytes pdu, ParserContext& context) {
    for_each_context(pdu, [&](std::uint16_t id, Bytes uuid, std::uint32_t version) {
        Context offered{.id = id,
                        .version = static_cast<std::uint16_t>(version),
                        .little_endian = ordered(pdu).little_endian};
        std::ranges::copy(uuid, offered.interface.begin());
        std::erase_if(contexts_, [&](const Context& old) { return old.id == offered.id; });
        const bool has_room = contexts_.size() < fixed_limit::dcerpc_contexts;
        has_room ? contexts_.push_back(offered) : context.tally.exceed(Limit::pipeline_depth);
        return has_room;
    });
}

// A call in fragments is shown twice: at its first, and whole at its last.
void Association::call(const Pdu& whole, ParserContext& context) {
    const auto [direction, pdu, offset] = whole;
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
        context.tally.leave_uninspected(stub.size());
        stub = joined.bytes();
    }
    if (is_last) joined.clear();
    if (!is_first && !is_last) return;

    Call shown{numbers.little_endian, operation_, true, stub};
    shown.smb_version = smb_version_;
    shown.is_for_snort = smb_version_ == 0 || direction == Direction::to_server;
    if (const auto bound = std::ranges::find(contexts_, context_id_, &Context::id);
        bound != contexts_.end())
        shown.interface = {bound->interface, bound->little_endian, bound->version};
    if (is_first) close(direction, context);
    TxUpdate& update = show_pdu(whole, shown, context);
    if (open_calls_[direction] != 0) update.id = open_calls_[direction];
    update.ends = is_last;
    open_calls_[direction] = is_last ? 0 : update.id;
}

extern const Protocol protocol{.name = "dcerpc",
                               .title = "DCE/RPC",
                               .summary =
                                   "Each call is a transaction, over TCP, UDP or an SMB pipe. "
                                   "Rules for `netbios-ssn` apply too.",
                               .takes_rules_for = smb_rules,
                               .runs_over_udp = true,
                               .shows_pdus = true,
                               .fields = fields,
                               .probe = probe,
                               .make_parser = make_parser<DceParser>};

}  // namespace fyke::dcerpc

// NFS, as far as the header of its calls in ONC RPC (RFC 5531, sections 9 and 11). The keywords and
// the EVE keys are Suricata's.
#include <array>

#include "engine/protocol/protocol.h"
#include "engine/protocol/transparent_parser.h"

namespace fyke::nfs {
namespace {

// A call starts with its id, 0 for a call, 2 for RPC's version, the program, its version and the
// procedure.
constexpr std::size_t call_size = 24, mark_size = 4;
constexpr std::uint32_t program = 100003, last_fragment = 1U << 31;

struct Call {
    std::uint32_t version;
    std::uint32_t procedure;
};

std::optional<Call> decode_call(Bytes bytes) noexcept {
    if (bytes.size() < call_size || be32(bytes, 4) != 0 || be32(bytes, 8) != 2 ||
        be32(bytes, 12) != program)
        return std::nullopt;
    return Call{be32(bytes, 16), be32(bytes, 20)};
}

constexpr FieldSpec fields[] = {
    {.name = "nfs.version",
     .summary = "The version of a call.",
     .example = "nfs.version:<4;",
     .old_name = "nfs_version",
     .type = FieldType::number,
     .eve_key = "version",
     .read = [](FieldReader& out) { out.add_number(data_of<Call>(out).version); }},
    {.name = "nfs_procedure",
     .summary = "The number of a call's procedure. In version 4 that is 1, COMPOUND, whatever "
                "operations it holds.",
     .example = "nfs_procedure:12;",
     .is_suricatas = true,
     .type = FieldType::number,
     .read = [](FieldReader& out) { out.add_number(data_of<Call>(out).procedure); }},
};

Likeness probe(const FirstBytes& first) {
    if (!first.is_at_usual_port) return Likeness::no;
    Bytes bytes = first.bytes;
    if (first.transport == Transport::tcp) {
        if (!bytes.empty() && (bytes[0] & 0x7F) != 0) return Likeness::no;
        if (bytes.size() < mark_size + call_size) return Likeness::maybe;
        take_front(bytes, mark_size);
    }
    return decode_call(bytes) ? Likeness::yes : Likeness::no;
}

class NfsParser final : public TransparentParser {
public:
    using TransparentParser::TransparentParser;

    void feed_datagram(Direction direction, Bytes payload, ParserContext& context) override {
        if (const auto call = decode_call(payload)) show_pdu({direction, payload}, *call, context);
    }

private:
    // The start of a record, which may come in fragments of any size.
    struct RecordStart {
        std::array<std::uint8_t, call_size> bytes{};
        std::size_t size = 0;
    };

    // After a gap, only a record that is one fragment, and a call or a reply, is believed.
    Extent measure(Direction direction, Bytes start, ParserContext& /*context*/) override {
        if (start.size() < (has_had_gap(direction) ? 12 : mark_size)) return {};
        if (has_had_gap(direction)) {
            if (start[0] != 0x80 || be32(start, 8) > 1) return {Extent::Kind::invalid};
            starts_[direction].size = 0;
        }
        return Extent::of(mark_size + (be32(start, 0) & ~last_fragment), mark_size + call_size);
    }

    void parse(const Pdu& pdu, ParserContext& context) override {
        if (pdu.bytes.size() < mark_size) return;
        RecordStart& start = starts_[pdu.direction];
        Bytes rest = pdu.bytes.subspan(mark_size);
        const Bytes more = take_front(rest, call_size - start.size);
        for (const std::uint8_t byte : more) start.bytes[start.size++] = byte;
        const auto call = decode_call(Bytes(start.bytes).first(start.size));
        if (call && !more.empty()) show_pdu({pdu.direction, pdu.bytes}, *call, context);
        if ((be32(pdu.bytes, 0) & last_fragment) != 0) start.size = 0;
    }

    EachWay<RecordStart> starts_{};
};

}  // namespace

extern const Protocol protocol{
    .name = "nfs",
    .title = "NFS",
    .summary = "Each call on port 2049 is a transaction, over TCP or UDP. Its files are not read.",
    .ports = {2049},
    .runs_over_udp = true,
    .is_suricatas = true,
    .fields = fields,
    .probe = probe,
    .make_parser = make_parser<NfsParser>};

}  // namespace fyke::nfs

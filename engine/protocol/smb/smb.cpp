// SMB behind a NetBIOS length: cuts the stream into messages, and those into commands. Only the
// start of each is gathered, and the rest of a long read or write streams.
#include "engine/protocol/protocol.h"
#include "engine/protocol/smb/fields.h"
#include "engine/protocol/smb/session.h"

namespace fyke::smb {
namespace {

constexpr std::size_t netbios_header_size = 4;

// Offsets within a request have 16 bits. Of a response, rules need the start.
constexpr std::size_t gathered(Direction direction) noexcept {
    return direction == Direction::to_server ? netbios_header_size + 1024 + 65535
                                             : fixed_limit::small_window;
}

// 0 for what is encrypted, compressed or no SMB.
std::uint8_t version_of(Bytes message) noexcept {
    const std::string_view text = as_text(message);
    return text.starts_with("\xFFSMB") ? 1 : text.starts_with("\xFESMB") ? 2 : 0;
}

class SmbParser final : public FramedParser {
public:
    explicit SmbParser(Pool& pool)
        : FramedParser(pool), sides_{Side{Framer(pool)}, Side{Framer(pool)}}, session_(pool) {}

    void pause(Direction direction, ParserContext& context) override {
        session_.pause(direction, context);
    }

    // What is left of the message at hand is not read.
    void gap(Direction direction, std::int64_t count, ParserContext& context) override {
        FramedParser::gap(direction, count, context);
        Side& side = sides_[direction];
        if (const Bytes start = side.commands.gap(0); start.size() >= smb2_header_size)
            read_commands(direction, start, start.size(), true, context);
        side = {Framer(context.pool)};
        session_.pause(direction, context);
    }

    void close(Direction direction, ParserContext& context) override {
        gap(direction, 0, context);
        session_.close(direction, context);
    }

private:
    struct Side {
        Framer commands;
        std::uint64_t to_skip = 0;  // Of the NetBIOS header.
        std::uint64_t left = 0;     // Of the message, after the commands that have been read.
        bool is_read = false;

        // Within the command at hand: how far it has come, and the data that was not gathered.
        std::uint64_t offset = 0;
        std::uint64_t data_from = 0;
        std::uint64_t data_to = 0;
    };

    Extent measure(Direction direction, Bytes start, ParserContext& context) override {
        if (start[0] != 0 && (start[0] < 0x81 || start[0] > 0x85)) {
            if (!has_had_gap(direction)) context.tally.raise(Anomaly::smb_malformed);
            return {Extent::Kind::invalid};
        }
        if (start.size() < netbios_header_size) return {};
        return Extent::of(netbios_header_size + (be32(start, 0) & 0xFFFFFF), gathered(direction));
    }

    void parse(const Pdu& pdu, ParserContext& context) override {
        const Bytes message = slice(pdu.bytes, netbios_header_size);
        const std::uint8_t version = version_of(message);
        if (version != 0 && context.options.wants_any(fields))
            show_pdu(pdu, Facts{version}, context);
        else
            show_pdu(pdu, nullptr, context);
        Side& side = sides_[pdu.direction];
        side = {Framer(context.pool)};
        if (version == 0) return;
        const std::size_t size = be32(pdu.bytes, 0) & 0xFFFFFF;
        if (pdu.bytes.size() < std::min(netbios_header_size + size, gathered(pdu.direction)))
            return read_cut_message(pdu.direction, message, context);
        side.to_skip = netbios_header_size;
        side.left = size;
        side.is_read = true;
    }

    void read_cut_message(Direction direction, Bytes message, ParserContext& context) {
        while (message.size() > smb1_header_size) {
            const std::size_t next = version_of(message) == 2 ? le32(message, 20) : 0;
            const Bytes command = take_front(message, next > 0 ? next : message.size());
            read_commands(direction, command, command.size(), true, context);
        }
    }

    void pass(Direction direction, Bytes piece, ParserContext& context) override {
        Side& side = sides_[direction];
        side.to_skip -= take_front(piece, side.to_skip).size();
        if (!side.is_read) return;
        std::uint64_t size = 0;
        side.is_read = side.commands.feed(
            piece,
            [&](Bytes start) {
                const Extent extent = measure_command(direction, start);
                size = extent.size;
                return extent;
            },
            [&](Bytes start, std::int64_t /*from_end*/) {
                side.left -= size;
                read_commands(direction, start, size, false, context);
            },
            [&](Bytes more) { stream_data(direction, more, context); });
        if (!side.is_read) context.tally.raise(Anomaly::smb_malformed);
    }

    // SMB 2 may compound its commands, each giving the offset of the next.
    Extent measure_command(Direction direction, Bytes start) const noexcept {
        const std::uint64_t left = sides_[direction].left;
        if (start.size() < std::min<std::uint64_t>(left, smb2_header_size)) return {};
        const std::uint8_t version = version_of(start);
        const std::uint64_t least = version == 1 ? smb1_header_size : smb2_header_size;
        if (version == 0 || left < least) return {Extent::Kind::invalid};
        const std::uint64_t next = version == 2 ? le32(start, 20) : 0;
        return Extent::of(next >= least && next < left ? next : left,
                          gathered(direction) - netbios_header_size);
    }

    // `start` is of `size` bytes: one command of SMB 2, or a chain of SMB 1.
    void read_commands(Direction direction, Bytes start, std::uint64_t size, bool is_cut,
                       ParserContext& context) {
        Side& side = sides_[direction];
        side.offset = side.data_from = side.data_to = 0;
        const std::uint8_t version = version_of(start);
        const bool is_request = direction == Direction::to_server;
        std::size_t unread = start.size();
        const auto take = [&](const Command& command) {
            const std::uint64_t end = command.data_at + command.data_size;
            if (!is_cut && (command.is_malformed || (command.data_size > 0 && end > size)))
                context.tally.raise(Anomaly::smb_malformed);
            // The writes of one chain may all point at the same bytes.
            const Bytes data = slice(start, command.data_at, command.data_size);
            if (data.size() > unread) return context.tally.exceed(Limit::pipeline_depth);
            unread -= data.size();
            session_.take(direction, version, command, start, context);
            if (command.data_size == 0) return;
            side.data_from = std::max<std::uint64_t>(command.data_at, start.size());
            side.data_to = end;
        };
        if (version == 2 && start.size() >= smb2_header_size) take(read_smb2(start, is_request));
        if (version != 1 || start.size() < smb1_header_size) return;
        for (Smb1Chain chain(start, is_request); const auto command = chain.next();) take(*command);
    }

    void stream_data(Direction direction, Bytes more, ParserContext& context) {
        Side& side = sides_[direction];
        const std::uint64_t offset = std::exchange(side.offset, side.offset + more.size());
        const std::uint64_t from = std::max(offset, side.data_from);
        if (from < side.data_to)
            session_.take_more(direction, slice(more, from - offset, side.data_to - from), context);
    }

    EachWay<Side> sides_;
    Session session_;
};

// A NetBIOS session request and its answer come before the first SMB message.
Likeness probe(const FirstBytes& first) {
    Bytes session = first.bytes;
    if (session[0] != 0 && session[0] != 0x81 && session[0] != 0x82) return Likeness::no;
    if (session.size() >= 4 && session[0] != 0 && be16(session, 1) == 0)
        take_front(session, 4U + session[3]);
    if (session.size() < 8) return Likeness::maybe;
    return session[0] == 0 && session[4] >= 0xFD && as_text(session).substr(5, 3) == "SMB"
               ? Likeness::yes
               : Likeness::no;
}

constexpr std::string_view other_names[] = {"smb"};

}  // namespace

extern const Protocol protocol{
    .name = "netbios-ssn",
    .title = "SMB",
    .summary =
        "SMB 1, 2 and 3 are read where they are not encrypted or compressed. The calls in "
        "their pipes have the fields of DCE/RPC, and what is read from a file or written "
        "to it is a file.",
    .other_names = other_names,
    .eve_name = "smb",
    .app_proto = "smb",
    .shows_pdus = true,
    .carries_files = true,
    .has_records = true,
    .logs_apart = true,
    .fields = fields,
    .carried_fields = dcerpc::fields,
    .probe = probe,
    .make_parser = make_parser<SmbParser>,
    .describe = describe_record};

}  // namespace fyke::smb

// SMB 1 ([MS-CIFS]) and SMB 2 ([MS-SMB2]) behind a NetBIOS length, followed far enough to find
// the DCE/RPC that clients write into named pipes.
#include <list>

#include "engine/protocol/dcerpc/dcerpc.h"
#include "engine/protocol/protocol.h"

namespace fyke::smb {
namespace {

constexpr std::size_t netbios_header_size = 4, smb1_header_size = 32, smb2_header_size = 64;
constexpr std::size_t longest_message = netbios_header_size + 1024 + 65535;

// Bytes written to an open file, which may be a pipe.
struct Write {
    std::uint64_t file = 0;
    Bytes bytes{};
};

Write write_at(std::uint64_t file, Bytes message, std::size_t offset, std::size_t size) noexcept {
    take_front(message, offset);
    return {file, take_front(message, size)};
}

// `words` are a command's parameters, and `end` is where they end in `message`.
Write smb1_write(std::uint8_t command, Bytes words, std::size_t end, Bytes message) noexcept {
    constexpr std::uint8_t write = 0x0B, transaction = 0x25, write_and_x = 0x2F;
    if (command == write && words.size() >= 4)
        return write_at(le16(words, 0), message, end + 5, le16(words, 2));
    if (command == write_and_x && words.size() >= 24)
        return write_at(le16(words, 4), message, le16(words, 22), le16(words, 20));
    if (command == transaction && words.size() >= 32)
        return write_at(le16(words, 30), message, le16(words, 24), le16(words, 22));
    return {};
}

Write smb2_write(Bytes message) noexcept {
    constexpr std::uint16_t write = 0x09, ioctl = 0x0B;
    constexpr std::uint32_t pipe_transceive = 0x0011C017;
    const Bytes body = message.subspan(smb2_header_size);
    if (body.size() < 32) return {};
    const auto file = [&](std::size_t at) {
        return std::uint64_t{le32(body, at)} << 32 | le32(body, at + 8);
    };
    if (le16(message, 12) == write)
        return write_at(file(16), message, le16(body, 2), le32(body, 4));
    if (le16(message, 12) == ioctl && le32(body, 4) == pipe_transceive)
        return write_at(file(8), message, le32(body, 24), le32(body, 28));
    return {};
}

class SmbParser final : public FramedParser {
public:
    explicit SmbParser(Pool& pool) : FramedParser(pool), pipes_(&pool) {}

private:
    struct Pipe {
        std::uint64_t file;
        Framer framer;
        dcerpc::Association association;
    };

    Extent measure(Direction direction, Bytes start, ParserContext& /*context*/) override {
        if (start[0] != 0 && (start[0] < 0x81 || start[0] > 0x85)) return {Extent::Kind::invalid};
        if (start.size() < netbios_header_size) return {};
        // Pipes are read in the client's messages alone; of a reply, rules need the start.
        const bool whole = direction == Direction::to_server;
        return Extent::of(netbios_header_size + (be32(start, 0) & 0xFFFFFF),
                          whole ? longest_message : fixed_limit::small_window);
    }

    void parse(const Pdu& whole, ParserContext& context) override {
        show_pdu(whole, nullptr, context);
        if (whole.direction != Direction::to_server) return;
        Bytes pdu = whole.bytes;
        take_front(pdu, netbios_header_size);
        unwritten_ = pdu.size();
        if (as_text(pdu).starts_with("\xFFSMB")) parse_smb1(pdu, context);
        // Requests may be compounded, each giving the offset of the next.
        while (pdu.size() >= smb2_header_size && as_text(pdu).starts_with("\xFESMB")) {
            deliver(smb2_write(pdu), context);
            const std::uint32_t next = le32(pdu, 20);
            take_front(pdu, next == 0 ? pdu.size() : next);
        }
    }

    // An "and X" command gives the next command and its offset in its first words.
    void parse_smb1(Bytes message, ParserContext& context) {
        if (message.size() <= smb1_header_size) return;
        std::uint8_t command = message[4];
        for (std::size_t at = smb1_header_size; at < message.size();) {
            const std::size_t end = at + 1 + message[at] * std::size_t{2};
            if (end > message.size()) return;
            const Bytes words = message.first(end).subspan(at + 1);
            deliver(smb1_write(command, words, end, message), context);
            const bool chains = std::string_view("\x24\x2D\x2E\x2F\x73\x74\x75\xA2")
                                    .find(static_cast<char>(command)) != std::string_view::npos;
            if (!chains || words.size() < 4 || words[0] == 0xFF || le16(words, 2) <= at) return;
            command = words[0];
            at = le16(words, 2);
        }
    }

    // A file counts as a pipe once something like DCE/RPC is written to it. The pipe that has been
    // idle longest makes way for a new one.
    void deliver(const Write& write, ParserContext& context) {
        if (write.bytes.empty()) return;
        // The writes of one message may all point at the same bytes.
        if (write.bytes.size() > unwritten_) return context.tally.exceed(Limit::pipeline_depth);
        unwritten_ -= write.bytes.size();
        const auto known = std::ranges::find(pipes_, write.file, &Pipe::file);
        if (known != pipes_.end()) {
            pipes_.splice(pipes_.begin(), pipes_, known);
        } else {
            if (dcerpc::measure_pdu(write.bytes).kind == Extent::Kind::invalid) return;
            if (pipes_.size() == fixed_limit::smb_pipes) forget_oldest_pipe(context);
            pipes_.push_front(
                {write.file, Framer(context.pool), dcerpc::Association(context.pool)});
        }
        Pipe& pipe = pipes_.front();
        // Raw rules for SMB count their offsets from the NetBIOS header, and so skip these PDUs.
        pipe.framer.feed(write.bytes, dcerpc::measure_pdu,
                         [&](Bytes pdu, std::int64_t /*from_end*/) {
                             pipe.association.parse({Direction::to_server, pdu}, context);
                         });
    }

    void forget_oldest_pipe(ParserContext& context) {
        Pipe& pipe = pipes_.back();
        if (!pipe.framer.is_idle() || !pipe.association.is_idle())
            context.tally.exceed(Limit::pipeline_depth);
        pipe.association.close(Direction::to_server, context);
        pipes_.pop_back();
    }

    std::pmr::list<Pipe> pipes_;
    std::size_t unwritten_ = 0;  // Of the message at hand.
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
        "The calls that a client writes into the pipes of SMB 1 and 2 have the fields of DCE/RPC.",
    .other_names = other_names,
    .shows_pdus = true,
    .fields = dcerpc::fields,
    .probe = probe,
    .make_parser = make_parser<SmbParser>};

}  // namespace fyke::smb

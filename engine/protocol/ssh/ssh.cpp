// SSH (RFC 4253, sections 4.2 and 6), as far as it is in the clear: where its messages end, and
// where encryption starts. A side's banner is the head of one transaction, and its KEXINIT the
// trailer.
#include "engine/protocol/describe.h"
#include "engine/protocol/framer.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/ssh/message.h"
#include "engine/protocol/text/command_line.h"
#include "engine/protocol/text/first_line.h"
#include "engine/protocol/text/hex_digest.h"

namespace fyke::ssh {
namespace {

template <Bytes Banner::*part>
void read_banner(FieldReader& out) {
    if (const auto& banner = data_of<Greeting>(out).banner) out.add(*banner.*part);
}

template <Bytes Banner::*part>
void read_servers_banner(FieldReader& out) {
    if (data_of<Greeting>(out).direction == Direction::to_client) read_banner<part>(out);
}

template <bool is_hashed>
void read_hassh(FieldReader& out) {
    const auto& lists = data_of<Greeting>(out).algorithms;
    if (!lists) return;
    std::string text;
    for (const Bytes list : *lists) text.append(as_text(list)) += ';';
    text.pop_back();
    if (is_hashed) text = md5_text(as_bytes(text));
    const auto copy = out.room(text.size());
    copy_bytes(as_bytes(text), copy.data());
    out.add(Bytes(copy));
}

void read_is_version_2(FieldReader& out) {
    const auto& banner = data_of<Greeting>(out).banner;
    if (!banner) return;
    const std::string_view version = as_text(banner->version);
    out.add_number(version.starts_with('2') || version.starts_with("1.99") ? 1 : 0);
}

constexpr FieldSpec fields[] = {
    {.name = "ssh.proto",
     .summary = "The protocol's version in a banner, such as `2.0`.",
     .old_name = "ssh_proto",
     .read = read_banner<&Banner::version>},
    {.name = "ssh.software",
     .summary = "The software in a banner, such as `OpenSSH_9.2p1`.",
     .old_name = "ssh_software",
     .read = read_banner<&Banner::software>},
    {.name = "ssh.hassh",
     .summary = "The HASSH fingerprint of the algorithms that the client offers.",
     .old_name = "ssh-hassh",
     .direction = Direction::to_server,
     .phase = Phase::trailer,
     .is_hexadecimal = true,
     .read = read_hassh<true>},
    {.name = "ssh.hassh.string",
     .summary = "The text of which that is the MD5 hash.",
     .old_name = "ssh-hassh-string",
     .direction = Direction::to_server,
     .phase = Phase::trailer,
     .read = read_hassh<false>},
    {.name = "ssh.hassh.server",
     .summary = "The server's HASSH fingerprint.",
     .old_name = "ssh-hassh-server",
     .direction = Direction::to_client,
     .phase = Phase::trailer,
     .is_hexadecimal = true,
     .read = read_hassh<true>},
    {.name = "ssh.hassh.server.string",
     .summary = "The text of which that is the MD5 hash.",
     .old_name = "ssh-hassh-server-string",
     .direction = Direction::to_client,
     .phase = Phase::trailer,
     .read = read_hassh<false>},
    {.name = "ssh.protoversion:2_compat", .type = FieldType::number, .read = read_is_version_2},
    {.name = "ssh:client.proto_version",
     .direction = Direction::to_server,
     .eve_key = "client.proto_version",
     .read = read_banner<&Banner::version>},
    {.name = "ssh:client.software_version",
     .direction = Direction::to_server,
     .eve_key = "client.software_version",
     .read = read_banner<&Banner::software>},
    {.name = "ssh:server.proto_version",
     .direction = Direction::to_client,
     .eve_key = "server.proto_version",
     .read = read_servers_banner<&Banner::version>},
    {.name = "ssh:server.software_version",
     .direction = Direction::to_client,
     .eve_key = "server.software_version",
     .read = read_servers_banner<&Banner::software>},
};

void describe_side(std::string_view key, const MessageRef<>& message, RecordWriter& out) {
    static constexpr FieldSpec hash{.name = "hash", .read = read_hassh<true>};
    static constexpr FieldSpec string{.name = "string", .read = read_hassh<false>};
    if (!message) return;
    out.object(key, [&] {
        if (const auto& banner = static_cast<const MessageOf<Greeting>&>(*message).banner) {
            out.text("proto_version", banner->version);
            out.text_if_any("software_version", banner->software);
        }
        out.object("hassh", [&] {
            for (const FieldSpec* field : {&hash, &string})
                for (const Value& value : message->values(*field))
                    out.text(field->name, value.bytes);
        });
    });
}

void describe_record(const Transaction& transaction, RecordWriter& out) {
    out.object("ssh", [&] {
        describe_side("client", transaction.request, out);
        describe_side("server", transaction.response, out);
    });
}

class SshParser final : public Parser {
public:
    explicit SshParser(Pool& pool) : sides_{Side(pool), Side(pool)} {}

    Bytes feed(Direction direction, Bytes bytes, ParserContext& context) override {
        Side& side = sides_[direction];
        is_wanted_ = context.options.wants_any(fields);
        while (side.state == State::banner && !bytes.empty())
            if (const auto line = side.line.take(bytes); line && line->starts_with("SSH-")) {
                is_version_1_ |= line->starts_with("SSH-1.") && !line->starts_with("SSH-1.99");
                side.state = State::packets;
                take_banner(direction, *line, context);
            }
        if (side.state != State::packets) return {};
        const bool is_framed = side.framer.feed(
            bytes, [&](Bytes start) { return measure(side, start); },
            [&](Bytes start, std::int64_t /*from_end*/) {
                if (is_first_offer(side, start))
                    take_offer(direction, start, context);
                else
                    read(side, start);
            });
        set_encrypted(sides_.to_server.state == State::encrypted &&
                      sides_.to_client.state == State::encrypted);
        if (!is_framed && side.state == State::packets) {
            context.tally.raise(Anomaly::ssh_malformed);
            side.state = State::lost;
        }
        if (side.state != State::packets) end(direction, context);
        return {};
    }

    Bytes skip_ciphertext(Direction /*direction*/, Bytes /*bytes*/) noexcept override { return {}; }
    std::uint64_t ciphertext_ahead(Direction /*direction*/) const noexcept override {
        return UINT64_MAX;
    }

    void gap(Direction direction, std::int64_t /*count*/, ParserContext& context) override {
        if (State& state = sides_[direction].state; state != State::encrypted) state = State::lost;
        end(direction, context);
    }

    bool is_between_messages(Direction direction) const noexcept override {
        const Side& side = sides_[direction];
        return side.state == State::encrypted ||
               (side.state == State::packets && side.framer.is_between_pdus());
    }

    bool makes_updates() const noexcept override { return is_wanted_; }

private:
    enum class State { banner, packets, encrypted, lost };

    struct Side {
        explicit Side(Pool& pool) : line(pool), framer(pool) {}

        State state = State::banner;
        CommandLine line;
        Framer framer;
        MessageRef<MessageOf<Greeting>> shown{};
        bool is_open = false;  // Its direction of the transaction has yet to be ended.
        bool has_offered = false;
    };

    // Null if nothing wants it.
    MessageRef<MessageOf<Greeting>> make_greeting(Direction direction,
                                                  ParserContext& context) const {
        if (!is_wanted_ && !(context.is_logged() && context.has_room_for_logs())) return {};
        return make_message<MessageOf<Greeting>>(context.pool_for(is_wanted_), Greeting{direction});
    }

    void take_banner(Direction direction, std::string_view line, ParserContext& context) {
        if (!decode_banner(line)) context.tally.raise(Anomaly::ssh_malformed);
        const auto message = make_greeting(direction, context);
        if (!message) return;
        const Bytes kept = message->keep(as_bytes(line));
        message->banner = decode_banner(as_text(kept));
        show(Phase::head, message, kept, context);
    }

    bool is_first_offer(const Side& side, Bytes start) const noexcept {
        constexpr std::uint8_t key_exchange_init = 20;
        return !is_version_1_ && !side.has_offered && start.size() > 5 &&
               start[5] == key_exchange_init;
    }

    void take_offer(Direction direction, Bytes packet, ParserContext& context) {
        Side& side = sides_[direction];
        side.has_offered = true;
        if (!decode_algorithms(packet, direction)) context.tally.raise(Anomaly::ssh_malformed);
        const auto message = make_greeting(direction, context);
        if (!message) return;
        if (side.shown && side.shown->banner)
            message->banner = Banner{message->keep(side.shown->banner->version),
                                     message->keep(side.shown->banner->software)};
        const Bytes kept = message->keep(packet);
        message->algorithms = decode_algorithms(kept, direction);
        show(Phase::trailer, message, kept, context);
        end(direction, context);
    }

    void show(Phase phase, const MessageRef<MessageOf<Greeting>>& message, Bytes bytes,
              ParserContext& context) {
        if (id_ == 0) id_ = context.start_transaction();
        sides_[message->direction].shown = message;
        if (context.is_logged()) log(context);
        if (!is_wanted_) return;
        sides_[message->direction].is_open = true;
        context.show({.id = id_,
                      .direction = message->direction,
                      .phase = phase,
                      .data = View::whole(bytes),
                      .message = message,
                      .request = sides_.to_server.shown});
    }

    // Version 1 offers no algorithms.
    void log(ParserContext& context) const {
        const auto is_done = [&](const Side& side) {
            return side.shown && (side.has_offered || is_version_1_);
        };
        context.log({.id = id_,
                     .is_complete = is_done(sides_.to_server) && is_done(sides_.to_client),
                     .request = sides_.to_server.shown,
                     .response = sides_.to_client.shown});
    }

    void end(Direction direction, ParserContext& context) {
        if (std::exchange(sides_[direction].is_open, false))
            context.end_transaction(id_, direction);
        if (is_encrypted()) sides_.to_server.shown = sides_.to_client.shown = nullptr;
    }

    // Up to and with the message's type. In version 1 the padding comes first, and is not counted.
    Extent measure(const Side& side, Bytes start) const noexcept {
        constexpr std::uint32_t longest_packet = 256 << 10;
        if (side.state != State::packets) return {Extent::Kind::invalid};
        if (start.size() < 4) return {};
        const std::uint32_t length = be32(start, 0);
        if (length < 2 || length > longest_packet) return {Extent::Kind::invalid};
        if (is_first_offer(side, start)) return Extent::of(4 + length);
        const std::uint32_t padding = 8 - length % 8;
        return is_version_1_ ? Extent::of(4 + padding + length, 4 + padding + 1)
                             : Extent::of(4 + length, 4 + 1 + 1);
    }

    void read(Side& side, Bytes start) noexcept {
        constexpr std::uint8_t public_key = 2, session_key = 3, new_keys = 21;
        has_public_key_ |=
            is_version_1_ && &side == &sides_.to_client && start.back() == public_key;
        if (start.back() != (is_version_1_ ? session_key : new_keys)) return;
        side.state = State::encrypted;
        if (is_version_1_ && &side == &sides_.to_server && has_public_key_)
            sides_.to_client.state = State::encrypted;
    }

    EachWay<Side> sides_;
    TransactionId id_ = 0;
    bool is_wanted_ = false;  // A rule reads its fields.
    bool is_version_1_ = false;
    bool has_public_key_ = false;  // In version 1, the server then waits for the session key.
};

Likeness probe(const FirstBytes& first) {
    const Likeness banner = first.start_with("SSH-");
    if (banner == Likeness::no || !first.from_client()) return banner;
    return FirstLine::of(first).if_no_request(banner == Likeness::yes);
}

}  // namespace

extern const Protocol protocol{
    .name = "ssh",
    .title = "SSH",
    .summary =
        "The two banners and the algorithms that the sides offer are one transaction. Raw "
        "rules see the connection until both sides have switched to encryption.",
    .has_records = true,
    .fields = fields,
    .probe = probe,
    .make_parser = make_parser<SshParser>,
    .describe = describe_record};

}  // namespace fyke::ssh

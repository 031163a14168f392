// SSH (RFC 4253, sections 4.2 and 6), as far as it is in the clear: where its messages end, and
// where encryption starts.
#include "engine/protocol/framer.h"
#include "engine/protocol/protocol.h"
#include "engine/protocol/text/command_line.h"
#include "engine/protocol/text/first_line.h"

namespace fyke::ssh {
namespace {

class SshParser final : public Parser {
public:
    explicit SshParser(Pool& pool) : sides_{Side(pool), Side(pool)} {}

    Bytes feed(Direction direction, Bytes bytes, ParserContext& /*context*/) override {
        Side& side = sides_[direction];
        while (side.state == State::banner && !bytes.empty())
            if (const auto line = side.line.take(bytes); line && line->starts_with("SSH-")) {
                is_version_1_ |= line->starts_with("SSH-1.") && !line->starts_with("SSH-1.99");
                side.state = State::packets;
            }
        if (side.state != State::packets) return {};
        const bool is_framed = side.framer.feed(
            bytes, [&](Bytes start) { return measure(side, start); },
            [&](Bytes start, std::int64_t /*from_end*/) { read(side, start); });
        set_encrypted(sides_.to_server.state == State::encrypted &&
                      sides_.to_client.state == State::encrypted);
        if (!is_framed && side.state == State::packets) side.state = State::lost;
        return {};
    }

    Bytes skip_ciphertext(Direction /*direction*/, Bytes /*bytes*/) noexcept override { return {}; }

    void gap(Direction direction, std::int64_t /*count*/, ParserContext& /*context*/) override {
        if (State& state = sides_[direction].state; state != State::encrypted) state = State::lost;
    }

    bool is_between_messages(Direction direction) const noexcept override {
        const Side& side = sides_[direction];
        return side.state == State::encrypted ||
               (side.state == State::packets && side.framer.is_between_pdus());
    }

    bool makes_updates() const noexcept override { return false; }

private:
    enum class State { banner, packets, encrypted, lost };

    struct Side {
        explicit Side(Pool& pool) : line(pool), framer(pool) {}

        State state = State::banner;
        CommandLine line;
        Framer framer;
    };

    // Up to and with the message's type. In version 1 the padding comes first, and is not counted.
    Extent measure(const Side& side, Bytes start) const noexcept {
        constexpr std::uint32_t longest_packet = 256 << 10;
        if (side.state != State::packets) return {Extent::Kind::invalid};
        if (start.size() < 4) return {};
        const std::uint32_t length = be32(start, 0);
        if (length < 2 || length > longest_packet) return {Extent::Kind::invalid};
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
    .summary = "Raw rules see it until both sides have switched to encryption.",
    .probe = probe,
    .make_parser = make_parser<SshParser>};

}  // namespace fyke::ssh

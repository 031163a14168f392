// PostgreSQL, as far as the request for encryption with which a client starts, and its answer.
#include "engine/base/text.h"
#include "engine/protocol/protocol.h"

namespace fyke::pgsql {
namespace {

constexpr std::size_t request_size = 8;
constexpr std::string_view ssl_request("\0\0\0\x08\x04\xD2\x16\x2F", request_size);
// A client that is refused GSSAPI asks for TLS next.
constexpr std::string_view gssenc_request("\0\0\0\x08\x04\xD2\x16\x30", request_size);

Likeness probe(const FirstBytes& first) {
    const std::string_view start = as_text(first.bytes).substr(0, request_size);
    if (!first.from_client() ||
        !(ssl_request.starts_with(start) || gssenc_request.starts_with(start)))
        return Likeness::no;
    return start.size() < request_size ? Likeness::maybe : Likeness::yes;
}

class PgsqlParser final : public Parser {
public:
    explicit PgsqlParser(Pool& /*pool*/) noexcept {}

    Bytes feed(Direction direction, Bytes bytes, ParserContext& /*context*/) override {
        if (bytes.empty() || has_handed_over()) return bytes;
        return direction == Direction::to_server ? read_request(bytes) : read_answer(bytes);
    }

    void gap(Direction /*direction*/, std::int64_t count, ParserContext& /*context*/) override {
        if (count > 0) hand_over();
    }

    bool makes_updates() const noexcept override { return false; }

private:
    // A sensor that sees only the client gets the hello without an answer before it.
    Bytes read_request(Bytes bytes) noexcept {
        constexpr std::uint8_t tls_handshake = 22;
        if (seen_ < request_size) seen_ += take_front(bytes, request_size - seen_).size();
        if (seen_ == request_size && !bytes.empty() && bytes[0] == tls_handshake) {
            hand_over();
            return bytes;
        }
        seen_ += bytes.size();
        return {};
    }

    // It is one letter: `S` for TLS, `G` for GSSAPI, or `N` for neither.
    Bytes read_answer(Bytes bytes) noexcept {
        hand_over();
        return is_among(as_text(bytes)[0], "SGN") ? bytes.subspan(1) : bytes;
    }

    std::size_t seen_ = 0;  // Of the client's bytes.
};

}  // namespace

extern const Protocol protocol{
    .name = "pgsql",
    .title = "PostgreSQL",
    .summary =
        "It is recognised only if the client starts by asking for encryption, and raw rules see "
        "it. Rules for `tls` see the handshake that follows.",
    .is_suricatas = true,
    .probe = probe,
    .make_parser = make_parser<PgsqlParser>};

}  // namespace fyke::pgsql

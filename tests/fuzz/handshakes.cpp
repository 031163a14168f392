// The handshakes of TLS, QUIC and SSH. The evidence reads every field that is logged.
#include "tests/support/handshakes.h"

#include "tests/fuzz/targets.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace shake {
namespace {

constexpr std::size_t longest_input = 20000;

const std::shared_ptr<const RuleSet>& rules() {
    static const auto compiled = compile_text(R"(
        alert tls any any -> any any (tls.sni; content:"a"; sid:1;)
        alert tls any any -> any any (tls.alpn; content:"h"; tls.random_bytes; bsize:28; sid:2;)
        alert tls any any -> any any (tls.version:1.2; ssl_state:server_hello; sid:3;)
        alert tls any any -> any any (tls.certs; content:"|30|"; tls.cert_chain_len:>0; sid:4;)
        alert tls any any -> any any (tls.subject:"CN"; tls_cert_valid; sid:5;)
        alert ip any any -> any any (ja4.hash; content:"_"; ja3.hash; bsize:32; sid:6;)
        alert quic any any -> any any (quic.sni; content:"a"; sid:7;)
        alert ssh any any -> any any (ssh.software; content:"a"; sid:8;)
        alert ssh any any -> any any (ssh.hassh; bsize:32; sid:9;)
        alert ssh any any -> any any (ssh.hassh.server.string; content:"a"; sid:10;))");
    return compiled;
}

// A byte for the cut, two for how much of the rest the client says, and then what the two say.
void fuzz_stream(std::string_view input) {
    const unsigned cut = 1 + take_byte(input) % 64, high = take_byte(input);
    const std::size_t wanted = high << 8 | take_byte(input);
    input = input.substr(0, longest_input);
    const std::string_view client = input.substr(0, wanted);
    const Dialogue dialogue{std::string(client), std::string(input.substr(client.size()))};
    Sensor whole(rules(), logging_all());
    play_dialogue(whole, dialogue, longest_input, 999);
    require(whole.sids() == sids_of(rules(), dialogue, cut, 999),
            "a handshake has the same fields for any cut");
}

std::string both(const std::string& client, const std::string& server) {
    return hex("02") + sized(2, client) + server;
}

Seeds tls_seeds() {
    const std::string certificates = chain({certificate(common_name("a")), certificate("")});
    return {
        both(records(client_hello("a") + certificates, 99), records(server_hello() + certificates)),
        both(records(client_hello("b")) + change_cipher() + records(client_hello("a")),
             records(retry_request()) + change_cipher() + records(server_hello())),
        both(hex("801c 01 0301 0003 0000 0010 000035") + std::string(16, 'c'), hex("8003 040000"))};
}

Seeds ssh_seeds() {
    return {both("SSH-2.0-a b\r\n" + ssh_offer("a") + ssh_packet(hex("15")),
                 "Hello\nSSH-1.99-a\n" + ssh_offer("a") + ssh_packet(hex("15"))),
            both("SSH-1.5-a\n" + hex("00000005 000000 03 00000000"), "SSH-1.5-b\n")};
}

// The input serves as a datagram, as the frames of an Initial packet, and as their CRYPTO stream.
void fuzz_quic(std::string_view input) {
    const std::size_t cut = take_byte(input);
    const std::string bytes(input.substr(0, longest_input));
    const auto sids_after = [](const std::vector<std::string>& datagrams) {
        Sensor sensor(rules(), logging_all());
        for (const std::string& datagram : datagrams) sensor.send(udp({}, 40000, 443, datagram));
        return sensor.sids();
    };
    sids_after({bytes, Initial{}.with(bytes), bytes});
    const std::string front = bytes.substr(0, cut);
    require(sids_after({Initial{}.with(crypto(0, bytes))}) ==
                sids_after({Initial{}.with(crypto(front.size(), bytes.substr(front.size()))),
                            Initial{.number = 1}.with(crypto(0, front))}),
            "a hello has the same fields for any order of its frames");
}

Seeds quic_seeds() {
    const std::string frames = hex("03 01 00 01 00 00 00 01 02 03") + crypto(0, client_hello("a"));
    return {hex("20") + client_hello("a"), hex("01") + frames + hex("1c 00 00 01 78"),
            hex("01") + Initial{.version = quic::version_2}.with(frames),
            hex("01") + google_hello("a", "b")};
}

}  // namespace
}  // namespace shake

std::vector<FuzzTarget> handshake_targets() {
    return {{"tls", shake::fuzz_stream, shake::tls_seeds},
            {"ssh", shake::fuzz_stream, shake::ssh_seeds},
            {"quic", shake::fuzz_quic, shake::quic_seeds}};
}

}  // namespace fyke::testing

// Frames, TCP reassembly and the application parsers.
#include <algorithm>
#include <array>
#include <optional>

#include "engine/rule/anomaly_rules.h"
#include "tests/fuzz/targets.h"
#include "tests/support/http2.h"
#include "tests/support/messages.h"
#include "tests/support/sensor.h"
#include "tests/support/smb.h"
#include "tests/support/websocket.h"

namespace fyke::testing {
namespace {

// A rule on each kind of parsed buffer, so that all are made and read.
const std::string parsed_rules = R"(
    alert http (http_uri; content:"a"; sid:1;)
    alert http (http_uri:path; pcre:"/b$/"; sid:2;)
    alert http (http_header:field x; content:"a"; sid:3;)
    alert http (http_cookie; content:"="; sid:4;)
    alert http (http_client_body; content:"a=b"; sid:5;)
    alert http (http_trailer; content:"t"; sid:6;)
    alert http (http_stat_code; content:"2"; http_raw_body; content:"x"; sid:7;)
    alert http (http_param:"a"; content:"b"; sid:8;)
    alert tcp any any -> any any (file_data; content:"MZ"; isdataat:1,relative; sid:9;)
    alert tcp any any -> any any (ssl_state:client_hello; sid:10;)
    alert tcp any any -> any any (sip_method:invite; sip_body; content:"m"; sid:11;)
    alert tcp any any -> any any (dce_opnum:7; dce_stub_data; content:"x"; sid:12;)
    alert tcp any any -> any any (modbus_func:1; modbus_data; byte_test:1,=,0,0; sid:13;)
    alert http (http.uri; content:"a"; http.host; content:"h"; sid:101;)
    alert http (http.header; content:"a"; http.header_names; content:"x"; nocase; sid:102;)
    alert http (http.start; content:"a"; http.protocol; content:"1"; sid:103;)
    alert http2 (http2.errorcode:>0; sid:104;)
    alert http2 (http2.size_update:>0; http2.priority:<9; sid:105;)
    alert http2 (http2.settings:SETTINGS_ENABLE_PUSH; sid:106;)
    alert websocket (websocket.flags:fin; websocket.payload; content:"lo"; endswith; sid:107;)
)";

constexpr std::string_view separator = "\xFE\xFD";

std::vector<std::string> pieces_of(std::string_view input) {
    std::vector<std::string> pieces;
    for (std::size_t end = 0; end != std::string_view::npos;) {
        end = input.find(separator);
        pieces.emplace_back(input.substr(0, end));
        input.remove_prefix(std::min(pieces.back().size() + separator.size(), input.size()));
    }
    return pieces;
}

std::string joined(char first, const std::vector<std::string>& pieces) {
    std::string input(1, first);
    for (const std::string& piece : pieces) input += piece + std::string(separator);
    return input;
}

// A byte for the link type and the options, and then frames.
void fuzz_frames(std::string_view input) {
    static const auto rules = compile_text(parsed_rules + anomaly_rules(all_events) + R"(
        reject ip any any -> any any (content:"attack"; sid:20;)
        alert icmp any any -> any any (itype:8; icmp_id:>1; ipopts:rr; sid:21;))");
    constexpr unsigned link_types = static_cast<unsigned>(LinkType::cisco_hdlc) + 1;
    const unsigned choice = take_byte(input);
    Sensor sensor(rules, logging_all({.is_inline = (choice & 0x80) == 0,
                                      .fail = (choice & 0x40) == 0 ? Fail::open : Fail::closed,
                                      .limits = {.flows = 3, .fragmented_datagrams = 2}}));
    for (const std::string& frame : pieces_of(input)) {
        sensor.send_frame(frame, static_cast<LinkType>(choice % 8 % link_types));
        if (frame.ends_with('T')) sensor.now += std::chrono::seconds(35);
        if (frame.ends_with('S')) sensor.inlet = sensor.inlet == 1 ? 2 : 1;
    }
    sensor.finish();
}

Seeds frame_seeds() {
    const std::string inner = udp({}, 1, 2, "attack");
    const IpHeader v6{"::1", "::2"};
    Connection connection;
    std::vector<std::string> talk = connection.handshake();
    talk.insert(talk.end(), {connection.client(http_get("/a")), connection.server(http_ok("MZx")),
                             connection.next(Direction::to_server, "T", tcp_flag::rst)});
    Seeds seeds{joined(1, {inner}), joined(2, {little(2, 4) + inner})};
    for (std::vector<std::string> packets :
         {talk,
          fragments(inner, 8),
          fragments(tcp(v6, {.timestamp = 1}, "attack"), 16),
          {icmp({.options = hex("070300 00")}, 8, 0, "ping"), ip(v6, 0, hex("3b00 0104 00000000"))},
          {ip({}, ip_protocol::ipv4, inner), ip({}, ip_protocol::gre, hex("0000 0800") + inner)},
          {udp({}, 1, 4789, hex("08000000 00000100") + ethernet(inner, 7))},
          {udp({}, 1, 2152, hex("30ff") + big(inner.size(), 2) + big(1, 4) + inner)},
          {udp({}, 1, 5060, "INVITE sip:b SIP/2.0\r\nl: 1\r\n\r\nm")}}) {
        for (std::string& packet : packets) packet = ethernet(packet);
        seeds.push_back(joined(0, packets));
    }
    return seeds;
}

// A receiver that keeps the first or the last of what overlaps, and acknowledges truthfully.
struct Receiver {
    void take(std::size_t offset, std::string_view bytes) {
        for (const char byte : bytes)
            if (char& slot = stream[offset++]; offset > next && (slot == 0 || keeps_last))
                slot = byte;
        next = std::min(stream.find('\0'), stream.size());
    }
    std::string_view read() const { return std::string_view(stream).substr(0, next); }

    bool keeps_last = false;
    std::string stream = std::string(128, '\0');
    std::size_t next = 0;
};

// The second promise. Four bytes make a segment: its place, size and text, and what befalls it.
void fuzz_reassembly(std::string_view input) {
    using namespace tcp_flag;
    static const std::array rules{
        compile_text(R"(block tcp any any -> any any (content:"attack"; sid:1;))"),
        compile_text(R"(drop tcp any any -> any any (content:"attack"; sid:1;))"),
        compile_text(R"(block http (http_uri; content:"attack"; sid:1;))")};
    constexpr std::string_view text = "attack\n.attackattackxxxxxxxx";
    constexpr auto flags =
        std::to_array<std::uint8_t>({ack, ack, ack, ack, ack | fin, rst, syn, syn | ack});
    const unsigned choice = take_byte(input);
    Sensor sensor(rules[choice % 3], {.is_inline = true});
    Receiver receiver{.keeps_last = choice >= 128};
    Connection connection;
    connection.open(sensor);
    receiver.take(0, "GET /");
    sensor.send(connection.client("GET /"));

    for (int count = 0; count < 40 && !input.empty(); ++count) {
        const std::size_t offset = 4 + take_byte(input) % 24;
        const std::size_t size = take_byte(input) % 9;
        const std::string_view bytes = text.substr(take_byte(input) % 20, size);
        const unsigned fate = take_byte(input);
        const std::uint8_t sent = flags[fate % flags.size()];
        const bool passes = sensor.send(connection.at(Direction::to_server, offset, bytes, sent)) ==
                            Verdict::forward;
        if (passes && (sent & ~fin) == ack && (fate & 8) == 0) receiver.take(offset, bytes);
        connection.sent.to_server = receiver.next;
        if ((fate & 16) != 0)
            sensor.send(
                connection.next(Direction::to_client, "", (fate & 32) != 0 ? ack | fin : ack));
        if (fate >= 0xC0) sensor.now += std::chrono::seconds(35);
    }
    const std::size_t word = receiver.read().find("attack");
    const std::size_t line_end = receiver.read().find('\n');
    const bool has_arrived = choice % 3 == 2 ? word < line_end && line_end != std::string_view::npos
                                             : word != std::string_view::npos;
    require(!has_arrived || sensor.counters().limit_total() > 0, "a blocked match never arrives");
}

Seeds reassembly_seeds() {
    return {hex("00 01030000 04040300"), hex("81 04040310 01030000"),
            hex("02 01030008 01030d00 040403c4 04000005")};
}

// The first promise. A byte for the cut and the port, and then what the two sides say in turn.
void fuzz_dialogue(std::string_view input) {
    static const auto rules = compile_text(parsed_rules);
    const unsigned choice = take_byte(input);
    const auto port = std::to_array<std::uint16_t>({999, 53, 502, 111})[choice / 64];
    const Dialogue dialogue = pieces_of(input);
    const auto sids_with = [&](std::size_t size) -> std::optional<Sids> {
        Sensor sensor(rules, logging_all({.limits = {.decompressed = 1 << 16}}));
        play_dialogue(sensor, dialogue, size, port);
        if (sensor.counters().limit_total() + sensor.counters().uninspected_bytes > 0) return {};
        return sensor.sids();
    };
    const auto whole = sids_with(60000);
    const auto cut = sids_with(1 + choice % 64);
    require(!whole || !cut || whole == cut, "a parsed buffer is the same for any cut");
}

Seeds http_seeds() {
    const std::string chunked =
        "Transfer-Encoding: chunked\r\n\r\n2;e\r\nMZ\r\n1\r\nx\r\n0\r\nt: t\r\n\r\n";
    return {
        joined(2, {http_get("/a/../%62?a=b#f", "X: a\r\n b\r\nCookie: a=b\r\n"), http_ok("MZx")}),
        joined(3, {http_post("a=%62"), "HTTP/1.1 100 Go\r\n\r\nHTTP/1.1 200 OK\r\n" + chunked}),
        joined(4,
               {http_get("http://h:1/b"), http_ok(deflated("MZxx"), "Content-Encoding: gzip\r\n")}),
        joined(5, {"", http_ok(hex("0b0180") + "MZx" + hex("03"), "Content-Encoding: br\r\n")}),
        joined(6,
               {"", http_ok(hex("4d00 5a00 7800 7800"), "Content-Type: a;charset=utf-16le\r\n")}),
        joined(7, {http_post("--b\r\nContent-Disposition: a; filename=f\r\n\r\nMZxx\r\n--b--\r\n",
                             "Content-Type: multipart/form-data; boundary=b\r\n")}),
        joined(8, {"CONNECT h:1 HTTP/1.1\r\n\r\n", "HTTP/1.1 200 OK\r\n\r\n", tls_hello(1)})};
}

Seeds http2_seeds() {
    using namespace h2;
    const std::string post = headers(1, request("/a?a=b", {{"cookie", "a=b"}, {"x", "a"}}, "POST"));
    const std::string answer = headers(1, response({{"content-encoding", "gzip"}}));
    const std::string indexed = hex("3fe11f 82 86 84 41 8c f1e3c2e5f23a6ba0ab90f4ff be");
    return {joined(1, {start + post + data(1, "a=") + frame(0, padded, 1, hex("02 62 0000")) +
                           headers(1, {{"t", "t"}}, end_stream),
                       settings + answer + data(1, deflated("MZxx"), end_stream)}),
            joined(2, {start + frame(1, priority, 1, big(0, 5) + indexed.substr(0, 9)) +
                           frame(9, end_headers, 1, indexed.substr(9)) + reset(1) + get(3, "/b"),
                       settings + promise(3, 2, request("/a")) + headers(2, response()) +
                           data(2, "MZx", end_stream) + frame(7, 0, 0, big(3, 8))}),
            joined(3, {upgrade_request("/a"), switching + settings + ok(1, "MZx"),
                       start + get(3, "/a")}),
            joined(4, {start.substr(0, 18) + start + frame(4, 0, 0, big(2, 2) + big(0, 4)) +
                       get(1, "/a")})};
}

Seeds websocket_seeds() {
    using namespace ws;
    return {
        joined(1, {request, granted + frame(fin | binary, std::string(130, 'l') + "o"),
                   frame(text, "l", "abcd") + frame(fin | ping, "p") + frame(fin, "o", "efgh")}),
        joined(2, {request, granted,
                   frame(fin | comp | text, deflated_hello(), "abcd") +
                       frame(fin | comp | text, deflated_repeat())})};
}

Seeds mail_seeds() {
    const std::string mail =
        "Content-Type: multipart/mixed; boundary=b\r\n\r\n"
        "--b\r\nContent-Transfer-Encoding: base64\r\n\r\nTVqQAA==\r\n"
        "--b\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\nM=5A=\r\nxx\r\n"
        "--b\r\nContent-Transfer-Encoding: uuencode\r\n\r\nbegin 644 "
        "f\r\n#35IX\r\nend\r\n--b--\r\n";
    const std::string size = std::to_string(mail.size());
    return {
        joined(1, {"EHLO c\r\nDATA\r\n", "354 Go\r\n", mail + ".\r\nSTARTTLS\r\n", "220 Go\r\n"}),
        joined(2, {"EHLO c\r\nBDAT " + size + " LAST\r\n" + mail}),
        joined(3, {"", "+OK\r\n", "RETR 1\r\nSTLS\r\n", "+OK\r\n" + mail + ".\r\n+OK\r\n"}),
        joined(4, {"", "* OK\r\n", "a FETCH\r\n", "* 1 FETCH (BODY[] {" + size + "}\r\n" + mail}),
        joined(5, {"", "220 FTP\r\n", "PORT 1,2,3,4,5,6\r\nEPRT |1|::1|9|\r\nAUTH TLS\r\n",
                   "227 (10,0,0,2,4,1)\r\n229 (|||9|)\r\n234 Go\r\n", tls_hello(1)})};
}

Seeds record_seeds() {
    const std::string calls = dce_bind() + dce_request(7, "x", 1) + dce_request(7, "y", 2);
    return {joined(1, {tls_hello(1), tls_hello(2) + hex("14 0303 0001 01")}),
            joined(2, {"INVITE sip:b SIP/2.0\r\nl: 1\r\n\r\nm", "SIP/2.0 200 OK\r\n\r\n"}),
            joined(3, {calls}),
            joined(4, {smb1_write(calls)}),
            joined(5, {smb2_write(calls)}),
            joined(64, {big(5, 2) + "first" + big(6, 2) + "second"}),
            joined('\x82', {hex("0001 0000 0006 01 01 0000 0001")})};
}

// As a dialogue, with Suricata's rules on files and on the protocols that carry them.
void fuzz_files(std::string_view input) {
    static const auto rules = compile_text(R"(
        alert tcp any any -> any any (file.name; content:"a"; file.data; content:"wor"; sid:1;)
        alert tcp any any -> any any (filemd5:md5.lst; sid:2;)
        alert tcp any any -> any any (filesize:<12; filesha256:!sha256.lst; sid:3;)
        alert smb any any -> any any (smb.share; content:"s"; sid:4;)
        alert smb any any -> any any (smb.ntlmssp_user; content:"u"; smb.version:2; sid:5;)
        alert smb any any -> any any (dcerpc.opnum:7; dcerpc.stub_data; content:"x"; sid:6;)
        alert ftp any any -> any any (ftp.command_data; content:"a"; sid:7;)
        alert smtp any any -> any any (smtp.rcpt_to; content:"b"; sid:8;))");
    const std::size_t cut = 1 + take_byte(input) % 64;
    const auto sids_with = [&](std::size_t size) -> std::optional<Sids> {
        Sensor sensor(rules, logging_all({.limits = {.decompressed = 1 << 16}}));
        play_dialogue(sensor, pieces_of(input), size, 999);
        if (sensor.counters().limit_total() + sensor.counters().uninspected_bytes > 0) return {};
        return sensor.sids();
    };
    const auto whole = sids_with(60000);
    const auto in_pieces = sids_with(cut);
    require(!whole || !in_pieces || whole == in_pieces, "a file is the same for any cut");
}

Seeds file_seeds() {
    const std::string named = "Content-Disposition: attachment; filename=a\r\n";
    return {joined(1, {http_get("/"), http_ok("hello world", named)}),
            joined(2, {"EHLO c\r\nMAIL FROM:<a>\r\nRCPT TO:<b>\r\nDATA\r\n" + named +
                       "\r\nwor\r\n.\r\n"}),
            joined(3, {"", "220 FTP\r\n", "PORT 1,2,3,4,5,6\r\nRETR a\r\n"})};
}

Seeds smb_seeds() {
    using namespace smb;
    const std::string and_x = hex("ff00 0000");
    return {joined(1, {netbios(log_on("d", "u")) + netbios(tree_connect("s"))}),
            joined(2, {compound({create(1, "a"), smb::write(related, 6, "world"),
                                 smb::write(related, 0, "hello "), smb::close(related)})}),
            joined(3, {netbios(create(1, "a")), netbios(created(1, 7, 11)),
                       netbios(smb::read(2, 7, 0)), netbios(was_read(2, "hello world"))}),
            joined(4, {netbios(smb::write(7, 0, dce_request(7, "x"))) + netbios(smb::read(2, 7, 0)),
                       netbios(was_read(2, dce_pdu(2, 3, zeros(8) + "x")))}),
            joined(5, {old_command(0x75, and_x + zeros(4), "s") +
                           old_command(0xA2, and_x + zeros(44), "a"),
                       old_command(0xA2, and_x + hex("00 0140") + zeros(61)),
                       smb1_write("hello world")})};
}

// One DNS message, as a datagram and in a stream. The evidence reads every field that is logged.
void fuzz_dns(std::string_view input) {
    static const auto rules = compile_text(R"(
        alert dns (dns.query; content:"a.b"; sid:1;)
        alert dns (dns.response.rrname; pcre:"/b$/"; sid:2;)
        alert dns (dns.rrtype:!A; sid:3;)
        alert dns (dns.answers.rdata; content:"1"; sid:4;)
        alert dns (dns.queries.rrname; bufferlen:>255; sid:5;)
        alert dns (dns.opcode:<16; sid:6;))");
    const std::string message(input.substr(0, 60000));
    Sensor datagram(rules, logging_all());
    datagram.send(udp({}, 40000, 53, message));
    Sensor stream(rules);
    play_dialogue(stream, {big(message.size(), 2) + message}, 1 + message.size() % 64, 53);
    require(datagram.sids() == stream.sids(), "a DNS message has the same fields over UDP and TCP");
    require(std::ranges::count(datagram.sids(), 5U) == 0, "a DNS name is at most 255 bytes");
}

Seeds dns_seeds() {
    const std::string question = hex("01 61 01 62 00 0001 0001");
    const std::string answer = hex("0001 8180 0001 0001 0000 0000") + question + hex("c00c");
    return {hex("0001 0100 0001 0000 0000 0000") + question,
            answer + hex("0001 0001 0000003c 0004 0a000001"),
            answer + hex("000f 0001 0000003c 0006 000a 01 6d c00c"),
            answer + hex("0010 0001 0000003c 0004 01 31 01 32"),
            answer + hex("001c 0001 0000003c 0010") + std::string(16, '1')};
}

}  // namespace

std::vector<FuzzTarget> traffic_targets() {
    return {
        {"frames", fuzz_frames, frame_seeds},  {"reassembly", fuzz_reassembly, reassembly_seeds},
        {"dns", fuzz_dns, dns_seeds},          {"http", fuzz_dialogue, http_seeds},
        {"http2", fuzz_dialogue, http2_seeds}, {"websocket", fuzz_dialogue, websocket_seeds},
        {"mail", fuzz_dialogue, mail_seeds},   {"files", fuzz_files, file_seeds},
        {"smb", fuzz_files, smb_seeds},        {"records", fuzz_dialogue, record_seeds}};
}

}  // namespace fyke::testing

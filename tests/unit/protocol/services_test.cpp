#include <gtest/gtest.h>

#include <map>

#include "engine/protocol/protocols.h"
#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

std::string tcp_rule(const std::string& options, int sid = 1) {
    return "alert tcp any any -> any any (" + options + " sid:" + std::to_string(sid) + ";)\n";
}

TEST(Services, AreFoundOnAnyPortAndOverrideIt) {
    const std::map<std::string, Dialogue> greetings{
        {"http", {"POST / HTTP/1.1\r\nContent-Length: 4\r\n\r\n"}},
        {"ssh", {"SSH-2.0-x\r\n"}},
        {"ssl", {tls_hello(1)}},
        {"ftp", {"", "220 An FTP server\r\n"}},
        {"smtp", {"", "220 h\r\n", "EHLO c\r\n"}},
        {"pop3", {"", "+OK\r\n"}},
        {"imap", {"", "* OK\r\n"}},
        {"telnet", {hex("fffd01")}},
        {"sip", {"OPTIONS sip:b SIP/2.0\r\n\r\n"}},
        {"dcerpc", {dce_bind()}},
        {"netbios-ssn", {smb2_write("x")}},
        {"modbus", {hex("0001 0000 0006 01 01 0000 0001")}}};
    for (auto [service, dialogue] : greetings) {
        dialogue.back() += "mark";
        const std::string rules =
            "alert tcp any any -> any 1 (service:" + service +
            "; content:\"mark\"; sid:1;)\n"
            "alert tcp any any <> any 999 (service:dns; content:\"mark\"; sid:2;)";
        EXPECT_EQ(sids_for_any_cut(rules, dialogue, 999), Sids{1}) << service;
        EXPECT_EQ(sids_for_any_cut(rules, {"\1 mark"}, 999), Sids{2});
    }
}

TEST(Services, APortDecidesUnlessTheStreamIsPlainlyAnothers) {
    const std::string rules =
        tcp_rule(R"(http_uri; content:"/page";)") + tcp_rule(R"(service:dns; content:"mark";)", 2);
    for (const std::uint16_t port : {std::uint16_t{53}, std::uint16_t{502}})
        EXPECT_EQ(sids_for_any_cut(rules, {"GET /page HTTP/1.1\r\n\r\n"}, port), Sids{1}) << port;
    // A length and an id can spell a method.
    EXPECT_EQ(sids_for_any_cut(rules, {"GET " + hex("0100 0001") + "/page mark"}, 53), Sids{2});
    EXPECT_EQ(sids_for_any_cut(rules, {"\1 no question, mark"}, 53), Sids{2});
}

TEST(Ftp, IsKnownByItsFirstCommandAfterAPlainGreeting) {
    const std::string rule = "alert ftp any any -> any any (ftp.command; content:\"USER\"; sid:1;)";
    EXPECT_EQ(sids_for_any_cut(rule, {"", "220 Welcome\r\n", "USER a\r\n"}, 2121), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rule, {"USER a\r\n"}, 21), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rule, {"USER a 0 * :b\r\n"}, 6667), Sids{});
}

TEST(Mail, ItsTextIsNoFileToSuricata) {
    const std::string rule = R"(alert smtp any any -> any any (file.data; content:"mark"; sid:1;))";
    const auto sent = [](const std::string& head) {
        return Dialogue{"", "220 SMTP\r\n", "DATA\r\n" + head + "\r\n\r\nmark\r\n.\r\n"};
    };
    EXPECT_EQ(sids_for_any_cut(rule, sent("Subject: s"), 25), Sids{});
    EXPECT_EQ(sids_for_any_cut(rule, sent("Content-Disposition: attachment; filename=a"), 25),
              Sids{1});
}

TEST(Mail, AnEncodedMailIsOpenedToo) {
    const std::string rule =
        R"(alert smtp any any -> any any (file.name; content:"a.exe"; sid:1;))";
    const std::string enclosing =
        "DATA\r\nContent-Type: message/rfc822\r\nContent-Transfer-Encoding: base64\r\n\r\n"
        "Q29udGVudC1UeXBlOiBhL2I7IG5hbWU9YS5leGUNCg0KTVo=\r\n.\r\n";
    EXPECT_EQ(sids_for_any_cut(rule, {"", "220 SMTP\r\n", enclosing}, 25), Sids{1});
}

const std::string mail =
    "Content-Type: multipart/mixed;\r\n boundary=outer\r\n\r\npreamble\r\n"
    "--outer\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\nqu=6F=\r\nted\r\n"
    "--outer\r\nContent-Type: multipart/alternative; boundary=\"in;ner\"\r\n\r\n"
    "--in;ner\r\nContent-Transfer-Encoding: base64\r\n\r\nTVqQ\r\nAA==\r\n--in;ner--\r\n"
    "--outer\r\nContent-Transfer-Encoding: x-uuencode\r\n\r\nbegin 644 "
    "f\r\n#0V%T\r\n`\r\nend\r\n--outer--\r\n";

const std::string file_rules = tcp_rule(R"(file_data; content:"quoted"; bufferlen:6;)") +
                               tcp_rule(R"(file_data; content:"MZ|90 00|"; bufferlen:4;)", 2) +
                               tcp_rule(R"(file_data; content:"Cat"; bufferlen:3;)", 3) +
                               tcp_rule(R"(file_data; content:"preamble";)", 4);

TEST(Mail, PartsAreFilesInEveryProtocol) {
    const std::string size = std::to_string(mail.size());
    const std::map<std::string, Dialogue> dialogues{
        {"SMTP", {"EHLO c\r\nDATA\r\n", "354 Go\r\n", mail + ".\r\nQUIT preamble\r\n"}},
        {"BDAT",
         {"EHLO c\r\nBDAT 99\r\n" + mail.substr(0, 99) + "BDAT " +
          std::to_string(mail.size() - 99) + " LAST\r\n" + mail.substr(99)}},
        {"POP3", {"", "+OK\r\n", "STAT\r\nRETR 1\r\n", "+OK 1\r\n+OK\r\n" + mail + ".\r\n"}},
        {"IMAP",
         {"", "* OK\r\n", "a FETCH 1 BODY[]\r\n",
          "* 1 FETCH (BODY[] {" + size + "}\r\n" + mail + ")\r\n"}}};
    for (const auto& [name, dialogue] : dialogues)
        EXPECT_EQ(sids_for_any_cut(file_rules, dialogue), (Sids{1, 2, 3})) << name;
}

TEST(Mail, ALeadingDotIsRemoved) {
    EXPECT_EQ(sids_for_any_cut(tcp_rule(R"(file_data; content:"a|0d 0a|.b|0d 0a|"; bufferlen:7;)"),
                               {"HELO c\r\nDATA\r\n\r\na\r\n..b\r\n.\r\n"}),
              Sids{1});
}

TEST(Services, SwitchToTls) {
    for (const Dialogue& dialogue :
         std::vector<Dialogue>{{"EHLO c\r\nSTARTTLS\r\n", "220 Go\r\n", tls_hello(1)},
                               {"", "+OK\r\n", "STLS\r\n", "+OK\r\n", tls_hello(1)},
                               {"", "* OK\r\n", "a STARTTLS\r\n", "a OK\r\n", tls_hello(1)},
                               {"", "220 FTP\r\n", "AUTH TLS\r\n", "234 Go\r\n", tls_hello(1)}})
        EXPECT_EQ(sids_for_any_cut(tcp_rule("ssl_state:client_hello;"), dialogue), Sids{1})
            << dialogue[1];
}

TEST(Ftp, AnAnnouncedConnectionIsAFile) {
    for (const char* reply : {"227 Passive (10,0,0,2,4,1).\r\n", "229 Passive (|||1025|)\r\n",
                              "200 Nothing on 1025\r\n"}) {
        Sensor sensor(tcp_rule(R"(file_data; content:"MZ",depth 2;)"));
        Connection control(21);
        sensor.send(control.server("220 FTP\r\n"));
        sensor.send(control.server(reply));
        Connection data(1025, 40001);
        data.open(sensor);
        sensor.send(data.server("MZ"));
        EXPECT_EQ(sensor.alerts.size(), reply[1] == '2' ? 1 : 0) << reply;
    }
}

TEST(DceRpc, FragmentsAreJoinedOverTcpAndSmb) {
    const std::string rules = tcp_rule(
        R"(dce_iface:uuid 00112233-4455-6677-8899-aabbccddeeff; dce_opnum:7; dce_stub_data; content:"onetwosix";)");
    const std::string calls =
        dce_bind() + dce_request(7, "one", 1) + dce_request(7, "two", 0) + dce_request(7, "six", 2);
    for (const std::string& bytes :
         {calls, smb1_write(calls.substr(0, 90)) + smb1_write(calls.substr(90)),
          smb2_write(calls.substr(0, 90)) + smb2_write(calls.substr(90))})
        EXPECT_EQ(sids_for_any_cut(rules, {bytes}), Sids{1});
}

TEST(Services, OfTwoSignsTheSameCountsWhateverTheCut) {
    const std::string long_uri = "PATCH /" + std::string(300, 'a');
    const std::map<std::string, std::string_view> lines{
        {"I " + hex("0000 0047 ff01 0000") + " SIP/2.0\r\n", "modbus"},
        {"PATCH / HTTP/1.1 SIP/2.0\r\n", "http"},
        {"INFO b SIP/2.0 HTTP/1.1\r\n", "http"},
        {long_uri + " SIP/2.0\r\n", "http"},
        {long_uri + "\r\n", "http"}};
    for (const auto& [line, name] : lines) {
        ServiceId service = 1;
        while (protocol_of(service).name != name) ++service;
        EXPECT_EQ(identify_service(Transport::tcp, Direction::to_server, as_bytes(line)), service)
            << line;
        for (std::size_t size = 1; size < line.size(); ++size) {
            const auto early =
                identify_service(Transport::tcp, Direction::to_server, as_bytes(line).first(size));
            EXPECT_EQ(early.value_or(service), service) << line.substr(0, size);
        }
    }
}

TEST(Services, APipeThatIsPushedOutInMidCallIsALimitHit) {
    constexpr std::size_t file_id = 84;
    for (const bool is_whole : {true, false}) {
        std::string writes = smb2_write(dce_request(7, "x", is_whole ? 3 : 1));
        for (char file = 1; file <= static_cast<char>(fixed_limit::smb_pipes); ++file)
            writes += smb2_write(dce_bind()).replace(file_id, 1, 1, file);
        Sensor sensor(tcp_rule("dce_opnum:7;"));
        play_dialogue(sensor, {writes}, 1400, 445);
        EXPECT_EQ(sensor.hits(Limit::pipeline_depth), is_whole ? 0 : 1);
    }
}

TEST(Services, AnAnchoredRuleSeesTheStartOfEachPdu) {
    const std::string rules = tcp_rule(R"(content:"second",offset 2,depth 6;)");
    EXPECT_EQ(sids_for_any_cut(rules, {big(5, 2) + "first" + big(6, 2) + "second"}, 53), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rules, {big(90, 2) + "second" + std::string(84, '.')}, 53), Sids{1});
}

TEST(Services, AfterJunkGoOnWithTheNextTurnWhateverTheCut) {
    const std::string read = hex("0001 0000 0006 01 01 0000 0001");
    EXPECT_EQ(sids_for_any_cut(tcp_rule("modbus_func:1;"), {"junk.." + read, "x", read}, 502),
              Sids{1});
}

TEST(Services, MakeUpForTheTransport) {
    const std::string rules = R"(alert udp any any -> any 53 (service:dns; content:"x"; sid:1;))";
    EXPECT_EQ(sids_for_any_cut(rules, {big(1, 2) + "x"}, 53), Sids{1});
}

TEST(Sip, IsFramedByItsLength) {
    const std::string message = "INVITE sip:b SIP/2.0\r\nl: 3\r\n\r\nm=a";
    EXPECT_EQ(sids_for_any_cut(tcp_rule(R"(sip_body; content:"m=a"; bufferlen:3;)"),
                               {message + "\r\n" + message}),
              (Sids{1, 1}));
}

// The sanitizers judge this one.
TEST(Services, SurviveAnyOneByteSpoilt) {
    const auto rules = compile_text(file_rules + tcp_rule(R"(dce_stub_data; content:"x";)", 5));
    const std::string calls = dce_bind() + dce_request(7, "x");
    for (const std::string& whole :
         {calls, smb1_write(calls), smb2_write(calls), tls_hello(1), "HELO c\r\nDATA\r\n" + mail,
          http_post(deflated("x"), "Content-Encoding: gzip\r\nCookie: a\r\n")}) {
        for (std::size_t at = 0; at < whole.size(); ++at) {
            EXPECT_LE(sids_of(rules, {whole.substr(0, at)}).size(), 3);
            for (const char byte : {'\0', '\n', '\xFF'})
                EXPECT_LE(sids_of(rules, {std::string(whole).replace(at, 1, 1, byte)}).size(), 4);
        }
    }
}

}  // namespace
}  // namespace fyke::testing

// The handshake of TLS, as Suricata's keywords read it.
#include <gtest/gtest.h>

#include "tests/support/handshakes.h"
#include "tests/support/keyword_examples.h"
#include "tests/support/sensor.h"

namespace fyke::testing::shake::over_tcp {
namespace {

constexpr std::uint16_t port = 443;

std::string rules_for(const std::vector<std::string>& options,
                      const std::string& action = "alert") {
    std::string rules;
    for (int sid = 0; const std::string& each : options)
        rules +=
            action + " tls any any -> any any (" + each + " sid:" + std::to_string(++sid) + ";)\n";
    return rules;
}

Packets packets_of(const Dialogue& dialogue) {
    Connection connection(port);
    Packets packets = connection.handshake();
    for (std::size_t turn = 0; turn < dialogue.size(); ++turn)
        packets.push_back(turn % 2 == 0 ? connection.client(dialogue[turn])
                                        : connection.server(dialogue[turn]));
    return packets;
}

Dialogue served(const std::vector<std::string>& certificates) {
    return {records(client_hello("a.example")), records(server_hello() + chain(certificates))};
}

std::vector<Example> examples() {
    const std::string leaf = certificate(common_name("a.example"));
    const Packets usual = packets_of(served({leaf, certificate(common_name("Root"))}));
    const Packets hello = packets_of({records(client_hello("a.example"))});
    const Packets other = packets_of({records(client_hello("b.example", extension(21, "")))});
    const Packets old = packets_of(served({certificate(common_name("b"), "20210101000000Z")}));
    const Packets bare = packets_of(
        {records(message(1, hex("0301") + std::string(32, 'x') + hex("00 0002 0035 0100")))});
    const auto on = [](const std::string& buffer, const std::string& value) {
        return buffer + "; content:\"" + value + "\"; startswith; endswith;";
    };
    return {
        {on("tls.sni", "a.example"), hello, other},
        {on("tls.alpn", "http/1.1"), hello, bare},
        {on("tls.random", "TIME" + std::string(28, 'c')), hello, bare},
        {on("tls.random_time", "TIME"), hello, bare},
        {on("tls.random_bytes", std::string(28, 's')), usual, hello},
        {"tls.version:1.3;", hello, bare},
        {"tls.version:1.2;", usual, hello},
        {"tls.version:0x0301;", bare, usual},
        {"ssl_version:sslv3, tls1.3; tls.sni; content:\"a\";", hello, bare},
        {"ssl_version:!tls1.3, !sslv2; tls.random; bsize:32;", bare, hello},
        {"ssl_state:server_hello; tls.version:1.2;", usual, hello},
        {on("ja3.string", "771,49199-4865,0-11-10-13-16-43,29-23,0"), hello, other},
        {on("ja3_string", "769,53,,,"), bare, hello},
        {on("ja3.hash", "675B93082595709289A78F80463B9BBF"), hello, other},
        {on("ja3s.string", "771,49199,65281"), usual, hello},
        {on("ja3s.hash", "fbe78c619e7ea20046131294ad087f05"), usual, hello},
        {on("ja4.hash", "t13d0206h2_c1929292aa6b_1c0340dc273e"), hello, other},
        {"tls.certs; content:\"Root\";", usual, old},
        {"tls.cert_chain_len:>1;", usual, old},
        {on("tls.cert_subject", "CN=a.example"), usual, old},
        {on("tls.cert_issuer", "C=US, O=Test CA"), usual, hello},
        {on("tls.cert_serial", "00:ab:0C"), usual, hello},
        {on("tls.cert_fingerprint", "29:7f:97:0e:45:a7:74:4e:13:4d:6c:ca:53:03:ca:cc:8e:b5:9c:1f"),
         usual, old},
        {on("tls.subjectaltname", "alt.example"), usual, hello},
        {on("tls.subjectaltname", "192.0.2.1"), usual, hello},
        {"tls.subject:\"=a.ex\";", usual, old},
        {"tls.subject:!\"=a.ex\";", old, usual},
        {"tls.issuerdn:\"US, O=Test\";", usual, hello},
        {"tls.fingerprint:\"29:7f:97:0e:45:a7:74:4e:13:4d:6c:ca:53:03:ca:cc:8e:b5:9c:1f\";", usual,
         old},
        {"tls_cert_notbefore:2020-03-01T12:00:00;", usual, hello},
        {"tls_cert_notafter:>2030;", usual, old},
        {"tls_cert_notafter:<1700000000;", old, usual},
        {"tls_cert_notafter:2020-12<>2021-01-01 00:00;", old, usual},
        {"tls_cert_expired;", old, usual},
        {"tls_cert_valid;", usual, old},
    };
}

const KeywordExamples registered(examples);

TEST(TlsHandshake, NoCutOfRecordsOrSegmentsChangesItsFields) {
    const std::string rules = rules_for({
        R"(tls.sni; content:"a.example"; ja4.hash; content:"t13d";)",
        R"(ja3s.string; content:"771,"; tls.cert_subject; content:"CN=server";)",
        R"(tls.cert_subject; content:"CN=client"; tls.sni; content:"a.example";)",
        R"(tls.cert_issuer; content:"Test CA";)",
        R"(tls.random; bsize:32;)",
        R"(ssl_state:client_keyx; tls.version:1.3;)",
        R"(tls.version:1.0;)",
        R"(tls.sni; content:!"a.example";)",
    });
    for (const std::size_t size : {1U, 50U, 16384U}) {
        const std::string finish = change_cipher() + records(message(1, "ciphertext"));
        const Dialogue dialogue{
            records(client_hello("a.example"), size),
            records(server_hello() + chain({certificate(common_name("server"))}) + message(14, ""),
                    size),
            records(chain({certificate(common_name("client"))}) + message(16, "key"), size) +
                finish,
            finish};
        EXPECT_EQ(sids_for_any_cut(rules, dialogue, port), (Sids{1, 2, 3, 4, 4, 5, 5, 6})) << size;
        Sensor sensor(rules);
        play_dialogue(sensor, dialogue, 7, port);
        for (const std::uint64_t count : sensor.counters().events) EXPECT_EQ(count, 0);
    }
}

TEST(TlsHandshake, NamesAreWrittenAsSuricataWritesThem) {
    const std::string subject =
        der(0x31, attribute("550403", hex("0061 00e9"), 0x1E) + attribute("55040b", "Unit")) +
        der(0x31, attribute("2a864886f70d010901", "a@b", 0x16)) +
        der(0x31, attribute("550405", "7")) + der(0x31, attribute("550461", "x"));
    EXPECT_EQ(sids_for_any_cut(rules_for({R"(tls.cert_subject; content:"CN=a|c3 a9| + OU=Unit, )"
                                          R"*(Email=a@b, serialNumber=7, OID(2.5.4.97)=x";)*"}),
                               served({certificate(subject)}), port),
              Sids{1});
}

TEST(TlsHandshake, TheHelloAfterARetryIsRead) {
    const std::string rules =
        rules_for({R"(tls.sni; content:"second";)", R"(tls.sni; content:".example";)"});
    const std::string first = records(client_hello("first.example")) + change_cipher();
    const std::string second = records(client_hello("second.example"));
    EXPECT_EQ(
        sids_for_any_cut(rules, {first, records(retry_request()) + change_cipher(), second}, port),
        (Sids{1, 2}));
    EXPECT_EQ(sids_for_any_cut(rules, {first + second, records(retry_request())}, port),
              (Sids{1, 2}));
}

TEST(TlsHandshake, TheSegmentThatCompletesABlockedHelloIsDropped) {
    const std::string hello = records(client_hello("bad.example"), 40);
    Sensor sensor(rules_for({R"(tls.sni; content:"bad.example";)"}, "drop"), {.is_inline = true});
    Connection connection(port);
    connection.open(sensor);
    EXPECT_EQ(sensor.send(connection.client(hello.substr(0, hello.size() - 1))), Verdict::forward);
    EXPECT_NE(sensor.send(connection.client(hello.substr(hello.size() - 1))), Verdict::forward);
}

TEST(TlsHandshake, AHelloPastTheLimitIsDropped) {
    Sensor sensor(rules_for({R"(tls.sni; content:"bad.example";)"}, "drop"), {.is_inline = true});
    play_dialogue(sensor, {records(message(1, std::string(fixed_limit::tls_message, 'x')))}, 1400,
                  port);
    EXPECT_EQ(sensor.hits(Limit::message_head), 1);
}

TEST(TlsHandshake, FaultsAreNamedAndHideNothingBeforeThem) {
    const std::string raw = "alert tcp any any -> any any (content:\"marker\"; sid:9;)\n";
    const std::string hello = client_hello("a.example", extension(21, "marker"));
    const std::string leaf = certificate(common_name("marker"));
    const std::pair<Anomaly, Dialogue> faults[] = {
        {Anomaly::tls_malformed_record, {records(hello) + "no record"}},
        {Anomaly::tls_malformed_handshake,
         {records(client_hello("a.example", hex("0015 00ff") + "marker"))}},
        {Anomaly::tls_malformed_handshake,
         {records(client_hello("a.example", extension(0, hex("0009 00 0006") + "marker")))}},
        {Anomaly::tls_malformed_handshake,
         {records(client_hello("a.example", extension(21, "marker....")).substr(0, hello.size()))}},
        {Anomaly::tls_malformed_handshake,
         {records(client_hello("a.example" + hex("00") + "marker"))}},
        {Anomaly::tls_malformed_certificate, served({leaf.substr(0, leaf.size() - 1)})},
    };
    for (const auto& [anomaly, dialogue] : faults) {
        for (const bool reads_name : {false, true}) {
            Sensor sensor(reads_name ? raw + rules_for({R"(tls.sni; content:"a.example";)"}) : raw);
            play_dialogue(sensor, dialogue, 1400, port);
            EXPECT_EQ(sensor.events(anomaly), 1) << dialogue.back();
            EXPECT_EQ(sensor.sids(), (reads_name ? Sids{1, 9} : Sids{9})) << dialogue.back();
        }
    }
}

TEST(TlsHandshake, NoPortWarningOrNulHidesAName) {
    const std::string rule = rules_for({R"(tls.sni; content:"a.example"; endswith;)"});
    const std::string hello = records(client_hello("a.example"));
    EXPECT_EQ(sids_for_any_cut(rule, {hello}, 53), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rule, {hex("15 0301 0002 015a") + hello}, port), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rule, {records(client_hello("a.example" + hex("00") + "x"))}, port),
              Sids{1});
}

TEST(TlsHandshake, SnortsKeywordsStillFireForEachRecord) {
    const std::string hello = records(client_hello("a.example"));
    Sensor sensor("alert ssl (ssl_version:tls1.2; flow:to_server; sid:1;)");
    play_dialogue(sensor, {hello, records(server_hello()), records(message(16, "key"))}, 1400,
                  port);
    EXPECT_EQ(sensor.sids(), (Sids{1, 1}));
}

TEST(TlsHandshake, BadArgumentsAreRefused) {
    for (const std::string option :
         {"tls.version:1.4;", "tls_cert_notafter:2021-02-30;", "tls_cert_notafter:2022<>2021;",
          "tls_cert_notbefore:>;", "tls.fingerprint:\"xy\";", "tls.subject:\"\";"})
        EXPECT_EQ(load_text(rules_for({option})).skipped.size(), 1) << option;
}

TEST(Tls, FollowsPostgresqlsRequest) {
    const std::string rules = rules_for({R"(tls.sni; content:"a.example";)"});
    const std::string for_tls = hex("00000008 04d2162f");
    const std::string for_gssapi = hex("00000008 04d21630");
    const std::string hello = records(client_hello("a.example"));
    EXPECT_EQ(sids_for_any_cut(rules, {for_tls, "S", hello}, 5432), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rules, {for_gssapi, "N", for_tls, "S", hello}, 6432), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rules, {for_tls + hello}, 5432), Sids{1});
}

TEST(Tls, PortsDecideForSnortsRulesOnPostgresql) {
    const std::string rules = R"(
        alert tcp any any -> any 5432 (content:"|04 d2 16|"; service:mysql; sid:1;)
        alert tcp any any -> any 5432 (content:"user"; service:postgresql; sid:2;)
        alert tcp any any -> any 3306 (content:"user"; service:mysql; sid:3;))";
    const Dialogue refused{hex("00000008 04d2162f"), "N",
                           hex("00000010 00030000") + "user" + hex("00 61 0000")};
    EXPECT_EQ(sids_for_any_cut(rules, refused, 5432), (Sids{1, 2}));
}

TEST(Tls, FaultsInTheServerNameHaveSuricatasNames) {
    for (const std::string name :
         {"invalid_sni_length", "invalid_sni_type", "multiple_sni_extensions"}) {
        const std::string rules = rules_for({"app-layer-event:tls." + name + ";"});
        EXPECT_EQ(sids_for_any_cut(rules, {records(client_hello(std::string(300, 'a')))}, port),
                  Sids{1});
        EXPECT_EQ(sids_for_any_cut(rules, {records(client_hello("a.example"))}, port), Sids{});
    }
}

}  // namespace
}  // namespace fyke::testing::shake::over_tcp

// QUIC's Initial packets, and the hellos in them.
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/support/handshakes.h"
#include "tests/support/keyword_examples.h"
#include "tests/support/sensor.h"

namespace fyke::testing::shake::over_udp {
namespace {

std::string up(const std::string& datagram) { return udp({}, 40000, 443, datagram); }
std::string down(const std::string& datagram) {
    return udp(IpHeader{}.reversed(), 443, 40000, datagram);
}

std::string naming(const std::string& name, const Initial& initial = {}) {
    return up(initial.with(crypto(0, client_hello(name))));
}

const std::string on_name = R"( quic any any -> any any (quic.sni; content:"bad.example"; sid:1;))";

Sids sids_after(const Packets& packets, std::uint64_t faults = 0) {
    Sensor sensor("alert" + on_name);
    for (const std::string& packet : packets) sensor.send(packet);
    EXPECT_EQ(sensor.events(Anomaly::quic_malformed), faults);
    return sensor.sids();
}

std::vector<Example> examples() {
    const Packets usual{naming("a.example")};
    const Packets second{naming("b.example", {.version = quic::version_2})};
    const Packets google{up(google_hello("g.example", "Chrome"))};
    const Packets answered{usual[0], down(Initial{.direction = Direction::to_client}.with(
                                         hex("02 00 00 00 00") + crypto(0, server_hello())))};
    return {
        {R"(quic.sni; content:"a.example"; bsize:9;)", usual, second},
        {R"(quic.sni; content:"g.example"; bsize:9;)", google, usual},
        {R"(quic.version; content:"|6b 33 43 cf|";)", second, usual},
        {R"(quic.ua; content:"Chrome"; bsize:6;)", google, usual},
        {R"(quic.cyu.string; content:"46,SNI-UAID"; bsize:11;)", google, usual},
        {R"(quic.cyu.hash; content:"3ee85c355061ebe189ec4ca49623e324";)", google, usual},
        {R"(ja4.hash; content:"q13d0206h2_c1929292aa6b_1c0340dc273e";)", usual, google},
        {R"(ja3.string; content:"771,49199-4865,";)", second, google},
        {R"(ja3s.string; content:"771,49199,65281";)", answered, usual},
    };
}

const KeywordExamples registered(examples);

// From appendix A of RFC 9001 and of RFC 9369.
TEST(Quic, KeysAreThoseOfTheRfcs) {
    const std::string id = hex("8394c8f03e515708");
    const auto keys =
        quic::derive_initial_keys(quic::version_1, as_bytes(id), Direction::to_server);
    EXPECT_EQ(as_text(keys.key), hex("1f369613dd76d5467730efcbe3b1a22d"));
    EXPECT_EQ(as_text(keys.iv), hex("fa044b2f42a3fd3b46fb255c"));
    EXPECT_EQ(as_text(keys.header_key), hex("9f50449e04a0e810283a1e9933adedd2"));
    EXPECT_EQ(
        as_text(quic::derive_initial_keys(quic::version_2, as_bytes(id), Direction::to_client).key),
        hex("82db637861d55e1d011f19ea71d5d2a7"));
}

TEST(Quic, FramesAreJoinedInAnyOrder) {
    const std::string hello = client_hello("bad.example");
    std::vector<std::pair<std::size_t, std::size_t>> pieces{{0, 2}, {2, 68}, {60, 30}, {90, 999}};
    do {
        Packets apart;
        std::string frames, coalesced;
        for (const auto& [offset, size] : pieces) {
            const std::string frame = hex("0001") + crypto(offset, hello.substr(offset, size));
            const std::string packet =
                Initial{.number = static_cast<std::uint8_t>(apart.size())}.with(frame);
            apart.push_back(up(packet));
            frames += frame;
            coalesced += packet;
        }
        EXPECT_EQ(sids_after(apart), Sids{1});
        EXPECT_EQ(sids_after({up(coalesced + hex("40 00"))}), Sids{1});
        EXPECT_EQ(sids_after({up(Initial{}.with(frames))}), Sids{1});
    } while (std::ranges::next_permutation(pieces).found);
}

TEST(Quic, DraftsAreDecryptedAndARepeatedHelloAlertsOnce) {
    for (const std::uint32_t version : {0xFF000017, 0xFF00001D, 0xFF000022, 0xFACEB002})
        EXPECT_EQ(sids_after({naming("bad.example", {.version = version}),
                              naming("bad.example", {.version = version, .number = 1})}),
                  Sids{1});
}

TEST(Quic, NoEarlierHelloHidesALaterOne) {
    const std::string good = naming("good.example");
    const std::string retry =
        down(hex("f0 00000001 00 05") + "other" + "token" + std::string(16, 't'));
    EXPECT_EQ(sids_after({good, retry, naming("bad.example", {.id = "other"})}), Sids{1});
    EXPECT_EQ(sids_after({good, naming("bad.example", {.id = "a new one"})}), Sids{1});
    EXPECT_EQ(sids_after({good, naming("bad.example")}, 1), Sids{1});
    EXPECT_EQ(sids_after({good, up(Initial{}.with(crypto(client_hello("good.example").size(),
                                                         client_hello("bad.example"))))}),
              Sids{1});

    const std::string hello = client_hello("bad.example");
    EXPECT_EQ(sids_after({up(Initial{}.with(crypto(0, hello.substr(0, 9)))),
                          naming("good.example", {.id = "a new one"}),
                          up(Initial{}.with(crypto(9, hello.substr(9))))}),
              Sids{1});
}

TEST(Quic, FaultsAreNamedAndStopNoRawRule) {
    const std::string whole = Initial{}.with(crypto(0, client_hello("a.example")));
    for (const std::string& fault :
         {whole.substr(0, whole.size() - 1), whole.substr(0, whole.size() - 2) + "xx",
          Initial{}.with(hex("1e")), Initial{}.with(hex("06 00 3f")),
          Initial{}.with(crypto(0, message(1, "short")))}) {
        Sensor sensor(
            "alert udp any any -> any any (content:\"first id\"; sid:1;)\n"
            "alert udp any any -> any any (event:quic_malformed; sid:2;)");
        sensor.send(up(Initial{}.with(hex("01"))));
        sensor.send(up(fault));
        EXPECT_EQ(sensor.sids(), (Sids{1, 1, 2}));
    }
}

TEST(Quic, InlineABlockedNameOrAWayToHideOneIsDropped) {
    const auto last_verdict = [](const Packets& packets) {
        Sensor sensor("drop" + on_name, {.is_inline = true});
        Verdict verdict = Verdict::forward;
        for (const std::string& packet : packets) verdict = sensor.send(packet);
        return verdict;
    };
    const auto start = [](const std::string& id) {
        return up(Initial{.id = id}.with(crypto(0, hex("01"))));
    };
    EXPECT_EQ(last_verdict({naming("good.example"), up(hex("40") + "short header")}),
              Verdict::forward);
    EXPECT_NE(last_verdict({naming("bad.example")}), Verdict::forward);
    EXPECT_NE(last_verdict({up(Initial{}.with(crypto(fixed_limit::quic_crypto, "x")))}),
              Verdict::forward);
    EXPECT_NE(last_verdict({up(Initial{}.with(crypto(5, "x") + crypto(5, "y")))}),
              Verdict::forward);
    EXPECT_NE(last_verdict({start("1"), start("2"), start("3"), start("4"), start("5")}),
              Verdict::forward);
}

}  // namespace
}  // namespace fyke::testing::shake::over_udp

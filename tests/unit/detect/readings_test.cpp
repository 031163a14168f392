// Traffic that can be read in several ways crosses unchanged, and each reading is inspected.
#include <gtest/gtest.h>

#include <random>

#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using namespace std::string_literals;

const std::string blocks_hidden_word = R"(
    block ip any any -> any any (content:"hidden word"; sid:1;)
    block http (http_uri; content:"/hidden"; sid:2;)
    block http (file_data; content:"hidden file"; sid:3;))";

// The client's segments. In one that starts with `!`, the byte after that is urgent.
Sensor& send_urgently(Sensor& sensor, const std::vector<std::string>& segments) {
    Connection connection;
    connection.open(sensor);
    for (const std::string& text : segments)
        sensor.send(text[0] == '!' ? connection.next(Direction::to_server, text.substr(1),
                                                     tcp_flag::urg | tcp_flag::ack)
                                   : connection.client(text));
    return sensor;
}

TEST(UrgentData, IsReadWithAndWithoutEachUrgentByte) {
    const std::vector<std::pair<std::vector<std::string>, Sids>> cases{
        {{"hid", "!*", "den word"}, {1}},
        {{"hid", "!den word"}, {1}},
        {{"hid", "!*den word"}, {1}},
        {{"h", "!*id", "!*den", "!* word"}, {1}},
        {{"hi", "!d", "den", "!*", " word"}, {1}},
        {{"!*hi", "!dden", "!* word"}, {1}},
        {{"GET /hid", "!*den HTTP/1.1\r\n\r\n"}, {2}},
        {{"G", "!*ET /hidden HTTP/1.1\r\n\r\n"}, {2}},
        {{"POST / HTTP/1.1\r\nContent-Length: 11\r\n\r\nhidden", "!* file"}, {3}},
        {{"abc", "!*", "def", "!*", "!*", "ghi"}, {}},
        {{"GET /fine", "!* HTTP/1.1\r\n\r\n"}, {}}};
    for (const auto& [segments, sids] : cases) {
        Sensor sensor(blocks_hidden_word, {.is_inline = true});
        EXPECT_EQ(send_urgently(sensor, segments).sids(), sids) << segments[1];
        EXPECT_EQ(sensor.counters().dropped(), sids.size()) << segments[1];
    }
}

TEST(UrgentData, AMatchInEveryReadingAlertsOnce) {
    Sensor sensor(blocks_hidden_word);
    EXPECT_EQ(send_urgently(sensor, {"hidden word", "!*", "!*", "hidden word"}).sids(),
              (Sids{1, 1}));
}

TEST(UrgentData, ATerminalMayBeInterruptedOftenWithOrWithoutAnAnswer) {
    Sensor sensor(blocks_hidden_word, {.is_inline = true});
    Connection connection(23);
    connection.open(sensor);
    const auto interrupt = [&] {
        return sensor.send(
            connection.next(Direction::to_server, "\xFF\xF2", tcp_flag::urg | tcp_flag::ack));
    };
    for (int i = 0; i < 400; ++i) {
        ASSERT_EQ(interrupt(), Verdict::forward);
        sensor.send(connection.server("$ "));
    }
    for (int i = 0; i < 400; ++i) ASSERT_EQ(interrupt(), Verdict::forward);
}

std::uint64_t drops_of(const std::string& rules, const std::vector<std::string>& segments) {
    Sensor sensor(rules, {.is_inline = true});
    return send_urgently(sensor, segments).counters().dropped();
}

TEST(UrgentData, NoChoiceAmongManyUrgentBytesHidesAMatch) {
    const std::string by_regex = R"(block tcp any any -> any any (pcre:"/hidden\sword/"; sid:1;))";
    const std::string text = "hidden word";
    std::mt19937 random(1);
    for (int round = 0; round < 100; ++round) {
        std::vector<std::string> segments;
        for (const char byte : text) {
            segments.push_back(random() % 2 == 0 ? "!"s + byte : ""s + byte);
            segments.insert(segments.end(), round == 0 && byte == 'i' ? 300 : random() % 3, "!*");
        }
        EXPECT_GT(drops_of(blocks_hidden_word, segments), 0) << round;
        EXPECT_GT(drops_of(by_regex, segments), 0) << round;
        std::erase_if(segments, [](const std::string& each) { return each.ends_with('d'); });
        EXPECT_EQ(drops_of(blocks_hidden_word, segments), 0) << round;
    }
}

TEST(UrgentData, CrossesWhereNoParserCanStartOver) {
    EXPECT_EQ(drops_of(blocks_hidden_word, {tls_hello(1), "!*", "more"}), 0);
    const std::string mail = R"(block tcp any any -> any any (file_data; content:"bad"; sid:1;))";
    EXPECT_EQ(drops_of(mail, {"EHLO c\r\n", "!*", "!*"}), 0);
    EXPECT_EQ(drops_of(mail, {"EHLO c\r\n", "!*", "DATA\r\n"}), 1);
}

TEST(UrgentData, InALongBodyCrossesUnlessItCouldHideAMatch) {
    const auto drops = [](const std::string& header, const std::vector<std::string>& end) {
        std::vector<std::string> segments{"POST / HTTP/1.1\r\n" + header + "\r\n\r\n30d46\r\n"};
        segments.insert(segments.end(), 200, std::string(1000, '.'));
        segments.insert(segments.end(), end.begin(), end.end());
        Sensor sensor(blocks_hidden_word, {.is_inline = true});
        Connection connection;
        connection.open(sensor);
        for (const std::string& text : segments) {
            const bool is_urgent = text[0] == '!';
            sensor.send(connection.next(Direction::to_server, text.substr(is_urgent ? 1 : 0),
                                        tcp_flag::ack | (is_urgent ? tcp_flag::urg : 0)));
            if (sensor.counters().dropped() == 0) sensor.send(connection.server(""));
        }
        return sensor.counters().dropped() > 0;
    };
    EXPECT_FALSE(drops("Content-Length: 300000", {"some", "!*", " file"}));
    EXPECT_TRUE(drops("Content-Length: 300000", {"hidden", "!*", " file"}));
    EXPECT_TRUE(drops("Transfer-Encoding: chunked", {"hidden", "!*", "\r\n5\r\n file"}));
}

TEST(UrgentData, HidesNothingFromRulesOnSegmentsOrOnBothMessages) {
    for (const std::string options : {"flow:no_stream;", "dsize:4;"})
        EXPECT_EQ(drops_of("block tcp any any -> any any (content:\"evil\";" + options + "sid:1;)",
                           {"a", "!*evil"}),
                  1);
    EXPECT_EQ(
        drops_of(
            R"(block http (flow:to_client; http_uri; content:"/ab"; file_data; content:"x"; sid:1;))",
            {"GET /a", "!*b HTTP/1.1\r\n\r\n"}),
        1);
    EXPECT_EQ(
        drops_of(blocks_hidden_word + "\npass tcp any any -> any any (content:\"ok\"; sid:4;)",
                 {"o", "!*k hidden word"}),
        1);
}

// Only the client's segments pass the sensor.
struct OneSided {
    Verdict open(std::uint32_t first) {
        seq = first;
        sensor.send(tcp({}, {.seq = seq++, .flags = tcp_flag::syn}));
        return say("");
    }
    Verdict say(std::string_view text, std::uint8_t flags = tcp_flag::ack) {
        const Verdict verdict = sensor.send(tcp({}, {.seq = seq, .ack = 1, .flags = flags}, text));
        seq += static_cast<std::uint32_t>(text.size());
        return verdict;
    }
    Verdict keep_alive(char garbage) {
        --seq;
        return say({&garbage, 1});
    }

    Sensor sensor{blocks_hidden_word, {.is_inline = true}};
    std::uint32_t seq = 0;
};

TEST(OneSidedFlow, KeepAlivesCross) {
    for (const std::string& text : {"select 1;"s, http_get("/"), tls_hello(1)}) {
        OneSided client;
        client.open(1000);
        for (int i = 0; i < 20; ++i) {
            client.say(text);
            client.keep_alive('\0');
            client.keep_alive(static_cast<char>('A' + i));
        }
        EXPECT_EQ(client.sensor.counters().dropped(), 0);
    }
}

TEST(OneSidedFlow, AKeepAliveMayStandForAByteThatWasLost) {
    OneSided raw;
    raw.open(1000);
    raw.say("hidden worm");
    EXPECT_EQ(raw.keep_alive('d'), Verdict::rule);

    OneSided web;
    web.open(1000);
    web.say("GET /hix");
    EXPECT_EQ(web.keep_alive('d'), Verdict::forward);
    EXPECT_EQ(web.say("den HTTP/1.1\r\n\r\n"), Verdict::rule);
}

TEST(OneSidedFlow, AKeepAliveMayStandForTheLastByteOfAMessage) {
    OneSided client;
    client.open(1000);
    client.say(http_post("hidden film"));
    EXPECT_EQ(client.keep_alive('e'), Verdict::rule);
}

TEST(OneSidedFlow, AKeepAliveRepeatsNoAlert) {
    OneSided client{Sensor(blocks_hidden_word + R"(
        alert http (http_uri; content:"/a"; sid:4;))",
                           {.is_inline = true})};
    client.open(1000);
    client.say(http_get("/a"));
    client.keep_alive('A');
    EXPECT_EQ(client.say(http_get("/b")), Verdict::forward);
    EXPECT_EQ(client.sensor.sids(), Sids{4});
}

TEST(OneSidedFlow, FalseStartsThatLeadBackHideNoMatchAndLiftNoBlock) {
    for (const std::string text : {"hidden", "hidden word"}) {
        OneSided client;
        client.open(1000);
        client.say(text);
        client.open(900'000'000);
        client.say("decoy");
        client.open(1006);
        EXPECT_NE(client.say(" word"), Verdict::forward) << text;
    }
}

TEST(OneSidedFlow, ALaterConnectionMayStartAnywhereAndInAnyOrder) {
    const auto after_one = [](OneSided& client, std::uint8_t end) {
        client.open(900'000);
        client.say(http_post(std::string(1000, '.')));
        client.say("", end | tcp_flag::ack);
    };
    OneSided lower, within, fast, disordered;
    after_one(lower, 0);
    lower.open(1000);
    EXPECT_EQ(lower.say(http_get("/hidden")), Verdict::rule);

    after_one(within, tcp_flag::fin);
    within.open(900'100);
    EXPECT_EQ(within.say(http_get("/fine")), Verdict::forward);

    after_one(fast, tcp_flag::fin);
    fast.seq = 5000;
    EXPECT_EQ(fast.say(http_get("/fine"), tcp_flag::syn), Verdict::forward);
    ++fast.seq;
    EXPECT_EQ(fast.say(http_get("/hidden")), Verdict::rule);

    after_one(disordered, tcp_flag::fin);
    disordered.seq = 5000;
    disordered.say("", tcp_flag::syn);
    disordered.seq = 5009;
    EXPECT_EQ(disordered.say("den HTTP/1.1\r\n\r\n"), Verdict::forward);
    disordered.seq = 5001;
    EXPECT_EQ(disordered.say("GET /hid"), Verdict::rule);
}

TEST(OneSidedFlow, ALaterConnectionOnTheSamePortsIsParsed) {
    for (const std::uint8_t end : {tcp_flag::fin, tcp_flag::rst, std::uint8_t{0}})
        for (const std::uint32_t first : {5'000U, 900'000'000U, 3'000'000'000U}) {
            OneSided client;
            client.open(1000);
            client.say(http_get("/"));
            client.say("", end | tcp_flag::ack);
            client.open(first);
            EXPECT_EQ(client.say(http_get("/fine")), Verdict::forward);
            EXPECT_EQ(client.say(http_get("/hidden")), Verdict::rule);
        }
}

TEST(OneSidedFlow, SoIsOneOfWhichOnlyTheAnswersPass) {
    Sensor sensor(blocks_hidden_word, {.is_inline = true});
    const auto answer = [&](std::uint32_t seq, const std::string& body) {
        const IpHeader back = IpHeader{}.reversed();
        sensor.send(tcp(back, {80, 40000, seq, 1, tcp_flag::syn | tcp_flag::ack}));
        return sensor.send(tcp(back, {80, 40000, seq + 1, 1},
                               http_ok(deflated(body), "Content-Encoding: gzip\r\n")));
    };
    EXPECT_EQ(answer(1000, "fine"), Verdict::forward);
    EXPECT_EQ(answer(900'000'000, "hidden file"), Verdict::rule);
}

TEST(OneSidedFlow, AFalseStartHidesNoMatch) {
    for (const std::uint32_t first : {1006U, 5'000U, 900'000'000U}) {
        OneSided client;
        client.open(1000);
        client.say("hidden");
        client.say("", tcp_flag::rst);
        client.open(first);
        client.seq = 1007;
        EXPECT_NE(client.say(" word"), Verdict::forward) << first;
    }
}

std::vector<std::string> datagram(std::uint16_t id, const std::string& text) {
    return fragments(udp({.id = id}, 1, 2, text), 16);
}

TEST(ReusedFragmentIds, DoNotCostADatagramThatIsIntact) {
    Sensor sensor(blocks_hidden_word, {.is_inline = true, .skip_bad_checksums = true});
    std::mt19937 random(1);
    for (std::uint16_t number = 0; number < 4000; ++number) {
        const std::string text = std::string(4, static_cast<char>(number)) + big(random(), 4) +
                                 big(random(), 8) + big(random(), 8) + big(random(), 8);
        for (const std::string& fragment : datagram(number % 100, text + big(random(), 8)))
            if (random() % 100 != 0) sensor.send(fragment);
    }
    EXPECT_EQ(sensor.counters().dropped(), 0);
}

TEST(ReusedFragmentIds, DoNotAfterManyUsesWithDatagramsOfAnySize) {
    Sensor sensor(blocks_hidden_word, {.is_inline = true});
    std::mt19937 random(1);
    for (std::uint16_t number = 0; number < 6000; ++number) {
        std::string text(12 + random() % 60, ' ');
        for (char& byte : text) byte = static_cast<char>(random());
        for (const std::string& fragment : datagram(number % 30, text))
            if (random() % 100 != 0) sensor.send(fragment);
    }
    EXPECT_EQ(sensor.counters().dropped(), 0);
}

TEST(ReusedFragmentIds, DoNotAfterADuplicateWhichHidesNothingEither) {
    const auto fine = datagram(1, "00000000111111112222222233333333");
    const auto bad = datagram(1, "........hidden word.............");
    Sensor sensor(blocks_hidden_word, {.is_inline = true});
    for (const std::size_t index : {0U, 0U, 1U, 2U}) sensor.send(fine[index]);
    sensor.now += std::chrono::seconds(5);
    for (const std::string& fragment : datagram(1, std::string(50, 'x'))) sensor.send(fragment);
    EXPECT_EQ(sensor.counters().dropped(), 0);

    // A receiver that starts anew at the duplicate is left with the last fragment.
    Sensor fooled(blocks_hidden_word, {.is_inline = true});
    for (const auto& fragment : {fine[0], fine[1], fine[1], bad[2], bad[0]}) fooled.send(fragment);
    EXPECT_EQ(fooled.send(bad[1]), Verdict::rule);
}

TEST(SlowFragments, AlertOnce) {
    const auto pieces = datagram(1, std::string(26, '.') + "hidden word" + std::string(50, '.'));
    Sensor sensor(blocks_hidden_word);
    for (std::size_t i = pieces.size(); i-- > 0;) {
        sensor.now += std::chrono::seconds(2);
        sensor.send(pieces[i]);
    }
    sensor.finish();
    EXPECT_EQ(sensor.sids(), Sids{1});
}

TEST(LoneFragments, ThatComeLaterHaveAProtocolButNoPorts) {
    Sensor sensor(R"(alert udp any any -> any !2 (content:"word"; sid:1;)
        alert udp any any -> any any (content:"word"; sid:2;)
        alert icmp any any -> any any (content:"word"; sid:3;)
        alert icmp any any -> any any (itype:119; content:"word"; sid:4;))");
    sensor.send(ip({.fragment = 2}, ip_protocol::udp, "word"));
    sensor.send(ip({.fragment = 2}, ip_protocol::icmp, "word"));
    sensor.finish();
    EXPECT_EQ(sensor.sids(), (Sids{2, 3}));
}

TEST(ReusedFragmentIds, HideNoMatchInOldAndNewFragmentsTogether) {
    const auto bad = datagram(1, "..hidden word...................");
    const auto other = datagram(1, "00000000111111112222222233333333");
    for (const std::vector<std::string>& generations :
         {std::vector{bad[0], ""s, bad[1], bad[2]},
          {bad[0], ""s, other[0], bad[1], bad[2]},
          {other[0], bad[2], ""s, bad[0], bad[1]},
          {other[0], ""s, bad[0], bad[1], bad[2]},
          {other[2], ""s, bad[0], ""s, bad[1], bad[2]}}) {
        Sensor sensor(blocks_hidden_word, {.is_inline = true});
        Verdict last = Verdict::forward;
        for (const std::string& fragment : generations) {
            if (fragment.empty())
                sensor.now += std::chrono::seconds(5);
            else
                last = sensor.send(fragment);
        }
        EXPECT_EQ(last, Verdict::rule);
    }
}

TEST(LoneFragments, AreSeenByRawRulesWhenTheyAreGivenUp) {
    const std::string rules = R"(alert ip any any -> any any (content:"word"; sid:1;)
        alert udp any any -> any 2 (content:"start",depth 5; sid:2;)
        alert ip any any -> any any (content:"word",depth 4; sid:3;))";
    const auto pieces = datagram(1, "start...----------------word............tail");
    for (const auto& [sent, sids] : std::vector<std::pair<std::vector<std::size_t>, Sids>>{
             {{0}, {2}}, {{2}, {1}}, {{0, 2}, {1, 2}}, {{0, 1, 2, 3}, {1, 2}}}) {
        Sensor at_the_end(rules), in_time(rules);
        for (const std::size_t index : sent)
            for (Sensor* sensor : {&at_the_end, &in_time}) sensor->send(pieces[index]);
        at_the_end.finish();
        in_time.now += std::chrono::minutes(2);
        in_time.send(udp({}, 3, 4, "later"));
        EXPECT_EQ(at_the_end.sids(), sids);
        EXPECT_EQ(in_time.sids(), sids);
    }
}

}  // namespace
}  // namespace fyke::testing

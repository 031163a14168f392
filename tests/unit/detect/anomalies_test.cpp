// Each event: what raises it, that it can be an alert, and what is done about it inline.
#include <gtest/gtest.h>

#include <map>

#include "engine/rule/anomaly_rules.h"
#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using Packets = std::vector<std::string>;

const std::string word_is_blocked = R"(block ip any any -> any any (content:"attack"; sid:1;))";

std::string upward(std::uint32_t offset, std::string_view bytes, std::uint8_t flags = tcp_flag::ack,
                   const IpHeader& header = {}) {
    return tcp(header, {.seq = 1001 + offset, .ack = 5001, .flags = flags, .timestamp = 100},
               bytes);
}

std::string downward(std::uint32_t acknowledged, std::string_view bytes = {},
                     std::uint8_t flags = tcp_flag::ack) {
    const std::uint32_t seq = (flags & tcp_flag::syn) != 0 ? 5000 : 5001;
    return tcp(IpHeader{}.reversed(), {80, 40000, seq, 1001 + acknowledged, flags, 65535, 7},
               bytes);
}

std::string first_syn(std::string_view bytes = {}) {
    return upward(UINT32_MAX, bytes, tcp_flag::syn);
}

Packets connected(const Packets& packets) {
    Packets all{first_syn(), downward(0, "", tcp_flag::syn | tcp_flag::ack), upward(0, "")};
    all.insert(all.end(), packets.begin(), packets.end());
    return all;
}

Packets asking(const std::string& request) { return connected({upward(0, request)}); }

std::string chunked_post(const std::string& chunks) {
    return "POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n" + chunks;
}

// The last packet of each raises the event.
std::multimap<Anomaly, Packets> odd_ip_examples() {
    using enum Anomaly;
    const IpHeader v6{"::1", "::2"};
    const std::string head = ip({.fragment = 0x2000}, 99, "01234567");
    std::string damaged = udp({}, 1, 2, "x");
    damaged.back() = 'y';
    return {{malformed_packet, {ip({}, ip_protocol::tcp, "short")}},
            {bad_checksum, {damaged}},
            {low_ttl, connected({upward(0, "x", tcp_flag::ack, {.ttl = 2})})},
            {source_routed_data,
             {upward(0, "x", tcp_flag::ack, {.options = hex("830704 0a000009 00")})}},
            {ipv6_odd_chain, {ip(v6, 60, hex("0000 0104 00000000 3b00 0104 00000000"))}},
            {fragments_uneven, {head, ip({.ttl = 2, .fragment = 1}, 99, "x")}},
            {fragments_uneven, {head, head, head, head, head, ip({.fragment = 1}, 99, "x")}},
            {fragment_conflict, {head, ip({.fragment = 0x2000}, 99, "76543210")}},
            {fragment_conflict,
             {ip(v6, 44, hex("1100 0001 00000009") + "01234567"),
              ip(v6, 44, hex("0600 0001 00000009") + "01234567")}},
            {fragment_invalid, {ip({.fragment = 0x1FFF}, 99, std::string(99, 'x'))}},
            {fragment_invalid, fragments(ip({}, ip_protocol::tcp, "under twenty"), 8)}};
}

std::multimap<Anomaly, Packets> odd_tcp_examples() {
    using enum Anomaly;
    using namespace tcp_flag;
    return {{tcp_conflict, connected({upward(0, "good"), upward(0, "evil")})},
            {tcp_conflict, connected({upward(9, "good"), upward(9, "evil")})},
            {tcp_gap_filled, connected({upward(1, "b"), upward(0, "a")})},
            {tcp_gap_skipped, connected({upward(1, "b"), downward(2)})},
            {tcp_out_of_window, connected({upward(1 << 30, "x")})},
            {tcp_out_of_window, connected({upward(UINT32_MAX - 9, "x")})},
            {tcp_syn_data, {first_syn("x")}},
            {tcp_port_reuse, connected({upward(999, "", syn)})},
            {tcp_stray_data, connected({upward(0, "x", psh)})},
            {tcp_stray_data, connected({upward(999, "x", syn)})},
            {tcp_handshake_conflict, {first_syn(), upward(UINT32_MAX - 1, "x", syn)}},
            {tcp_handshake_conflict, {first_syn("x"), upward(UINT32_MAX - 1, "", syn)}},
            {tcp_stray_reset, connected({upward(9, "", rst)})},
            {tcp_stray_fin, connected({upward(0, "xx"), upward(1, "", fin | ack)})},
            {tcp_data_after_end, connected({upward(0, "", fin | ack), upward(0, "x")})},
            {tcp_urgent, connected({upward(0, "x", urg | ack)})},
            {tcp_old_timestamp, connected({tcp({}, {.seq = 1001, .timestamp = 50}, "x")})},
            {tcp_one_sided, {first_syn(), upward(0, "")}}};
}

std::multimap<Anomaly, Packets> odd_http_examples() {
    using enum Anomaly;
    std::multimap<Anomaly, Packets> examples{
        {http_bare_line_feed, asking("GET / HTTP/1.1\nHost: h\n\n")},
        {http_mixed_line_ends, asking(http_get("/", "A: a\nB: b\r\n"))},
        {http_mixed_line_ends, asking(http_get("/", "A: a\r\r\n"))},
        {http_folded_request, asking(http_get("/", "A: a\r\n b\r\n"))},
        {http_hidden_header, asking(http_get("/", "A: a\rB: b\r\n"))},
        {http_hidden_header, asking(http_get("/", "A: a\r\n Content-Length: 1\r\n"))},
        {http_folded_response, connected({downward(0, http_ok("", "A: a\r\n\tb\r\n"))})},
        {http_conflicting_lengths, connected({downward(0, http_ok("", "Content-Length: 9\r\n"))})},
        {http_stacked_codings, asking(http_post("x", "Content-Encoding: gzip, br\r\n"))},
        {http_too_many_codings, asking(http_post("x", "Content-Encoding: br, br, br\r\n"))},
        {http_repeated_escapes, asking(http_get("/?%2561"))},
        {http_endless_escapes, asking(http_get("/%252561"))},
        {http_odd_target, asking(http_get("http://%61"))},
        {http_odd_target, asking(http_get("%61"))},
        {http_headless_response,
         connected({upward(0, http_get("/")), downward(0, "xHTTP/1.1 200 OK\r\n")})}};
    for (const std::string coding :
         {"chunked, identity", "chunked,", "chunked\r\nTransfer-Encoding: identity"})
        examples.emplace(
            http_conflicting_lengths,
            connected({downward(0, http_ok("", "Transfer-Encoding: " + coding + "\r\n"))}));
    for (const char* headers :
         {"Content-Length: 1\r\nContent-Length: 2\r\n", "Content-Length: 1, 2\r\n",
          "Content-Length: +1\r\n", "Content-Length : 1\r\n", "Transfer-Encoding: xchunked\r\n",
          "Content-Length: 1\r\nTransfer-Encoding: chunked\r\n",
          "Transfer-Encoding: chunked\r\nTransfer-Encoding: identity\r\n"})
        examples.emplace(http_conflicting_lengths, asking(http_get("/", headers)));
    for (const char* chunks : {"1\nx\r\n", "1\r\nx1\r\n", "1\r\nx\n1", " 1\r\n", "0x1\r\n",
                               "1 1\r\n", "1;a\rb\r\n", "z", "fffffffffffffffff"})
        examples.emplace(http_odd_chunk, asking(chunked_post(chunks)));
    return examples;
}

Verdict play(Sensor& sensor, const Packets& packets) {
    Verdict verdict = Verdict::forward;
    for (const std::string& packet : packets) verdict = sensor.send(packet);
    return verdict;
}

TEST(Events, AreCountedCanAlertAndAreDroppedAsTheManualSays) {
    auto examples = odd_ip_examples();
    examples.merge(odd_tcp_examples());
    examples.merge(odd_http_examples());
    const auto rules = compile_text(anomaly_rules(all_events));
    AnomalySet shown = bit(Anomaly::wrong_side);
    for (const auto& [event, packets] : examples) {
        const auto index = static_cast<std::size_t>(event);
        SCOPED_TRACE(std::string(anomaly_rows()[index].name) + " " + packets.back().substr(20));
        shown |= bit(event);
        for (const PipelineOptions& options : {PipelineOptions{},
                                               {.is_inline = true},
                                               {.is_inline = true, .tolerated = all_events}}) {
            Sensor sensor(rules, options);
            const bool drops = options.remedies(event) && anomaly_rows()[index].drops;
            EXPECT_EQ(play(sensor, packets) != Verdict::forward, drops);
            EXPECT_EQ(sensor.counters().dropped(), drops ? 1 : 0);
            EXPECT_EQ(sensor.events(event), 1);
            EXPECT_EQ(std::ranges::count(sensor.sids(), index + 1), 1);
        }
    }
    // The tests of each protocol have the events of its malformed messages.
    EXPECT_EQ(shown, bit(Anomaly::dns_malformed) - 1);
}

TEST(Events, AreNotRaisedByOrdinaryTraffic) {
    const auto rules = compile_text(anomaly_rules(all_events));
    const std::string chunks = "3 \r\nabc\r\nA;x=\"y\"\r\n0123456789\r\n0\r\nT: t\r\n\r\n";
    const Dialogue dialogue{http_get("/100%25?a=%41"), http_ok("x", "Content-Length: 1\r\n"),
                            chunked_post(chunks),
                            "HTTP/1.1 200 OK\r\nContent-Length: 3\r\nTransfer-Encoding: "
                            "chunked\r\n\r\n" +
                                chunks};
    for (const std::size_t size : {1U, 1400U}) EXPECT_EQ(sids_of(rules, dialogue, size), Sids{});

    Sensor sensor(rules, {.is_inline = true});
    play(sensor,
         connected({upward(0, "abc"), upward(0, "abc"), downward(3), upward(2, "?"),
                    upward(3, "", tcp_flag::fin | tcp_flag::ack),
                    upward(3, "", tcp_flag::fin | tcp_flag::ack), upward(4, "", tcp_flag::rst)}));
    play(sensor, fragments(udp({}, 1, 2, std::string(99, 'x')), 16));
    EXPECT_EQ(sensor.sids(), Sids{});
}

TEST(Events, ARuleOnAnEventCanBlock) {
    Sensor sensor("block tcp any any -> any 80 (event:tcp_urgent, low_ttl; sid:1;)",
                  {.is_inline = true});
    EXPECT_EQ(play(sensor, connected({upward(0, "x")})), Verdict::forward);
    EXPECT_EQ(sensor.send(upward(1, "x", tcp_flag::ack, {.ttl = 2})), Verdict::rule);
    EXPECT_EQ(load_text("alert ip any any -> any any (event:low_tl; sid:1;)").skipped.at(0).cause,
              "there is no event 'low_tl'; did you mean 'low_ttl'?");
}

TEST(Events, AJumbogramIsReadToTheEndOfItsFrame) {
    const IpHeader v6{"::1", "::2"};
    std::string packet = ip(v6, 0, hex("1100 0104 00000000") + udp(v6, 1, 2, "attack").substr(40));
    packet.replace(4, 2, hex("0000"));
    EXPECT_EQ(Sensor(word_is_blocked, {.is_inline = true}).send(packet), Verdict::rule);
}

Packets malformed_examples() {
    const std::string bad_segment = ip({}, ip_protocol::tcp, "short");
    const std::string cut_short = udp({}, 1, 2, "whole").substr(0, 25);
    const std::string vxlan = hex("08000000 00000000") + std::string(12, 'm') + hex("0800");
    return {bad_segment, cut_short, ip({}, ip_protocol::ipv4, bad_segment),
            ip({}, ip_protocol::ipv4, cut_short), udp({}, 1, 4789, vxlan + bad_segment)};
}

TEST(Events, FailingClosedDropsAMalformedPacketUnlessThatIsTolerated) {
    for (const std::string& packet : malformed_examples()) {
        PipelineOptions options{.is_inline = true, .fail = Fail::closed};
        EXPECT_EQ(Sensor(word_is_blocked, options).send(packet), Verdict::ambiguous);
        options.tolerated = bit(Anomaly::malformed_packet);
        EXPECT_EQ(Sensor(word_is_blocked, options).send(packet), Verdict::forward);
    }
}

TEST(Events, ARuleOnAMalformedPacketNeedsNoneOfItsHeaders) {
    for (const std::string& packet : malformed_examples()) {
        Sensor sensor(
            "reject ip any any -> any any (event:malformed_packet; sid:1;)\n"
            "alert ip any any -> any any (event:malformed_packet; ipopts:any; sid:2;)",
            {.is_inline = true, .evidence = EvidenceLevel::matches});
        EXPECT_EQ(sensor.send(packet), Verdict::rule);
        EXPECT_EQ(sensor.sids(), Sids{1});
    }
}

TEST(Events, WhatOnlyLooksLikeIpIsNotMalformed) {
    constexpr std::uint16_t teredo = 3544;
    Sensor sensor(word_is_blocked, {.is_inline = true, .fail = Fail::closed});
    EXPECT_EQ(sensor.send(udp({}, teredo, 53, "a query")), Verdict::forward);
    const std::string pseudowire = hex("0001 1140 48210b112233") + std::string(40, 'm');
    EXPECT_EQ(sensor.send_frame(std::string(12, 'm') + hex("8847") + pseudowire), Verdict::forward);
    EXPECT_EQ(sensor.counters().uninspected_bytes, 0);
}

TEST(Events, PassivelyASegmentThatDiffersIsTriedToo) {
    Sensor sensor(word_is_blocked);
    play(sensor, connected({upward(0, "benign"), upward(0, "attack")}));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

// Packets from the client come in by `client`, and the others by `server`.
Verdict play(Sensor& sensor, const Packets& packets, std::uint8_t client, std::uint8_t server) {
    Verdict verdict = Verdict::forward;
    for (const std::string& packet : packets) {
        sensor.inlet = packet[15] == 1 ? client : server;
        verdict = sensor.send(packet);
    }
    return verdict;
}

TEST(Sides, AClientCannotAcknowledgeItsOwnBytes) {
    Sensor sensor(word_is_blocked, {.is_inline = true});
    play(sensor, connected({upward(0, "benign")}), 1, 2);
    EXPECT_EQ(play(sensor, {downward(6)}, 1, 1), Verdict::ambiguous);
    EXPECT_EQ(sensor.events(Anomaly::wrong_side), 1);
    EXPECT_EQ(play(sensor, {upward(0, "attack")}, 1, 2), Verdict::conflicting_overlap);
}

TEST(Sides, NorPlayBothPartsBeforehand) {
    Sensor sensor(word_is_blocked, {.is_inline = true});
    EXPECT_EQ(play(sensor, connected({upward(0, "benign"), downward(6)}), 1, 1), Verdict::forward);
    EXPECT_EQ(play(sensor, connected({upward(0, "attack")}), 1, 2), Verdict::rule);
}

TEST(Sides, AConnectionMayComeBackThroughThePair) {
    Sensor sensor(word_is_blocked, {.is_inline = true});
    for (const std::string& packet : connected({upward(0, "att"), downward(3)})) {
        play(sensor, {packet}, 1, 1);
        play(sensor, {packet}, 2, 2);
    }
    EXPECT_EQ(sensor.counters().dropped(), 0);
    EXPECT_EQ(play(sensor, {upward(3, "ack")}, 1, 1), Verdict::rule);
}

TEST(Ends, NoneThatWasFakedLetsAMatchGoOnLater) {
    using namespace tcp_flag;
    const std::string fin_of_server = downward(3, "", fin | ack);
    for (const Packets& trick :
         {Packets{upward(3, "", rst)},
          {fin_of_server, upward(3, "ack", fin | ack)},
          {fin_of_server, upward(3, "ack", fin | ack), upward(2, "", syn)}}) {
        Sensor sensor(word_is_blocked, {.is_inline = true});
        play(sensor, connected({upward(0, "att")}));
        play(sensor, trick);
        sensor.now += std::chrono::minutes(5);
        EXPECT_NE(sensor.send(upward(3, "ack")), Verdict::forward);
    }
}

TEST(Ends, NorDoesAFinThatMovesStopTheParser) {
    using namespace tcp_flag;
    for (const Packets& trick : {Packets{upward(7, "", fin | ack), upward(6, "tt"), upward(5, "a")},
                                 {upward(5, "att", fin | ack), upward(99, "", fin | ack)}}) {
        Sensor sensor(R"(block http (http_uri; content:"/attack"; sid:1;))", {.is_inline = true});
        play(sensor, connected({upward(0, "GET /")}));
        play(sensor, trick);
        EXPECT_NE(sensor.send(upward(8, "ack HTTP/1.1\r\n\r\n")), Verdict::forward);
    }
}

TEST(Ends, NorDoesASynReopenAStream) {
    Sensor sensor(R"(block http (http_uri; content:"/attack"; sid:1;))", {.is_inline = true});
    play(sensor, connected({upward(0, "GET /att", tcp_flag::fin | tcp_flag::ack),
                            upward(7, "a", tcp_flag::syn | tcp_flag::ack)}));
    EXPECT_NE(sensor.send(upward(8, "ack HTTP/1.1\r\n\r\n")), Verdict::forward);
}

TEST(Ends, AKeepAliveMayFollowAFin) {
    Sensor sensor(word_is_blocked, {.is_inline = true});
    const std::string fin = upward(0, "", tcp_flag::fin | tcp_flag::ack);
    EXPECT_EQ(play(sensor, connected({fin, downward(1), upward(0, "?")})), Verdict::forward);
}

TEST(Starts, NothingThatAClientSaysMovesAStreamThatWasAnswered) {
    using namespace tcp_flag;
    const std::string answer = downward(0, "", syn | ack);
    const std::uint32_t earlier = UINT32_MAX - 10;
    for (const Packets& start :
         {Packets{first_syn(), answer, upward(earlier, "", syn)},
          {first_syn(), answer, upward(earlier, "", syn | ack)},
          {first_syn(), upward(earlier, "", syn), upward(earlier + 1, "GET /a?b=c"), answer}}) {
        Sensor sensor(R"(block http (http_uri:path; content:"/attack"; sid:1;))",
                      {.is_inline = true});
        play(sensor, start);
        EXPECT_EQ(play(sensor, {upward(0, ""), upward(0, http_get("/attack"))}), Verdict::rule);
    }
}

TEST(Starts, AnAcknowledgmentOfAnOldConnectionIsForgotten) {
    Sensor sensor(R"(block http (file_data; content:"attack"; sid:1;))",
                  {.is_inline = true, .fail = Fail::closed});
    play(sensor, {first_syn(), tcp(IpHeader{}.reversed(), {80, 40000, 1 << 30, 77}),
                  tcp({}, {.seq = 77, .flags = tcp_flag::rst})});
    EXPECT_EQ(play(sensor, connected({downward(0, http_ok("attack"))})), Verdict::rule);
}

TEST(Starts, ALateSynDoesNotMakeTimestampsOld) {
    Sensor sensor(word_is_blocked);
    play(sensor, connected({tcp({}, {.seq = 1000, .flags = tcp_flag::syn, .timestamp = 9999}),
                            upward(0, "att"), upward(3, "ack")}));
    EXPECT_EQ(sensor.sids(), Sids{1});
}

TEST(Starts, AnAnswerWithoutAStatusLineIsAllBodyEvenAfterHead) {
    const std::string rules = R"(alert http (file_data; content:"HTUHTTP"; sid:1;)
                                 alert http (http_stat_code; content:"200"; sid:2;))";
    EXPECT_EQ(sids_for_any_cut(rules, {"HEAD / HTTP/1.1\r\n\r\n", "HTU" + http_ok("x")}),
              (Sids{1, 2}));
}

TEST(Starts, AnAnswerToAnUnseenHeadRequestHasNoChunks) {
    Sensor sensor(word_is_blocked, {.is_inline = true});
    const std::string head = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
    EXPECT_EQ(sensor.send(downward(0, head + http_ok("x"))), Verdict::forward);
}

TEST(Ends, PortsAreUsedAgainLongAfterAReset) {
    Sensor sensor(word_is_blocked, {.is_inline = true});
    play(sensor, connected({upward(0, "x"), upward(1, "", tcp_flag::rst)}));
    sensor.now += std::chrono::minutes(5);
    EXPECT_EQ(play(sensor, connected({upward(0, "y")})), Verdict::forward);
    EXPECT_EQ(sensor.counters().dropped(), 0);
}

TEST(Fragments, ThatMayHaveBeenLostCannotBeReplaced) {
    const std::string tail = ip({.fragment = 1}, 99, "ack");
    const std::string evil = ip({.fragment = 0x2000}, 99, "01234att");
    Sensor sensor(word_is_blocked, {.is_inline = true});
    EXPECT_EQ(play(sensor, {tail, ip({.ttl = 2, .fragment = 0x2000}, 99, "01234567")}),
              Verdict::forward);
    EXPECT_NE(sensor.send(evil), Verdict::forward);
}

TEST(Fragments, AreRememberedFromTheLatest) {
    Sensor sensor(word_is_blocked, {.is_inline = true});
    sensor.send(ip({.fragment = 2}, 99, "."));
    sensor.now += std::chrono::seconds(50);
    sensor.send(ip({.fragment = 0x2000}, 99, "01234att"));
    sensor.now += std::chrono::seconds(20);
    EXPECT_EQ(sensor.send(ip({.fragment = 0x2001}, 99, "ack45678")), Verdict::rule);
}

TEST(Fragments, OfASegmentThatConflictsStayDropped) {
    Sensor sensor(word_is_blocked, {.is_inline = true});
    play(sensor, connected({upward(0, "benign")}));
    const Packets pieces = fragments(upward(0, "attack"), 32);
    EXPECT_EQ(play(sensor, pieces), Verdict::conflicting_overlap);
    EXPECT_NE(sensor.send(pieces.back()), Verdict::forward);
}

}  // namespace
}  // namespace fyke::testing

// Floods, limits and gaps in HTTP/2.
#include <gtest/gtest.h>

#include "tests/support/http2.h"
#include "tests/support/sensor.h"

namespace fyke::testing::h2 {
namespace {

class Http2Limits : public ::testing::Test {
protected:
    Http2Limits() {
        connection.open(sensor);
        send(start);
        send(settings, Direction::to_client);
    }

    // Returns the first verdict that is not to forward.
    Verdict send(std::string_view bytes, Direction direction = Direction::to_server) {
        for (std::size_t at = 0; at < bytes.size(); at += 1400) {
            const Verdict verdict = sensor.send(connection.next(direction, bytes.substr(at, 1400)));
            if (verdict != Verdict::forward) return verdict;
            sensor.send(connection.next(opposite(direction), ""));
        }
        return Verdict::forward;
    }

    static std::string for_streams(std::size_t count, auto make) {
        std::string bytes;
        for (unsigned id = 1; id < 2 * count; id += 2) bytes += make(id);
        return bytes;
    }

    static std::string post(unsigned id) { return headers(id, request("/up", {}, "POST")); }

    Sensor sensor{R"(block http (http_uri; content:"/secret"; sid:1;)
                     block http (http_uri; content:"/up"; http_client_body; content:"evil"; sid:2;)
                     block http (flow:to_client; file_data; content:"evil"; sid:3;))",
                  {.is_inline = true}};
    Connection connection;
};

TEST_F(Http2Limits, AThousandStreamsAtOnceAreOrdinary) {
    EXPECT_EQ(send(for_streams(1000, [](unsigned id) { return post(id) + data(id, "ev"); })),
              Verdict::forward);
    EXPECT_EQ(
        send(for_streams(1000, [](unsigned id) { return ok(id, "fine"); }), Direction::to_client),
        Verdict::forward);
    EXPECT_EQ(sensor.counters().limit_total(), 0U);
    EXPECT_EQ(send(data(1, "il")), Verdict::rule);
}

TEST_F(Http2Limits, AFloodOfResetsForgetsNoOpenStream) {
    send(post(99'999) + data(99'999, "ev"));
    EXPECT_EQ(send(for_streams(12'000, [](unsigned id) { return post(id) + reset(id); })),
              Verdict::forward);
    EXPECT_EQ(send(ok(1, "late"), Direction::to_client), Verdict::forward);
    EXPECT_LT(sensor.peak_memory, 4U << 20);
    EXPECT_EQ(send(data(99'999, "il")), Verdict::rule);
}

TEST_F(Http2Limits, FloodsOfIdleFramesHoldNothing) {
    const auto idle = [](unsigned id) {
        return settings + data(id, "") + frame(6, 0, 0, big(0, 8)) + frame(2, 0, id, big(0, 5));
    };
    EXPECT_EQ(send(for_streams(20'000, idle)), Verdict::forward);
    EXPECT_EQ(send(frame(1, 0, 1) + for_streams(50'000, [](unsigned) { return frame(9, 0, 1); })),
              Verdict::forward);
    EXPECT_LT(sensor.peak_memory, 1U << 20);
    EXPECT_EQ(send(frame(9, end_headers, 1, block(request("/secret")))), Verdict::rule);
}

TEST_F(Http2Limits, UnderOverloadHeadsPastAFewAreOnlyDecoded) {
    sensor.is_overloaded = true;
    const std::string entry = hex("40 01 78 7f a9 06") + std::string(936, 'x');
    const auto expanding = [](unsigned id) {
        return frame(1, end_headers, id + 2, hex("82 86 84") + std::string(20, '\xBE'));
    };
    send(frame(1, end_headers, 1, hex("82 86 84") + entry));
    EXPECT_EQ(send(for_streams(40, expanding)), Verdict::forward);
    EXPECT_GT(sensor.hits(Limit::decompressed), 0U);
    EXPECT_LT(sensor.peak_memory, 1U << 20);
    EXPECT_EQ(send(headers(101, request("/secret"))), Verdict::rule);
}

TEST_F(Http2Limits, AForgottenStreamCannotGoOn) {
    EXPECT_EQ(send(for_streams(fixed_limit::http2_streams + 2, post)), Verdict::forward);
    EXPECT_EQ(send(data(1, "evil")), Verdict::limit);
}

TEST_F(Http2Limits, AnEndlessHeaderListIsDropped) {
    const auto more = [](unsigned) { return frame(9, 0, 1, literal("x", std::string(99, 'x'))); };
    EXPECT_EQ(send(frame(1, 0, 1) + for_streams(1000, more)), Verdict::limit);
    EXPECT_EQ(sensor.hits(Limit::message_head), 1U);
}

TEST_F(Http2Limits, HeadsThatExpandFromAFewBytesHoldBoundedMemory) {
    send(frame(1, 5, 1, hex("8284") + literal("x", std::string(4000, 'x'), true)));
    const auto bomb = [](unsigned id) {
        return frame(1, 5, id + 2, hex("8284") + std::string(16, entry(0)[0]));
    };
    EXPECT_EQ(send(for_streams(2000, bomb)), Verdict::forward);
    EXPECT_LT(sensor.peak_memory, 4 * fixed_limit::http2_head_bytes);
}

TEST_F(Http2Limits, ATableThatGrowsTooLargeIsDropped) {
    send(frame(1, 5, 1, integer(1U << 30, 5, 0x20) + hex("8284")));
    const auto grow = [](unsigned id) {
        return frame(1, 5, id + 2, hex("8284") + literal("x", std::string(9000, 'x'), true));
    };
    EXPECT_EQ(send(for_streams(100, grow)), Verdict::forward);
    EXPECT_EQ(send(for_streams(30, grow)), Verdict::limit);
}

TEST_F(Http2Limits, ABlockThatDoesNotDecodeIsDropped) {
    EXPECT_EQ(send(frame(1, 5, 1, hex("82") + entry(5))), Verdict::limit);
}

TEST(Http2Gaps, ParsingGoesOnAtTheNextFrame) {
    Sensor sensor(R"(alert http (http_uri; content:"/secret"; sid:1;))");
    Connection connection;
    connection.open(sensor);
    sensor.send(connection.client(start));
    connection.client(frame(1, 5, 1, hex("8284") + literal("x", "lost", true)));
    sensor.send(connection.client(
        frame(1, 5, 3, hex("82") + entry(0) + literal(":path", "/secret", true))));
    sensor.send(connection.client(frame(1, 5, 5, hex("82") + entry(1) + entry(0))));
    sensor.finish();
    EXPECT_EQ(sensor.sids(), (Sids{1, 1}));
    EXPECT_EQ(sensor.counters().limit_total(), 0U);
}

TEST(Http2Gaps, AConnectionThatIsPickedUpIsNotDropped) {
    Sensor sensor(R"(block http (flow:to_client; file_data; content:"evil"; sid:1;))",
                  {.is_inline = true});
    Connection connection;
    const std::string answer = frame(1, end_headers, 7, hex("88") + entry(300));
    EXPECT_EQ(sensor.send(connection.server(settings + answer)), Verdict::forward);
    EXPECT_EQ(sensor.hits(Limit::message_head), 1U);
    EXPECT_EQ(sensor.send(connection.client(frame(1, 5, 9, entry(3)))), Verdict::forward);
}

TEST(Http2Gaps, AnUpgradeIsFollowedFromTheClientAlone) {
    Sensor sensor(R"(block http (http_uri; content:"/secret"; sid:1;))", {.is_inline = true});
    Connection connection;
    const auto handshake = connection.handshake();
    sensor.send(handshake.front());
    sensor.send(handshake.back());
    sensor.send(connection.client(upgrade_request("/")));
    sensor.send(connection.client(start + headers(3, request("/")) + data(3, "\nlong line")));
    for (int count = 0; count < 60; ++count)
        ASSERT_EQ(sensor.send(connection.client(data(3, std::string(1400, 'x')))),
                  Verdict::forward);
    EXPECT_EQ(sensor.send(connection.client(get(5, "/secret"))), Verdict::rule);
}

TEST(Http2Gaps, AGapWithinDataLosesOnlyThat) {
    Sensor sensor(R"(alert http (http_uri; content:"/up"; http_raw_body; content:"evil"; sid:1;))");
    Connection connection;
    connection.open(sensor);
    const std::string body = data(1, "one, two, evil");
    sensor.send(connection.client(start + headers(1, request("/up")) + body.substr(0, 12)));
    connection.client(body.substr(12, 4));
    sensor.send(connection.client(body.substr(16)));
    sensor.finish();
    EXPECT_EQ(sensor.sids(), Sids{1});
}

}  // namespace
}  // namespace fyke::testing::h2

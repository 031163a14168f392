// Ordinary traffic that is longer than a parser keeps. It crosses, and is inspected to its end.
#include <gtest/gtest.h>

#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

std::string copies(std::size_t count, const std::string& text) {
    std::string all;
    while (count-- > 0) all += text;
    return all;
}

struct Crossing {
    Sids sids;
    bool is_dropped = false;
    bool operator==(const Crossing&) const = default;
};

const Crossing inspected{{1}};

Crossing cross(const std::string& options, const Dialogue& dialogue, std::uint16_t port = 80) {
    const std::string rule = " tcp any any -> any any (" + options;
    Sensor sensor("alert" + rule + "sid:1;)\nblock" + rule + R"(content:"never sent"; sid:2;)
                  block tcp any any -> any any (content:"never sent"; sid:3;))",
                  {.is_inline = true});
    play_dialogue(sensor, dialogue, 1400, port);
    return {sensor.sids(), sensor.counters().dropped() > 0};
}

const std::string in_file = R"(file_data; content:"evil evil";)";
const std::string zipped_end = "Content-Encoding: gzip\r\n\r\n" + deflated(copies(9, "evil "));

TEST(LargeMessages, MailNeedsNoHead) {
    const auto mail = [](const std::string& text) {
        return cross(in_file, {"", "220 mx ESMTP\r\n", "DATA\r\n", "354 go\r\n", text + ".\r\n"},
                     25);
    };
    const std::string output = copies(4000, "cron output, one line\r\n");
    EXPECT_EQ(mail("evil evil\r\n"), inspected);
    EXPECT_EQ(mail("Subject: x\r\n" + output + "evil evil\r\n"), inspected);
    for (const std::string& padding : {output, copies(9000, "To: a@b.c\r\n")})
        EXPECT_EQ(mail(padding + "Content-Transfer-Encoding:\r\n base64\r\n\r\nZXZpbCBldmls\r\n"),
                  inspected);
    EXPECT_EQ(mail("Subject: evil evil\r\n\r\ntext\r\n"), Crossing{});
    EXPECT_TRUE(mail("Content-Type: a/b;\r\n" + copies(9000, " name=value;\r\n")).is_dropped);

    const std::string part = std::string(100'000, 'A') + "evil evil";
    EXPECT_EQ(
        cross(in_file,
              {"", "* OK imap\r\n", "a FETCH 1 BODY[2]\r\n",
               "* 1 FETCH (BODY[2] {" + std::to_string(part.size()) + "}\r\n" + part + ")\r\n"},
              143),
        inspected);
}

TEST(LargeMessages, ASipBodyIsNoPartOfItsHead) {
    const auto notify = [](const std::string& body) {
        return cross(R"(sip_body; content:"evil";)",
                     {"NOTIFY sip:a@b SIP/2.0\r\nContent-Length: " + std::to_string(body.size()) +
                      "\r\n\r\n" + body},
                     5060);
    };
    EXPECT_EQ(notify(std::string(90'000, '.') + "evil"), inspected);
    EXPECT_TRUE(notify(std::string(fixed_limit::sip_body, '.') + "evil").is_dropped);
}

TEST(LargeMessages, DeepPipelinesKeepTheirPlace) {
    EXPECT_EQ(cross(R"(flow:to_client; http_uri; content:"/last";)" + in_file,
                    {copies(1000, http_get("/")) + http_get("/last"),
                     copies(1000, http_ok("x")) + http_ok("evil evil")}),
              inspected);
    EXPECT_EQ(cross(in_file,
                    {"", "+OK pop\r\n", copies(5000, "DELE 1\r\n") + "RETR 2\r\n",
                     copies(5001, "+OK\r\n") + "\r\nevil evil\r\n.\r\n"},
                    110),
              inspected);
}

TEST(LargeMessages, AnotherProtocolsGetPilesUpNothing) {
    Dialogue redis;
    for (int i = 0; i < 100; ++i)
        redis.insert(redis.end(), {copies(50, "GET key\r\n"), copies(50, "$1\r\na\r\n")});
    EXPECT_EQ(cross(in_file, redis, 6379), Crossing{});
}

TEST(LargeMessages, AStreamIsNoHead) {
    const std::string fixes = copies(5000, "$GPGGA,123519,4807.038,N,01131.000,E*47\r\n");
    const std::string log = copies(5000, "12:30:01 \"GET / HTTP/1.1\" 200 12\n");
    for (const std::string& stream :
         {"HTTP/1.0 200 OK\r\n" + fixes,
          "HTTP/1.0 200 OK\r\n" + std::string(200'000, '\xD3') + "\n",
          "$GPTXT,over HTTP/1.1\r\n" + fixes, log, "ICY 200 OK\r\n" + log,
          "ICY 200 OK\r\nX: " + std::string(70'000, 'a') + "\r\n",
          "ICY 200 " + std::string(70'000, 'K') + "\r\n"})
        for (const std::string& end : {std::string("evil evil"), zipped_end})
            EXPECT_EQ(cross(in_file, {http_get("/"), stream + end}), inspected)
                << stream.substr(0, 30);
}

TEST(LargeMessages, APaddedResponseGainsNothing) {
    const std::string junk = copies(9000, "no header\r\n");
    EXPECT_EQ(cross(R"(http_header; content:"A: a"; content:"B: b";)",
                    {http_get("/"), http_ok("", junk + "A: a\r\n" + junk + "B: b\r\n")}),
              inspected);
    for (const std::string& padding :
         {copies(9000, "X: header\r\n"), "X: " + std::string(70'000, 'a') + "\r\n",
          "X: a\r\n " + std::string(70'000, 'a') + "\r\n"})
        for (const char* start : {"", "x"})
            EXPECT_TRUE(cross(in_file, {http_get("/"), start + http_ok("", padding)}).is_dropped);
}

TEST(LargeMessages, WhatRepeatsItselfMayBeCompressedVeryWell) {
    for (const std::string& text :
         {std::string(10 << 20, '\0'), copies(300'000, R"({"id":0,"value":null,"ok":false},)")})
        EXPECT_EQ(
            cross(in_file, {http_get("/"), http_ok(deflated(deflated(text + "evil evil" + text)),
                                                   "Content-Encoding: gzip, gzip\r\n")}),
            inspected);
}

}  // namespace
}  // namespace fyke::testing

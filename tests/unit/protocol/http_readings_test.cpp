// HTTP that applications read in different ways.
#include <gtest/gtest.h>

#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using namespace std::string_literals;

Sids finds(const std::string& options, const Dialogue& dialogue) {
    return sids_for_any_cut("alert http (" + options + " sid:1;)", dialogue);
}

std::uint64_t drops(const Dialogue& dialogue, std::size_t size = 1400) {
    Sensor sensor(R"(block http (http_uri; content:"/never"; sid:1;)
                     block http (file_data; content:"never sent"; sid:2;))",
                  {.is_inline = true});
    play_dialogue(sensor, dialogue, size, 80);
    return sensor.counters().dropped();
}

TEST(HttpReadings, EveryNumberOfDecodingsIsInspected) {
    for (const char* target :
         {"/x?q=%25admin", "/%25admin", "/%2561dmin", "/%252561dmin", "/%2525admin",
          "/%25252525252561dmin", "%61dmin", "http://h/%25admin", "/admin?%25admin"}) {
        EXPECT_EQ(finds(R"(http_uri; content:"admin";)", {http_get(target)}), Sids{1}) << target;
        EXPECT_EQ(drops({http_get(target)}), 0) << target;
    }
    EXPECT_EQ(finds(R"(http_uri:path; content:"/b",depth 2;)", {http_get("/a/%25252e%25252e/b")}),
              Sids{1});
    EXPECT_EQ(finds(R"(http_uri; content:"1+1 |e2 82 ac|";)", {http_get("/?1%2b1+%e2%82%ac")}),
              Sids{1});
}

TEST(HttpReadings, OtherBuffersAreDecodedOnceToo) {
    const std::string request =
        http_post("a=%25admin&b=%2562ad", "X: %25admin\r\nCookie: c=%25admin\r\n");
    for (const char* buffer :
         {"http_header;", "http_cookie;", "http_client_body;", R"(http_param:"a";)",
          R"(http_cookie; content:"c="; http_client_body;)"})
        EXPECT_EQ(finds(buffer + R"(content:"admin";)"s, {request}), Sids{1}) << buffer;
    for (const char* content : {R"(content:"bad";)", R"(content:"a=";)", R"(content:"&b=";)"})
        EXPECT_EQ(finds("http_client_body;"s + content, {request + request}), (Sids{1, 1}));
    EXPECT_EQ(finds(R"(http_uri; content:"admin"; http_client_body; content:"late";)",
                    {"POST /%25admin HTTP/1.1\r\nContent-Length: 9\r\n\r\n.....late"}),
              Sids{1});
}

TEST(HttpReadings, ARuleThatLooksForAnEscapeMeansWhatTwoDecodingsLeave) {
    EXPECT_EQ(finds(R"(http_uri; content:"/%00";)", {http_get("/%2500")}), Sids{});
    EXPECT_EQ(finds(R"(http_uri; content:"/%00";)", {http_get("/%252500")}), Sids{1});
    EXPECT_EQ(finds(R"(http_uri; content:"%admin";)", {http_get("/%25admin")}), Sids{1});
}

TEST(HttpReadings, AnOddReadingDoesNotLetARequestPass) {
    EXPECT_EQ(sids_for_any_cut(R"(pass http (http_uri; content:"admin"; sid:1;)
                                  alert http (http_uri; content:"/bad"; sid:2;))",
                               {http_get("/bad?%25admin")}),
              Sids{2});
}

std::string widened(std::u32string_view text, int width, bool is_big) {
    std::string bytes;
    for (const char32_t code : text) bytes += is_big ? big(code, width) : little(code, width);
    return bytes;
}

TEST(HttpReadings, WideTextIsDecoded) {
    const auto answer = [](const std::string& body, const std::string& charset) {
        return Dialogue{http_get("/"), http_ok(body, "Content-Type: text/html" + charset + "\r\n")};
    };
    const std::string evil = R"(file_data; content:"evil |e2 82 ac|",depth 8;)";
    for (const int width : {2, 4})
        for (const bool is_big : {false, true}) {
            const std::string label = ";charset=utf-" + std::to_string(8 * width);
            const std::string text = widened(U"evil \u20ac", width, is_big);
            for (const std::string& charset : {label, label + (is_big ? "BE" : "LE")})
                EXPECT_EQ(finds(evil, answer(text, charset)), Sids{1}) << charset;
            for (const std::string& charset : {label, label + "le", ";charset=utf-8"s, ""s})
                EXPECT_EQ(finds(evil, answer(widened(U"\ufeff", width, is_big) + text, charset)),
                          Sids{1});
        }
    const std::string word = R"(file_data; content:"evil";)";
    EXPECT_EQ(finds(word, answer(widened(U"\u0165vil", 2, false), ";charset=utf-16le")), Sids{});
    EXPECT_EQ(finds(word, answer(hex("00d8") + widened(U"evil", 2, false), ";charset=utf-16le")),
              Sids{1});
    EXPECT_EQ(finds(word, answer("plain evil", ";charset=utf-16")), Sids{1});
}

TEST(HttpReadings, APlainContentSeesTheHeadWhileAnotherSeesTheBody) {
    const std::string request = http_post("a=1&level=9", "X-Kind: note\r\n");
    for (const char* options :
         {R"(content:"X-Kind|3a| note"; content:"level=9"; http_client_body;)",
          R"(content:"POST /"; depth:6; content:"level=9"; http_client_body;)",
          R"(content:"X-Kind"; content:"|0d 0a|a=1"; distance:0; content:"9"; http_client_body;)",
          R"(content:"POST"; nocase; http_method; content:"X-Kind"; content:"level=9";)",
          R"(content:"a=1"; depth:3; content:"level=9"; http_client_body;)"})
        EXPECT_EQ(sids_for_any_cut("alert tcp any any -> any 80 ("s + options + " sid:1;)",
                                   {request + http_post("level=8")}),
                  Sids{1})
            << options;
    EXPECT_EQ(
        sids_for_any_cut(
            R"(alert tcp any 80 -> any any (content:"Server|3a| odd"; nocase; file_data; content:"MZ"; depth:2; sid:1;))",
            {http_get("/"), http_ok(deflated("MZ"), "Server: odd\r\nContent-Encoding: gzip\r\n")}),
        Sids{1});
}

TEST(HttpReadings, AnAnswerWithNoStatusLineCrosses) {
    const std::string stream(200'000, '\xD3');
    for (const char* start :
         {"ICY 200 OK\r\nicy-name: a\r\n\r\n", "ICY 200 OK\r\n", "SOURCETABLE 200 OK\r\n\r\n", ""})
        EXPECT_EQ(drops({http_get("/"), start + stream}), 0) << start;
}

TEST(HttpReadings, AndIsInspectedAsEachKindOfClientReadsIt) {
    const std::string zipped = "Content-Encoding: gzip\r\n";
    const std::string anchored = R"(file_data; content:"MZ",depth 2;)";
    for (const std::string& answer :
         {"MZ"s, "ICY 200 OK\r\n\r\nMZ"s, "ICY 200 OK\r\n" + zipped + "\r\n" + deflated("MZ"),
          "x" + http_ok(deflated("MZ"), zipped), std::string(999, 'H') + "\n." + http_ok("MZ")})
        EXPECT_EQ(finds(anchored, {http_get("/"), answer}), Sids{1}) << answer;
    EXPECT_EQ(finds(R"(file_data; content:"word";)", {http_get("/"), "ICY 200 OK\r\n\r\nword"}),
              Sids{1});
}

TEST(HttpReadings, LooseLinesCrossUnlessTheyCouldHideAHeader) {
    for (const char* headers : {"A: a\nB: b\r\n", "A: a\r\n b;c=http://d\r\n", "A: a\r\r\n"})
        EXPECT_EQ(drops({http_post("x", headers)}), 0) << headers;
    for (const char* headers : {"A: a\n", "A: a\r\n B: b\r\n", "A: a\rB: b\r\n"})
        EXPECT_EQ(drops({http_post("x", headers)}), 1) << headers;
    EXPECT_EQ(
        drops({http_get("/"), "HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n1\nx\n0\n\n"}, 1), 0);
}

TEST(HttpReadings, LooseLinesAreReadAsAServerUnderstandsThem) {
    for (const char* headers : {"A: evil\r\n bot\r\nB: b\r\n", "A:\r\n\t evil bot\r\nB: b\r\n",
                                "A: evil bot\nB: b\r\n", "A: evil bot\r\r\nB: b\r\n"})
        for (const char* buffer : {"http_header;", "http_raw_header;"})
            EXPECT_EQ(finds(buffer + R"(content:"A: evil bot|0d 0a|";)"s, {http_get("/", headers)}),
                      Sids{1})
                << headers;
    EXPECT_EQ(finds(R"(http_cookie; content:"a b";)", {http_get("/", "Cookie: a\r\n  b\r\n")}),
              Sids{1});
}

TEST(HttpReadings, ALooseEndOfAHeadCrossesUnlessHeadersFollow) {
    const std::string start = "GET / HTTP/1.1\r\nHost: h";
    for (const std::size_t size : {1U, 1400U}) {
        for (const char* end : {"\n\n", "\r\n\n", "\n\r\n", "\r\n\r\r\n"}) {
            EXPECT_EQ(drops({start + end + http_get("/")}, size), 0) << end;
            EXPECT_GT(drops({start + end + "junk\r\nA: a\r\n\r\n"}, size), 0) << end;
            EXPECT_GT(drops({start + "\r\nContent-Length: 4\r\nB: b" + end + "A: a"}, size), 0);
        }
        EXPECT_EQ(drops({start + "\r\n \r\n\r\n"}, size), 0);
        EXPECT_GT(drops({start + "\r\n \r\n" + http_get("/")}, size), 0);
    }
}

TEST(HttpReadings, AnOddStatusLineHidesNoBody) {
    const std::string zipped = "Content-Encoding: gzip\r\n";
    const std::string rule = R"(file_data; content:"word word";)";
    const std::string body = deflated("word word word word");
    EXPECT_EQ(finds(R"(http_uri; content:"/a";)" + rule,
                    {http_get("/a"), "ICY 200 OK\r\n\r\n" + http_ok(body, zipped)}),
              Sids{1});
    EXPECT_EQ(finds(rule, {http_get("/"),
                           "ICY 200 " + std::string(90, 'K') + "\r\n" + zipped + "\r\n" + body}),
              Sids{1});
    EXPECT_EQ(finds(R"(flow:to_client; http_uri; content:"/a";)",
                    {http_get("/a"), "ICY 200 OK\r\nA: a\r\n\r\n" + http_ok("")}),
              Sids{1});
}

Dialogue labelled(const std::string& body, const std::string& charset) {
    return {http_get("/"), http_ok(body, "Content-Type: text/html; charset=" + charset + "\r\n")};
}

TEST(HttpReadings, WideTextIsReadInEachEncodingThatItMayHave) {
    const std::string evil = widened(U"evil", 2, false);
    for (const Dialogue& dialogue :
         {labelled(hex("0001") + evil, "utf-16"), labelled(hex("fffe 0000") + evil, "utf-16le"),
          labelled(hex("feff") + evil, "utf-16le"),
          labelled(widened(U"\u65e5evil", 2, true), "utf-16")})
        EXPECT_EQ(finds(R"(file_data; content:"evil";)", dialogue), Sids{1}) << dialogue[1];
    EXPECT_EQ(finds(R"(http_client_body; content:"evil";)", {http_post(hex("fffe") + evil)}),
              Sids{1});
}

TEST(HttpReadings, WhatARuleNegatesCountsInAnyReading) {
    for (const std::string negation : {R"(content:!"my file";)", R"(pcre:!"/my\sfile/";)"}) {
        const std::string uri = R"(http_uri; content:"admin";)" + negation;
        EXPECT_EQ(finds(uri, {http_get("/admin/my%2520file")}), Sids{});
        EXPECT_EQ(finds(uri, {http_get("/admin/my+file")}), Sids{});
        EXPECT_EQ(finds(uri, {http_get("/%25admin")}), Sids{1});
        const std::string form = R"(http_client_body; content:"admin";)" + negation;
        EXPECT_EQ(finds(form, {http_post("admin=my%2520file")}), Sids{});
        EXPECT_EQ(finds(form, {http_post("a=%25admin")}), Sids{1});
        const std::string file = "flow:to_client; file_data;" + negation;
        EXPECT_EQ(finds(file, labelled(widened(U"my file.", 2, false), "utf-16")), Sids{});
        EXPECT_EQ(finds(file, labelled(widened(U"another", 2, false), "utf-16")), Sids{1});
    }
}

TEST(HttpReadings, DecodingDestroysNothingThatAnApplicationReads) {
    EXPECT_EQ(finds(R"(http_raw_uri; content:"%2e"; http_uri; content:"admin";)",
                    {http_get("/%2e/%25admin")}),
              Sids{1});
    EXPECT_EQ(finds(R"(http_header; content:"admin";)", {http_get("/", "A: 100%admin\r\n")}),
              Sids{1});
    EXPECT_EQ(finds(R"(http_uri; content:"/c++/";)", {http_get("/c++/a")}), Sids{1});
    for (const char* body : {"a=%252561dmin", "a=%25252561dmin", "a=admi%25256e"})
        EXPECT_EQ(finds(R"(http_client_body; content:"a=admin";)", {http_post(body)}), Sids{1});
}

TEST(HttpReadings, APlainContentSeesTheHeadOfAFileWithinTheBody) {
    const std::string rule =
        R"(alert tcp any any -> any any (content:"X-Kind|3a| note"; nocase; file_data; content:"evil"; sid:1;))";
    for (const std::string kind : {"note", "other"}) {
        const std::string header = "X-Kind: " + kind + "\r\n";
        const Sids expected = kind == "note" ? Sids{1} : Sids{};
        EXPECT_EQ(sids_for_any_cut(
                      rule, {http_get("/"), http_ok(widened(U"\ufeffevil", 2, true), header)}),
                  expected);
        EXPECT_EQ(sids_for_any_cut(
                      rule, {http_post("--b\r\n\r\nevil\r\n--b--\r\n",
                                       header + "Content-Type: multipart/x; boundary=b\r\n")}),
                  expected);
    }
}

}  // namespace
}  // namespace fyke::testing

// Suricata's HTTP buffers.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <map>

#include "tests/support/http2.h"
#include "tests/support/keyword_examples.h"
#include "tests/support/sensor.h"

namespace fyke::testing::suricata_http {
namespace {

using Texts = std::map<std::string, std::string>;

std::string rule(const std::string& options, std::size_t sid = 1,
                 const std::string& service = "http") {
    return fmt::format("alert {} any any -> any any ({} sid:{};)\n", service, options, sid);
}

std::string exactly(const std::string& buffer, const std::string& text) {
    std::string digits;
    for (const std::uint8_t byte : as_bytes(text)) digits += fmt::format("{:02x} ", byte);
    return fmt::format("{}; content:\"|{}|\"; bsize:{};", buffer, digits, text.size());
}

void expect_buffers(const Dialogue& dialogue, const Texts& buffers) {
    for (const auto& [buffer, text] : buffers)
        EXPECT_EQ(sids_for_any_cut(rule(exactly(buffer, text)), dialogue), Sids{1})
            << buffer << " in " << dialogue[0];
}

const std::string request =
    "POST /a/%62?c HTTP/1.1\r\nHost: Example.COM:81\r\nuser-agent:  u \r\nCookie: a=1\r\n"
    "Accept: x\r\nReferer: r\r\nACCEPT: y\r\nAccept-Encoding: br\r\nAccept-Language: en,\r\n de\r\n"
    "Content-Length: 5\r\n\r\nb=%41";
const std::string response =
    "HTTP/1.0 404 Not Found\r\nServer: s\r\nSet-Cookie: b=2\r\nLocation: /l\r\n"
    "Connection: close\r\nContent-Type: t\r\nContent-Length: 2\r\n\r\nno";

TEST(SuricataHttp, HeadersAfterALineWithoutAVersionAreTheRequests) {
    const std::string rules = rule(R"(http.uri; content:"/a";)") +
                              rule(R"(http.uri; content:"/a"; http.user_agent; content:"u";)", 2);
    EXPECT_EQ(sids_for_any_cut(rules, {"GET /a\r\nUser-Agent: u\r\n\r\n"}), (Sids{1, 2}));
    EXPECT_EQ(sids_for_any_cut(rules, {"GET /a\r\nGET /a\r\n"}), (Sids{1, 1}));
    EXPECT_EQ(sids_for_any_cut(R"(alert http (http_header; content:"u"; sid:1;))",
                               {"GET /a\r\nUser-Agent: u\r\n\r\n"}),
              Sids{});
}

TEST(SuricataHttp, ThePayloadsOffsetsCountFromTheHead) {
    const std::string head = "POST /a HTTP/1.1\r\nContent-Length: 4\r\n\r\n";
    const std::string rules = rule(R"(content:"mark"; depth:4; http.uri; content:"/a";)") +
                              rule(R"(content:"mark"; depth:50; http.uri; content:"/a";)", 2);
    EXPECT_EQ(sids_for_any_cut(rules, {head + "mark"}), Sids{2});
}

TEST(SuricataHttp, AContentMaySpanTheEndOfTheHead) {
    const std::string rules =
        rule(R"(content:"4|0d 0a 0d 0a|mark"; fast_pattern; http.method; content:"POST";)") +
        rule(R"(pcre:"/th: 4\r\n\r\nmark/"; http.method; content:"POST";)", 2);
    EXPECT_EQ(sids_for_any_cut(rules, {"POST / HTTP/1.1\r\nContent-Length: 4\r\n\r\nmark"}),
              (Sids{1, 2}));
}

const Texts http1_buffers{
    {"http.uri", "/a/b?c"},
    {"http.uri.raw", "/a/%62?c"},
    {"http.method", "POST"},
    {"http.host", "example.com"},
    {"http.host.raw", "Example.COM:81"},
    {"http.protocol", "HTTP/1.0"},
    {"http.request_line", "POST /a/%62?c HTTP/1.1"},
    {"http.response_line", "HTTP/1.0 404 Not Found"},
    {"http.stat_code", "404"},
    {"http.stat_msg", "Not Found"},
    {"http.header",
     "Host: Example.COM:81\r\nuser-agent: u\r\nAccept: x, y\r\nReferer: r\r\n"
     "Accept-Encoding: br\r\nAccept-Language: en, de\r\nContent-Length: 5\r\n"},
    {"http.header.raw", response.substr(24, response.size() - 26)},
    {"http.header_names",
     "\r\nHost\r\nuser-agent\r\nCookie\r\nAccept\r\nReferer\r\nAccept-Encoding\r\n"
     "Accept-Language\r\nContent-Length\r\n\r\n"},
    {"http.start", response.substr(0, response.size() - 2)},
    {"http.request_header", "Accept: x, y"},
    {"http.response_header", "Set-Cookie: b=2"},
    {"http.cookie", "b=2"},
    {"http.user_agent", "u"},
    {"http.referer", "r"},
    {"http.accept", "x, y"},
    {"http.accept_enc", "br"},
    {"http.accept_lang", "en, de"},
    {"http.connection", "close"},
    {"http.content_type", "t"},
    {"http.content_len", "5"},
    {"http.server", "s"},
    {"http.location", "/l"},
    {"http.request_body", "b=%41"},
    {"http.response_body", "no"}};

const Dialogue http2_exchange{h2::start + h2::headers(1,
                                                      {{":method", "PUT"},
                                                       {":path", "/a/%62"},
                                                       {":authority", "me@Example.COM:81"},
                                                       {"cookie", "a=1"},
                                                       {"accept", " x\r\ny"},
                                                       {"cookie", "b=2"}},
                                                      h2::end_stream),
                              h2::settings + h2::ok(1, "yes", {{"server", "s"}})};

Packets packets_of(const Dialogue& dialogue) {
    Connection connection;
    Packets packets = connection.handshake();
    packets.push_back(connection.client(dialogue[0]));
    packets.push_back(connection.server(dialogue[1]));
    return packets;
}

const KeywordExamples examples([] {
    const Packets other = packets_of({http_get("/"), http_ok("")});
    std::vector<Example> all;
    for (const auto& [buffer, text] : http1_buffers)
        all.push_back({exactly(buffer, text), packets_of({request, response}), other});
    all.push_back({exactly("http2.header_name", ":path"), packets_of(http2_exchange), other});
    all.push_back({exactly("http2.header", "cookie: b=2"), packets_of(http2_exchange), other});
    return all;
});

TEST(SuricataHttp, HasEachBufferOverHttp1) { expect_buffers({request, response}, http1_buffers); }

TEST(SuricataHttp, HasHeadersAsTheyWereSentOverHttp2) {
    const std::string pseudo = ":method: PUT\r\n:path: /a/%62\r\n:authority: me@Example.COM:81\r\n";
    expect_buffers(http2_exchange, {{"http.uri", "/a/%62"},
                                    {"http.method", "PUT"},
                                    {"http.host", "example.com"},
                                    {"http.host.raw", "me@Example.COM:81"},
                                    {"http.request_line", "PUT /a/%62 HTTP/2\r\n"},
                                    {"http.response_line", "HTTP/2 200\r\n"},
                                    {"flow:to_server; http.protocol", "HTTP/2"},
                                    {"http.header", pseudo + "accept: x\r\ny\r\n"},
                                    {"http.header.raw",
                                     pseudo + "cookie: a=1\r\naccept:  x\r\ny\r\ncookie: b=2\r\n"},
                                    {"http.header_names", "\r\n:status\r\nserver\r\n\r\n"},
                                    {"http.cookie", "a=1, b=2"},
                                    {"http.response_header", ":status: 200"},
                                    {"http.response_body", "yes"}});
}

TEST(SuricataHttp, NormalisesUris) {
    const Texts cases{{"/a//b/./c/../d", "/a/b/d"},
                      {"/../../a", "/a"},
                      {"/a/b/..", "/a"},
                      {"../a/./", "a"},
                      {"/a\\..%5cb%2fc", "/b/c"},
                      {"/%2541+%zz%4", "/%41+%zz%4"},
                      {"/a?b=%2541+/../\\%u0041#%43", "/a?b=%41+/../\\%u0041#C"},
                      {"/%u0041%uff42%u0107%u4e00%u00", "/Abc?%u00"},
                      {"/%c0%afa%c3%a9%ff%c3b%e2%82", "//a\xE9??b"},
                      {"http://u@h:1/a/../b", "/b"},
                      {"*", "*"}};
    for (const auto& [target, expected] : cases)
        expect_buffers({http_get(target)}, {{"http.uri", expected}});
}

TEST(SuricataHttp, AlsoReadsAUriAsServersDo) {
    expect_buffers({http_get("/a %62")}, {{"http.uri", "/a"}, {"http.protocol", "%62 HTTP/1.1"}});
    expect_buffers({http_get("/a %62")}, {{"http.uri", "/a b"}});
    expect_buffers({http_get("/a b")}, {{"http.uri.raw", "/a b"}});
    expect_buffers(http2_exchange, {{"http.uri", "/a/b"}});
}

TEST(SuricataHttp, TakesTheHostFromTheRequestLineFirst) {
    expect_buffers({http_get("http://u:p@%41b.:8/")},
                   {{"http.host", "ab"}, {"http.host.raw", "ab"}});
    expect_buffers({"CONNECT Ab:443 HTTP/1.1\r\nHost: h\r\n\r\n"}, {{"http.host", "ab"}});
    expect_buffers({"GET / HTTP/1.1\r\nHost: [::A]:8\r\n\r\n"}, {{"http.host", "[::a]"}});
}

TEST(SuricataHttp, ListsOddHeaders) {
    expect_buffers({"GET / HTTP/1.1\nA :1\nodd\nContent-Length: 0\nB:\ncontent-length: 0\n\n"},
                   {{"http.header", "A: 1\r\n: odd\r\nContent-Length: 0\r\nB: \r\n"}});
}

const std::string chunked = "Transfer-Encoding: chunked\r\nA: 1\r\n\r\n";
const std::string trailed_body = "1\r\nb\r\n0\r\nX-T: y\r\nA: 2\r\n\r\n";
const Dialogue trailed_request{"POST /a HTTP/1.1\r\n" + chunked + trailed_body};
const Dialogue trailed_response{"GET /a HTTP/1.1\r\n\r\n",
                                "HTTP/1.1 200 OK\r\n" + chunked + trailed_body};
const Dialogue trailed_http2{
    h2::start + h2::headers(1, h2::request("/a", {{"a", "1"}}, "POST")) + h2::data(1, "b") +
        h2::headers(1, {{"x-t", "y"}}, h2::end_stream),
    h2::settings + h2::headers(1, h2::response()) + h2::headers(1, {{"x-u", "z"}}, h2::end_stream)};

TEST(SuricataHttp, TrailersJoinTheHeaders) {
    const Texts buffers{{"http.header", "Transfer-Encoding: chunked\r\nA: 1, 2\r\nX-T: y\r\n"},
                        {"http.header.raw", chunked + "X-T: y\r\nA: 2\r\n\r\n"},
                        {"http.header_names", "\r\nTransfer-Encoding\r\nA\r\nX-T\r\n\r\n"}};
    expect_buffers(trailed_request, buffers);
    expect_buffers(trailed_response, buffers);
    expect_buffers(trailed_request, {{"http.request_header", "X-T: y"}});
    expect_buffers(trailed_response, {{"http.response_header", "X-T: y"}});
    expect_buffers(trailed_http2, {{"http.header", ":status: 200\r\nx-u: z\r\n"},
                                   {"http.header.raw", ":status: 200\r\nx-u: z\r\n"},
                                   {"http.header_names", "\r\n:status\r\nx-u\r\n\r\n"},
                                   {"http.request_header", "x-t: y"},
                                   {"http2.header_name", "x-t"}});
}

TEST(SuricataHttp, TrailersMakeNoRuleAlertTwice) {
    const std::string rules =
        rule(R"(http.header; content:"a: 1"; nocase;)") + rule(R"(http.uri; content:"/a";)", 2) +
        rule(R"(http.uri; content:"/a"; http.request_body; content:"b";)", 3) +
        rule(R"(http.uri; content:"/a"; http.header; content:"x-t"; nocase;)", 4);
    EXPECT_EQ(sids_for_any_cut(rules, trailed_request), (Sids{1, 2, 3, 4}));
    EXPECT_EQ(sids_for_any_cut(rules, trailed_http2), (Sids{1, 2, 3, 4}));
}

TEST(SuricataHttp, ATrailerDoesNotChangeTheHost) {
    const std::string rules =
        rule(R"(http.host; content:"other";)") + rule(R"(http.header; content:"other";)", 2);
    EXPECT_EQ(sids_for_any_cut(
                  rules, {"POST / HTTP/1.1\r\nHost: h\r\n" + chunked + "0\r\nHost: other\r\n\r\n"}),
              Sids{2});
}

TEST(SuricataHttp, SnortsRulesKeepTrailersApart) {
    Sensor sensor(rule(R"(http.header; content:"X-T";)") + R"(
        alert http (http_header; content:"X-T"; sid:2;)
        alert http (http_header; content:"A: 1"; sid:3;)
        alert http (http_trailer; content:"X-T"; sid:4;))");
    play_dialogue(sensor, trailed_request, 1400, 80);
    EXPECT_TRUE(std::ranges::is_permutation(sensor.sids(), Sids{1, 3, 4}));
}

TEST(SuricataHttp, KnowsTheOlderNames) {
    const std::string rules =
        rule(R"(content:"example.com"; http_host; content:"/a/b"; http_uri;)") +
        rule(R"(content:"%41"; http_client_body; http_accept; content:"x";)", 2) +
        rule(R"(content:"no"; http_server_body;)", 3);
    EXPECT_EQ(sids_for_any_cut(rules, {request, response}), (Sids{1, 2, 3}));
}

TEST(SuricataHttp, ARuleMayNameOneVersion) {
    const std::string options = R"(http.uri; content:"/a/";)";
    const std::string rules = rule(options) + rule(options, 2, "http1") + rule(options, 3, "http2");
    EXPECT_EQ(sids_for_any_cut(rules, {request, response}), (Sids{1, 2}));
    EXPECT_EQ(sids_for_any_cut(rules, http2_exchange), (Sids{1, 3}));
}

}  // namespace
}  // namespace fyke::testing::suricata_http

#include <gtest/gtest.h>

#include <map>

#include "engine/protocol/http/percent_decoder.h"
#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using namespace std::string_literals;

std::string http_rule(const std::string& options, int sid = 1) {
    return "alert http (" + options + " sid:" + std::to_string(sid) + ";)\n";
}

// Fires if the buffer is exactly `text`.
std::string is(const std::string& buffer, const std::string& text, int sid = 1) {
    return http_rule(
        buffer + "; content:\"" + text + "\"; bufferlen:" + std::to_string(text.size()) + ";", sid);
}

const std::string chunked = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";

TEST(PercentDecoder, DecodesAsSnortDoes) {
    const std::map<std::string, std::string> cases{
        {"%41%2f", "A/"},   {"%2541", "A"},        {"%252541", "%41"}, {"%c0%af", "/"},
        {"%e0%80%af", "/"}, {"%e2%82%ac", "\xFF"}, {"%c3x", "\xC3x"},  {"\xC0\xAF", "\xC0\xAF"},
        {"100%", "100%"},   {"%4", "%4"},          {"%zz", "%zz"},     {"%%41", "A"},
        {"%4%31", "A"}};
    for (const auto& [text, expected] : cases) {
        std::vector<std::uint8_t> out(text.size());
        out.resize(
            static_cast<std::size_t>(percent_decode(as_bytes(text), out.data()) - out.data()));
        EXPECT_EQ(as_text(out), expected) << text;
    }
}

TEST(Http, NormalisesUris) {
    const std::map<std::string, std::string> cases{{"/a//b/./c/../d", "/a/b/d"},
                                                   {"/../../a", "/a"},
                                                   {"/a/b/..", "/a/"},
                                                   {"/a/.", "/a/"},
                                                   {"/a\\..\\b", "/b"},
                                                   {"/a/%2e%2e/b?c/../d+e", "/b?c/../d e"},
                                                   {"http://h:1/a/../b#c", "/b#c"},
                                                   {"http://h?%61=/", "/?a=/"},
                                                   {"/a b", "/a b"},
                                                   {"*", "*"},
                                                   {"a/../b", "a/../b"}};
    for (const auto& [target, expected] : cases)
        EXPECT_EQ(sids_for_any_cut(is("http_uri", expected), {http_get(target)}, 12345), Sids{1})
            << target;
}

TEST(Http, ReadsLenientlyWrittenRequests) {
    for (const char* request :
         {"\r\n\r\nGET /a HTTP/1.1\r\n\r\n", "GET\t/a  HTTP/1.1 \nX: y\n\n",
          "BREW /a HTTP/1.1\r\n\r\n", "GET /a\r\n", "GET /a HTTP/1.1\r\nCut: sho"})
        EXPECT_EQ(sids_for_any_cut(is("http_uri", "/a"), {request}), Sids{1}) << request;
}

TEST(Http, PairsPipelinedRequestsWithTheirResponses) {
    const std::string rules =
        http_rule(R"(flow:to_client; http_uri; content:"/c"; file_data; content:"three";)") +
        http_rule(R"(http_method; content:"GET";)", 2) + is("file_data", "one", 3);
    const Dialogue dialogue{http_get("/a") + "HEAD /b HTTP/1.1\r\n\r\n" +
                                http_post("GET / HTTP/1.1\r\n\r\n") + http_get("/c"),
                            http_ok("one") + "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n" +
                                "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 304 Same\r\n\r\n" +
                                http_ok("three")};
    EXPECT_EQ(sids_for_any_cut(rules, dialogue), (Sids{1, 2, 2, 3}));
}

TEST(Http, DecodesEveryFramingAndCoding) {
    const std::string body = "the whole body";
    const std::string gzip = deflated(body);
    const std::string brotli = hex("8b0680") + body + hex("03");
    const std::map<std::string, std::string> responses{
        {"counted", http_ok(body)},
        {"until the close", "HTTP/1.0 200 OK\r\n\r\n" + body},
        {"HTTP/0.9", body},
        {"chunked", chunked + "3;x=y\r\nthe\r\n0B \n whole body\r\n0\r\nX: y\r\n\r\n"},
        {"gzip", http_ok(gzip, "Content-Encoding: GZIP\r\n")},
        {"two members",
         http_ok(deflated("the whole") + deflated(" body"), "Content-Encoding: gzip\r\n")},
        {"zlib", http_ok(deflated(body, 15), "Content-Encoding: deflate\r\n")},
        {"bare deflate", http_ok(deflated(body, -15), "Content-Encoding: deflate\r\n")},
        {"brotli", http_ok(brotli, "Content-Encoding: br\r\n")},
        {"zstd", http_ok(hex("28b52ffd 200e 710000") + body, "Content-Encoding: zstd\r\n")},
        {"stacked", http_ok(deflated(brotli), "Content-Encoding: br, gzip\r\n")},
        {"not really gzip", http_ok(body, "Content-Encoding: gzip\r\n")},
        {"UTF-16", http_ok("t\0h\0e\0 \0w\0h\0o\0l\0e\0 \0b\0o\0d\0y\0"s,
                           "Content-Type: text/html; charset=UTF-16LE\r\n")},
    };
    for (const auto& [name, response] : responses)
        EXPECT_EQ(sids_for_any_cut(is("file_data", body), {http_get("/"), response}), Sids{1})
            << name;
}

// The zstd program made these of 200 `ab` and `the whole`, and of ` body` and 200 `cd`.
TEST(Http, UndoesZstdOfSeveralFrames) {
    const std::string frames = hex("28b52ffd00689500005861627468652077686f6c6501008ba90e0b") +
                               hex("28b52ffd00687500003820626f6479636401008ba9ce08");
    const std::string rule =
        http_rule(R"(file_data; content:"abthe whole bodycd"; bufferlen:814;)");
    EXPECT_EQ(
        sids_for_any_cut(rule, {http_get("/"), http_ok(frames, "Content-Encoding: zstd\r\n")}),
        Sids{1});
}

TEST(Http, RawRulesSeeADecodedBodyAndAlertOnce) {
    const std::string rules = R"(alert tcp any any -> any any (content:"secret"; sid:1;)
                                 alert tcp any any -> any any (content:"sec",depth 3; flow:no_stream; sid:2;))";
    for (const std::string& response : {http_ok(".secret"), chunked + "7\r\n.secret\r\n0\r\n\r\n",
                                        http_ok(deflated(".secret"), "Content-Encoding: gzip\r\n")})
        EXPECT_EQ(sids_of(compile_text(rules), {http_get("/"), response}), Sids{1});
}

TEST(Http, ARawRuleSeesBodiesOnAnyPortAndHeadsOnItsOwn) {
    const std::string rules = R"(alert tcp any any -> any 81 (service:http; content:"x"; sid:1;))";
    EXPECT_EQ(sids_for_any_cut(rules, {http_get("/x")}, 80), Sids{});
    for (const std::uint16_t port : {std::uint16_t{80}, std::uint16_t{81}})
        EXPECT_EQ(sids_for_any_cut(rules, {http_post("x")}, port), Sids{1});
    EXPECT_EQ(sids_for_any_cut(rules, {http_get("/x")}, 81), Sids{1});
}

TEST(Http, AnAbsenceWaitsForTheEndOfTheBody) {
    for (const char* absence :
         {R"(content:!"end";)", R"(pcre:!"/e.d/";)", "isdataat:!5,relative;", R"(pcre:"/\.$/R";)",
          R"(pcre:"/^\.(?!.*end)/R";)", "bufferlen:<10;"}) {
        const std::string rules = http_rule(R"(http_client_body; content:"start";)"s + absence);
        EXPECT_EQ(sids_for_any_cut(rules, {http_post("start....%65nd")}), Sids{}) << absence;
        EXPECT_EQ(sids_for_any_cut(rules, {http_post("st%61rt....")}), Sids{1}) << absence;
    }
}

TEST(Http, ALongBodyIsInspectedToItsEnd) {
    const std::string rules = http_rule(
        R"(http_header; content:"X: mark"; file_data; content:"a"; content:"z",distance 10000;)");
    const std::string body = std::string(100'000, '.') + "a" + std::string(10'000, '.') + "z";
    EXPECT_EQ(
        sids_of(compile_text(rules), {http_get("/"), http_ok(body, "X: mark\r\n") + http_ok(body)}),
        Sids{1});
}

TEST(Http, EachPartOfAnUploadIsAFile) {
    const std::string body =
        "--b\r\nContent-Disposition: "
        "form-data\r\n\r\none\r\n--not\r\n--b\r\nContent-Transfer-Encoding: "
        "base64\r\n\r\ndH\r\ndv\r\n--b--\r\n";
    const std::string rules =
        http_rule(R"(file_data; content:"one|0d 0a|--not"; bufferlen:10;)") +
        http_rule(
            R"(http_header; content:"multipart/form-data"; file_data; content:"two",depth 3;)", 2) +
        http_rule(R"(http_client_body; content:"Disposition";)", 3);
    EXPECT_EQ(
        sids_for_any_cut(
            rules, {http_post(body, "Content-Type: multipart/form-data; boundary=\"b\"\r\n")}),
        (Sids{1, 2, 3}));
}

TEST(Http, HandsOverAfterConnectOrAnUpgrade) {
    const std::string rules = "alert tcp any any -> any any (ssl_state:client_hello; sid:1;)\n" +
                              http_rule(R"(file_data; content:"r";)", 2);
    EXPECT_EQ(sids_for_any_cut(rules, {"CONNECT h:443 HTTP/1.1\r\n\r\n", "HTTP/1.1 200 OK\r\n\r\n",
                                       tls_hello(1), tls_hello(2)}),
              Sids{1});
    EXPECT_EQ(sids_for_any_cut(
                  rules, {http_get("/"), "HTTP/1.1 101 Switching\r\n\r\nframes", tls_hello(1)}),
              Sids{1});
}

TEST(Http, FindsItsPlaceAfterAGap) {
    Sensor sensor(is("http_stat_code", "404") + http_rule(R"(file_data; content:"end";)", 2));
    Connection connection;
    connection.open(sensor);
    sensor.send(connection.client(http_get("/") + http_get("/")));
    sensor.send(connection.server("HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\n"));
    connection.server("lost");
    sensor.send(connection.server("endHTTP/1.1 404 No\r\n\r\n"));
    sensor.send(connection.client(""));
    EXPECT_EQ(sensor.sids(), (Sids{1, 2}));
}

TEST(Http, LimitsAreCountedAndFailDecides) {
    const std::map<Limit, std::string> requests{
        {Limit::message_head, http_get("/", "X: " + std::string(2000, '.') + "\r\n")},
        {Limit::decompressed,
         http_post(deflated(std::string(200'000, '.')), "Content-Encoding: gzip\r\n")},
        {Limit::decoding_depth, http_post("x", "Content-Encoding: gzip, gzip, gzip\r\n")}};
    for (const auto& [limit, request] : requests) {
        Sensor sensor(http_rule(R"(file_data; content:"x";)"),
                      {.is_inline = true,
                       .fail = Fail::closed,
                       .limits = {.http_head = 1000, .decompressed = 100'000},
                       .tolerated = bit(Anomaly::http_too_many_codings)});
        const std::string packet = Connection().client(request);
        EXPECT_EQ(sensor.send(packet), Verdict::limit);
        EXPECT_EQ(sensor.send(packet), Verdict::limit);
        EXPECT_EQ(sensor.hits(limit), 1);
    }
}

}  // namespace
}  // namespace fyke::testing

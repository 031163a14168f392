#include "tests/support/http2.h"

#include <gtest/gtest.h>

#include "tests/support/sensor.h"

namespace fyke::testing::h2 {
namespace {

const std::string uri_rule = R"(alert http (http_uri; content:"/secret"; sid:1;))";
const std::string page_rule =
    R"(alert http (flow:to_client; http_uri; content:"/a"; file_data; content:"evil"; sid:2;))";
const std::string both_rules = uri_rule + "\n" + page_rule;

bool fires(const std::string& options, const Dialogue& dialogue,
           const std::string& header = "http") {
    return sids_for_any_cut("alert " + header + " (" + options + " sid:1;)", dialogue) == Sids{1};
}

TEST(Http2, DecodesHuffmanCodesAndTheDynamicTable) {
    // RFC 7541, appendix C.4.
    const Dialogue talk{start + frame(1, 5, 1, hex("828684418cf1e3c2e5f23a6ba0ab90f4ff")) +
                        frame(1, 5, 3, hex("828684be5886a8eb10649cbf"))};
    EXPECT_EQ(sids_for_any_cut(
                  R"(alert http (http_header:field host; content:"www.example.com"; sid:1;)
                     alert http2 (http_header:field cache-control; content:"no-cache"; sid:2;))",
                  talk),
              (Sids{1, 1, 2}));
}

TEST(Http2, FollowsALargerTable) {
    const std::string first = integer(65536, 5, 0x20) + hex("82") +
                              literal(":path", "/secret", true) +
                              literal("x", std::string(9000, 'x'), true);
    EXPECT_EQ(
        sids_for_any_cut(uri_rule, {start, frame(4, 0, 0, hex("0001 00010000")),
                                    frame(1, 5, 1, first) + frame(1, 5, 3, hex("82") + entry(1))}),
        (Sids{1, 1}));
}

TEST(Http2, Snort3RulesSeeWhatSnort3Would) {
    const Dialogue talk{start + get(1, "/a?b", {{"user-agent", "X"}}), settings + ok(1, "page")};
    for (const char* options : {
             R"(http_raw_request; content:"GET http://h/a?b HTTP/1.1"; bufferlen:25;)",
             R"(http_raw_status; content:"HTTP/1.1 200"; bufferlen:12;)",
             R"(flow:to_server; http_version; content:"HTTP/1.1";)",
             R"(flow:to_server; http_version_match:"2.0";)",
             R"(http_raw_uri; content:"/a?b"; bufferlen:4;)",
             R"(http_uri:host; content:"h";)",
             R"(http_header; content:"host: h|0d 0a|user-agent: X";)",
         })
        EXPECT_TRUE(fires(options, talk)) << options;
    EXPECT_FALSE(fires(R"(http_header; content:"User-Agent";)", talk));
    EXPECT_FALSE(fires(R"(http_method; content:"PRI";)", talk));
}

TEST(Http2, Snort2RulesSpellNamesAsInHttp1) {
    const Dialogue talk{start + get(1, "/", {{"user-agent", "a-b: c"}, {"dnt", "1"}})};
    const auto snort2 = [&](const std::string& options) {
        return fires(options, talk, "tcp any any -> any 80");
    };
    EXPECT_TRUE(snort2(R"(content:"User-Agent|3a| a-b: c|0d 0a|DNT"; http_header;)"));
    EXPECT_TRUE(snort2(R"(content:"user-agent|3a| a"; http_raw_header;)"));
    EXPECT_TRUE(snort2(R"(content:"GET"; http_method; pcre:"/^Host: h\r$/Hm";)"));
    EXPECT_TRUE(snort2(R"(content:"GET"; http_method; content:!"Referer"; http_header;)"));
    EXPECT_FALSE(snort2(R"(content:"GET"; http_method; content:!"User-Agent"; http_header;)"));
}

TEST(Http2, RawRulesSeeHeadsAndBodiesOnce) {
    const Dialogue talk{start + get(1, "/secret"), settings + headers(1, response()) +
                                                       data(1, "ev") + data(1, "il and worse", 1)};
    for (const char* options : {R"(content:"GET /secret HTTP/1.1";)", R"(content:"evil";)",
                                R"(content:"evil",depth 4;)", R"(content:"worse";)"})
        EXPECT_TRUE(fires(options, talk, "tcp any any <> any 80")) << options;
}

TEST(Http2, JoinsCookieCrumbs) {
    EXPECT_TRUE(fires(R"(http_cookie; content:"a=1; b=2"; http_num_cookies:2;)",
                      {start + get(1, "/", {{"cookie", "a=1"}, {"x", "y"}, {"cookie", "b=2"}})}));
}

TEST(Http2, KeepsAHostThatDiffersFromTheAuthority) {
    const std::string rule = R"(http_header:field host; content:"h,other";)";
    EXPECT_TRUE(fires(rule, {start + get(1, "/", {{"host", "other"}})}));
    EXPECT_TRUE(fires("http_num_headers:1;", {start + get(1, "/", {{"host", "h"}})}));
}

TEST(Http2, BlanksInAPseudoHeaderHideNothing) {
    EXPECT_EQ(sids_for_any_cut(uri_rule, {start + get(1, "/a HTTP/1.1\r\n\r\n/secret")}), Sids{1});
}

TEST(Http2, StreamsDoNotMix) {
    EXPECT_EQ(sids_for_any_cut(page_rule, {start + get(1, "/a") + get(3, "/b") + get(5, "/a"),
                                           settings + ok(3, "evil") + headers(1, response()) +
                                               headers(5, response()) + data(1, "ev") +
                                               data(5, "il") + data(5, "ev") + data(1, "il")}),
              Sids{2});
}

TEST(Http2, ReadsInterimResponsesAndTrailers) {
    const Dialogue talk{start + get(1, "/a"), settings + headers(1, response({}, "103")) +
                                                  headers(1, response()) + data(1, "evil") +
                                                  headers(1, {{"grpc-status", "7"}}, end_stream)};
    EXPECT_EQ(sids_for_any_cut(page_rule + R"(
        alert http (http_stat_code; content:"103"; sid:3;)
        alert http (http_stat_code; content:"200"; http_trailer:field grpc-status; content:"7"; sid:4;))",
                               talk),
              (Sids{2, 3, 4}));
}

TEST(Http2, APromiseIsTheRequestOfItsStream) {
    EXPECT_EQ(sids_for_any_cut(
                  both_rules, {start + get(1, "/"), settings + promise(1, 2, request("/a/secret")) +
                                                        ok(1, "evil") + ok(2, "evil")}),
              (Sids{1, 2}));
}

TEST(Http2, InspectsWhatCrossesAResetOrAGoaway) {
    EXPECT_EQ(sids_for_any_cut(both_rules, {start + get(1, "/a") + reset(1) +
                                                frame(7, 0, 0, big(0, 8)) + get(3, "/secret"),
                                            settings + ok(1, "evil")}),
              (Sids{1, 2}));
}

TEST(Http2, ASecondHeadDoesNotReplaceTheRequest) {
    EXPECT_EQ(sids_for_any_cut(
                  both_rules, {start + get(1, "/a") + get(1, "/secret"), settings + ok(1, "evil")}),
              (Sids{1, 2}));
}

TEST(Http2, ShowsTheFilesOfAnUpload) {
    const Headers post =
        request("/", {{"content-type", "multipart/form-data; boundary=b"}}, "POST");
    EXPECT_TRUE(fires(
        R"(file_data; content:"MZx",depth 3;)",
        {start + headers(1, post) + data(1, "--b\r\nContent-Disposition: a; filename=f\r\n\r\nM") +
         data(1, "Zx\r\n--b--\r\n", end_stream)},
        "file"));
}

TEST(Http2, TheServerMaySpeakFirst) {
    const std::string first = frame(4, 0, 0, hex("0003 00000080"));
    EXPECT_EQ(sids_for_any_cut(page_rule, {"", first.substr(0, 11), start + get(1, "/a"),
                                           first.substr(11) + ok(1, "evil")}),
              Sids{2});
}

TEST(Http2, StreamOneAnswersTheUpgrade) {
    const std::string next = start + get(3, "/secret");
    const std::string answer = settings + ok(1, "evil");
    for (const Dialogue& talk :
         {Dialogue{upgrade_request("/a"), switching + answer, next},
          Dialogue{upgrade_request("/a"), switching, next, answer},
          Dialogue{upgrade_request("/a") + next, switching + answer},
          Dialogue{upgrade_request("/a") + next.substr(0, 9), switching + answer, next.substr(9)}})
        EXPECT_EQ(sids_for_any_cut(both_rules + R"(
            alert http (http_method; content:"PRI"; sid:3;))",
                                   talk),
                  (Sids{1, 2}));
}

TEST(Http2, TheUpgradesBodyMayOutlastTheAnswer) {
    const std::string post = http_post("a=evil", "Upgrade: h2c\r\n");
    EXPECT_EQ(sids_for_any_cut(uri_rule + R"(
        alert http (http_client_body; content:"evil"; sid:3;))",
                               {post.substr(0, post.size() - 2), switching + settings,
                                "il" + start + get(3, "/secret")}),
              (Sids{1, 3}));
}

TEST(Http2, APrefaceMayFollowHttp1WithoutAnUpgrade) {
    EXPECT_EQ(sids_for_any_cut(both_rules, {http_get("/"), http_ok(""), start + get(1, "/a/secret"),
                                            settings + ok(1, "evil")}),
              (Sids{1, 2}));
}

TEST(Http2, WhatIsRefusedStaysHttp1) {
    for (const Dialogue& talk :
         {Dialogue{upgrade_request("/"), http_ok(""), http_get("/secret")},
          Dialogue{start, "HTTP/1.1 400 No\r\nContent-Length: 0\r\n\r\n", http_get("/secret")},
          Dialogue{"PRI * HTTP/2.0\r\n\r\n" + http_get("/secret")}})
        EXPECT_EQ(sids_for_any_cut(uri_rule, talk), Sids{1}) << talk[0];
}

TEST(Http2, OneSidesFramesDoNotHideTheOthersHttp1) {
    EXPECT_EQ(sids_for_any_cut(uri_rule, {"PO", settings + ok(1, "x"), "ST /secret HTTP/1.1\n\n"}),
              Sids{1});
    EXPECT_TRUE(fires(R"(http_stat_code; content:"400";)", {"", "HT", start, "TP/1.1 400 No\n\n"}));
}

TEST(Http2, BlocksAHeadBeforeItsPadding) {
    Sensor sensor(R"(block http (http_uri; content:"/secret"; sid:1;))", {.is_inline = true});
    Connection connection;
    connection.open(sensor);
    const std::string head =
        frame(1, 5 | padded, 1, big(4, 1) + block(request("/%73ecret")) + big(0, 4));
    EXPECT_EQ(sensor.send(connection.client(start)), Verdict::forward);
    EXPECT_EQ(sensor.send(connection.client(head.substr(0, head.size() - 4))), Verdict::rule);
}

}  // namespace
}  // namespace fyke::testing::h2

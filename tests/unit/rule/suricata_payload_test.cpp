// How Suricata's rules choose buffers, and read strings and numbers in them.
#include <gmock/gmock.h>

#include "tests/unit/rule/suricata_rules.h"

namespace fyke::testing::suricata::payload {
namespace {

using ::testing::HasSubstr;

std::vector<Example> examples() {
    const auto download = [](const std::string& body) {
        return over_tcp(80, {http_get("/"), http_ok(body)});
    };
    return {
        {R"(file.data; content:"MZ"; startswith;)", download("MZ.."), download(".MZ.")},
        {R"(http.uri; content:".php"; endswith;)", get("/a.php"), get("/a.php5")},
        {R"(http.uri; content:!".php"; endswith;)", get("/a.php5"), get("/a.php")},
        {R"(http.uri; content:"a"; endswith;)", get("/aba"), get("/aab")},
        {R"(http.uri; content:"a"; isdataat:!1,relative;)", get("/aba"), get("/aab")},
        {"http.uri; bsize:2<>4;", get("/ab"), get("/abc")},
        {"http.uri; bsize:2-4;", get("/ab"), get("/a")},
        {"http.referer; absent;", get("/"), get("/", "Referer: r\r\n")},
        {"http.uri; entropy:value 2;", get("/abc"), get("/aab")},
        {"http.uri; entropy:offset 1, bytes 2, value <0.5;", get("/aab"), get("/abb")},
        {"asn1:oversize_length 2; l3_proto:ipv4;", datagram(hex("04 03 000000")),
         datagram(hex("04 02 0000"))},
    };
}

const KeywordExamples registered(examples);

TEST(SuricataPayload, AStickyBufferLooksAheadAndAModifierBack) {
    for (const char* options : {R"(http.uri; content:"/a"; http.user_agent; content:"u";)",
                                R"(content:"/a"; http_uri; content:"u"; http_user_agent;)",
                                R"(uricontent:"/a"; pcre:"/u/V";)"}) {
        EXPECT_TRUE(fires_on_http(options, {http_get("/%61", "User-Agent: u\r\n")})) << options;
        EXPECT_FALSE(fires_on_http(options, {http_get("/u", "User-Agent: /a\r\n")})) << options;
    }
}

TEST(SuricataPayload, AnOldNameOfAStickyBufferIsStickyToo) {
    EXPECT_TRUE(fires("alert dns", R"(dns_query; content:"a.b";)", query({"a.b"})));
    EXPECT_TRUE(fires_on_http(R"(http_referer; content:"r";)", {http_get("/", "Referer: r\r\n")}));
    EXPECT_FALSE(fires_on_http(R"(http_referer; content:"r";)", {http_get("/r")}));
}

TEST(SuricataPayload, EachBufferKeepsItsCursor) {
    for (
        const char* options :
        {R"(content:"a"; http_uri; content:"GET"; http_method; content:"b"; http_uri; within:1;)",
         R"(http.uri; content:"a"; http.method; content:"GET"; http.uri; content:"b"; within:1;)"}) {
        EXPECT_TRUE(fires_on_http(options, {http_get("/xxxab")})) << options;
        EXPECT_FALSE(fires_on_http(options, {http_get("/baxb")})) << options;
    }
}

TEST(SuricataPayload, ABufferThatRepeatsIsNamedOnceForEachValue) {
    const char* const in_one = R"(dns.query; content:"one"; content:"two";)";
    const char* const in_each = R"(dns.query; content:"one"; dns.query; content:"two";)";
    EXPECT_TRUE(fires("alert dns", in_one, query({"other", "one.two"})));
    EXPECT_FALSE(fires("alert dns", in_one, query({"one", "two"})));
    EXPECT_TRUE(fires("alert dns", in_each, query({"two", "one"})));
    EXPECT_FALSE(fires("alert dns", in_each, query({"one", "one"})));
}

TEST(SuricataPayload, ANegatedContentNeedsItsBufferUnlessThatMayBeAbsent) {
    const char* const plain = R"(http.referer; content:!"ours";)";
    const char* const or_else = R"(http.referer; absent:or_else; content:!"ours";)";
    EXPECT_FALSE(fires_on_http(plain, {http_get("/")}));
    EXPECT_TRUE(fires_on_http(or_else, {http_get("/")}));
    EXPECT_TRUE(fires_on_http(or_else, {http_get("/", "Referer: theirs\r\n")}));
    EXPECT_FALSE(fires_on_http(or_else, {http_get("/", "Referer: ours\r\n")}));
    EXPECT_THAT(refusal(R"(content:"a"; absent;)"), HasSubstr("straight after a sticky buffer"));
}

TEST(SuricataPayload, TheEndOfABodyIsWaitedFor) {
    for (const char* options :
         {R"(http.request_body; content:"b"; endswith;)", "http.request_body; bsize:2;",
          "http.request_body; entropy:value 1;"}) {
        EXPECT_TRUE(fires_on_http(options, {http_post("ab")})) << options;
        EXPECT_EQ(sids_for_any_cut(rule("alert http", options), {http_post("abc")}), Sids{});
    }
}

TEST(SuricataPayload, AStringOfSizeZeroIsAllTheDigits) {
    const char* const options = "http.content_len; byte_test:0,>,10,0,string,dec;";
    EXPECT_TRUE(fires_on_http(options, {http_post(std::string(11, 'x'))}));
    EXPECT_FALSE(fires_on_http(options, {http_post(std::string(9, 'x'))}));

    const char* const in_body =
        R"(http.request_body; content:"n="; byte_test:0,=,12,0,string,dec,relative;)";
    EXPECT_TRUE(fires_on_http(in_body, {http_post("n=12&m=3")}));
    EXPECT_TRUE(fires_on_http(in_body, {http_post("n=12")}));
    for (const char* body : {"n=123", "n=x12", "n="})
        EXPECT_EQ(sids_for_any_cut(rule("alert http", in_body), {http_post(body)}), Sids{}) << body;
    EXPECT_THAT(refusal("byte_test:0,=,1,0;"), HasSubstr("out of range"));
}

TEST(SuricataPayload, AStringOfAGivenSizeMustFitInTheBuffer) {
    EXPECT_TRUE(fires("alert udp", "byte_test:3,=,12,0,string,dec;", datagram("12 ")));
    EXPECT_FALSE(fires("alert udp", "byte_test:3,=,12,0,string,dec;", datagram("12")));
}

TEST(SuricataPayload, ARegexNeedsNoQuotes) {
    EXPECT_TRUE(fires("alert udp", "pcre:/a{1,2}b/i;", datagram("AB")));
    EXPECT_FALSE(fires("alert udp", "pcre:!/a{1,2}b/i;", datagram("AB")));
}

TEST(SuricataPayload, ARuleForAResponseCanReadItsRequest) {
    const char* const options = R"(http.uri; content:"/a"; http.stat_code; content:"200";)";
    EXPECT_TRUE(fires_on_http(options, {http_get("/a"), http_ok("")}));
    EXPECT_FALSE(fires_on_http(options, {http_get("/b"), http_ok("")}));
    EXPECT_THAT(render(load_text("alert http any any => any any (sid:1;)").diagnostics.at(0)),
                HasSubstr("does not have the direction =>"));
}

TEST(SuricataPayload, NumbersHave64Bits) {
    const char* const options = "byte_test:8,>,0x100000000,0;";
    EXPECT_TRUE(fires("alert udp", options, datagram(hex("00000001 00000001"))));
    EXPECT_FALSE(fires("alert udp", options, datagram(hex("00000000 ffffffff"))));
}

TEST(SuricataPayload, Base64OfNoSizeRunsToTheFirstOtherByte) {
    const char* const options =
        R"(content:"="; base64_decode:bytes 0, offset 0, relative; base64_data; content:"abc"; endswith;)";
    EXPECT_TRUE(fires("alert udp", options, datagram("k=YWJj&ZGVm")));
    EXPECT_FALSE(fires("alert udp", options, datagram("k=YWJjZGVm")));
}

TEST(SuricataPayload, ARawRuleSeesNothingDecoded) {
    const Dialogue zipped{http_get("/"),
                          http_ok(deflated(std::string(40, 'z')), "Content-Encoding: gzip\r\n")};
    EXPECT_TRUE(fires_on_http(R"(file.data; content:"zzzzzzzz";)", zipped));
    EXPECT_FALSE(fires("alert tcp", R"(content:"zzzzzzzz";)", over_tcp(80, zipped)));
}

TEST(SuricataPayload, ContradictionsAreRefused) {
    EXPECT_THAT(refusal(R"(content:"a"; offset:1; startswith;)"),
                HasSubstr("does not go together"));
    EXPECT_THAT(refusal("http.uri; bsize:3-4;"), HasSubstr("range is empty"));
    EXPECT_THAT(refusal("http.uri; entropy:value 9;"), HasSubstr("from 0 to 8"));
}

}  // namespace
}  // namespace fyke::testing::suricata::payload

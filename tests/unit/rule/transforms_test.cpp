// What each transform makes of a field, and of a body that comes in pieces.
#include <gmock/gmock.h>

#include "tests/unit/rule/suricata_rules.h"

namespace fyke::testing::suricata::transforms {
namespace {

using ::testing::HasSubstr;

struct Case {
    std::string options;
    std::string text;
    std::string result;
};

// The hashes are the test vectors of RFC 1321 and FIPS 180.
std::vector<Case> cases() {
    return {
        {"dotprefix;", "a.b", ".a.b"},
        {"domain;", "www.example.co.uk", "example.co.uk"},
        {"tld;", "www.example.co.uk", "co.uk"},
        {"to_lowercase;", "aB[\xC9", "ab[\xC9"},
        {"to_uppercase;", "aB{\xE9", "AB{\xE9"},
        {"strip_whitespace;", " a\t\r\nb ", "ab"},
        {"compress_whitespace;", "a\t  b  c", "a\tb c"},
        {"url_decode;", "%41+%2541%4g%%42%4", "A %41%4g%B%4"},
        {"from_base64;", "YWJjZA==", "abcd"},
        {"from_base64:offset 2, bytes 4;", "..YWJjZGVm", "abc"},
        {"from_base64:mode rfc4648;", "YWJj ZGVm", "abc"},
        {"from_base64:mode rfc2045;", "YWJj ZGVm", "abcdef"},
        {"from_base64:mode strict;", "YWJj", "abc"},
        {R"(xor:"0120";)", "abc", "`Bb"},
        {R"x(pcrexform:"id=(\d+)";)x", "a&id=12&b", "12"},
        {"header_lowercase;", "A-B: C:D\r\nE: F", "a-b: C:D\r\ne: F"},
        {"strip_pseudo_headers;", ":path: /\r\na: :b\r\n:c\r\n", "a: :b\r\n"},
        {"to_md5;", "abc", hex("900150983cd24fb0d6963f7d28e17f72")},
        {"to_sha1;", "abc", hex("a9993e364706816aba3e25717850c26c9cd0d89d")},
        {"to_sha256;", "abc",
         hex("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad")},
        {"url_decode; strip_whitespace;", "a+b", "ab"},
        {"strip_whitespace; url_decode;", "a+ b", "a b"},
        {"to_lowercase; to_md5;", "ABC", hex("900150983cd24fb0d6963f7d28e17f72")},
    };
}

std::string body_becomes(const Case& each) {
    std::string digits;
    for (const std::uint8_t byte : as_bytes(each.result)) digits += fmt::format("{:02x}", byte);
    return fmt::format(R"(http.request_body; {} content:"|{}|"; bsize:{};)", each.options, digits,
                       each.result.size());
}

std::vector<Example> examples() {
    std::vector<Example> made;
    for (const Case& each : cases())
        made.push_back({body_becomes(each), over_tcp(80, {http_post(each.text)}),
                        over_tcp(80, {http_post("other")})});
    return made;
}

const KeywordExamples registered(examples);

TEST(Transforms, NoSegmentationChangesWhatTheyMake) {
    for (const Case& each : cases())
        EXPECT_TRUE(fires_on_http(body_becomes(each), {http_post(each.text)})) << each.options;
}

TEST(Transforms, DotprefixMatchesADomainAndItsSubdomainsOnly) {
    const char* const options = R"(dns.query; dotprefix; content:".example.com"; endswith;)";
    for (const char* name : {"example.com", "www.example.com"})
        EXPECT_TRUE(fires("alert dns", options, query({"other", name}))) << name;
    for (const char* name : {"myexample.com", "example.com.au"})
        EXPECT_FALSE(fires("alert dns", options, query({name}))) << name;
}

TEST(Transforms, OtherRulesAndBuffersSeeTheBytesUnchanged) {
    const std::string rules =
        rule("alert http", R"(http.uri; to_lowercase; content:"/ab";)", 1) +
        rule("alert http", R"(http.uri; to_uppercase; content:"/AB";)", 2) +
        rule("alert http", R"(http.uri; content:"/ab";)", 3) +
        rule("alert http", R"(http.uri; to_lowercase; content:"a"; http.method; content:"GET";)",
             4);
    EXPECT_EQ(sids_for_any_cut(rules, {http_get("/aB")}), (Sids{1, 2, 4}));
}

TEST(Transforms, StrictBase64LeavesNothingOfOtherText) {
    const char* const options = R"(http.uri; from_base64:offset 1, mode strict; content:"abc";)";
    EXPECT_TRUE(fires_on_http(options, {http_get("/YWJj")}));
    EXPECT_FALSE(fires_on_http(options, {http_get("/YWJj!")}));
}

TEST(Transforms, MistakesAreRefused) {
    EXPECT_THAT(refusal("to_lowercase;"), HasSubstr("must follow a sticky buffer"));
    EXPECT_THAT(refusal(R"(http.uri; xor:"abc";)"), HasSubstr("pairs of hexadecimal digits"));
    EXPECT_THAT(refusal(R"(http.uri; pcrexform:"a";)"), HasSubstr("exactly one group"));
}

}  // namespace
}  // namespace fyke::testing::suricata::transforms

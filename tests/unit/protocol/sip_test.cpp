#include <gtest/gtest.h>

#include "tests/support/exchanges.h"

namespace fyke::testing::sip_test {
namespace {

using namespace exchanges;

const std::string invite =
    "INVITE sip:bob@b SIP/2.0\r\nVia: first\r\nv: second\r\nFROM : alice\r\nt: bob\r\n"
    "User-Agent: phone\r\nc: text/plain\r\nContent-Length: 8\r\n\r\nTo: body";
const std::string busy = "SIP/2.0 486 Busy Here\r\n\r\n";

Example only_in(const std::string& fires, const std::string& silent, const std::string& keyword,
                const std::string& text) {
    return {keyword + "; content:\"" + text + "\"; startswith; endswith;", over_udp(5060, {fires}),
            over_udp(5060, {silent})};
}

std::vector<Example> examples() {
    return {
        only_in(invite, "INVITES sip:b SIP/2.0\r\n\r\n", "sip.method", "INVITE"),
        only_in(invite, "SIP/2.0 sip:bob@b x\r\n\r\n", "sip.uri", "sip:bob@b"),
        only_in(invite, busy, "sip.request_line", "INVITE sip:bob@b SIP/2.0"),
        only_in(invite, "BYE sip:b SIP/3.0\r\n\r\n", "sip.protocol", "SIP/2.0"),
        only_in(busy, "SIP/3.0 200 SIP/2.0\r\n\r\n", "sip.protocol", "SIP/2.0"),
        only_in(busy, "BYE 486 SIP/2.0\r\n\r\n", "sip.stat_code", "486"),
        only_in(busy, invite, "sip.stat_msg", "Busy Here"),
        only_in(busy, invite, "sip.response_line", "SIP/2.0 486 Busy Here"),
        only_in(invite, busy, "sip.from", "alice"),
        only_in(invite, busy + "To: bob\r\n", "sip.to", "bob"),
        only_in(invite, busy, "sip.via", "second"),
        only_in(invite, "SIP/2.0 200 OK\r\n: phone\r\n\r\n", "sip.user_agent", "phone"),
        only_in(invite, busy, "sip.content_type", "text/plain"),
        only_in(invite, busy, "sip.content_length", "8"),
    };
}

const KeywordExamples of_sip(examples);

TEST(Sip, NoSegmentationChangesSuricatasBuffers) {
    const std::string rules = R"(
        alert sip any any -> any any (sip.uri; content:"bob"; sip.via; content:"second"; sid:1;)
        alert sip any any -> any any (sip.stat_msg; content:"Here"; endswith; sid:2;))";
    EXPECT_EQ(sids_for_any_cut(rules, {invite + invite, busy}, 5060), (Sids{1, 1, 2}));
}

}  // namespace
}  // namespace fyke::testing::sip_test

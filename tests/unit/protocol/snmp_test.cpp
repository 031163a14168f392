#include <gtest/gtest.h>

#include "tests/support/ber_messages.h"
#include "tests/support/exchanges.h"

namespace fyke::testing::snmp_test {
namespace {

using namespace exchanges;

Packets sent(const std::string& bytes) { return over_udp(161, {bytes}); }

std::vector<Example> examples() {
    return {
        {"snmp.version:1;", sent(snmp_message(1, "a")), sent(snmp_message(2, "a"))},
        {"snmp.version:>2;", sent(snmp_v3_message("a")), sent(snmp_message(2, "a"))},
        {R"(snmp.community; content:"public";)", sent(snmp_message(2, "public")),
         sent(snmp_v3_message("public"))},
        {R"(snmp.usm; content:"admin";)", sent(snmp_v3_message("admin", true)),
         sent(snmp_message(1, "admin"))},
        {"snmp.pdu_type:3;", sent(snmp_v3_message("a")), sent(snmp_v3_message("a", true))},
        {"snmp.pdu_type:trap_v1;", over_udp(162, {snmp_message(1, "a", 4)}),
         over_udp(163, {snmp_message(1, "a", 4)})},
    };
}

const KeywordExamples of_snmp(examples);

const std::string any_version = "alert snmp any any -> any any (snmp.version:>0; sid:1;)";

TEST(Snmp, LogsItsVariables) {
    EXPECT_EQ(logged_by(any_version, sent(snmp_message(1, "a", 4))),
              (Logged{{"version", "1"},
                      {"community", "a"},
                      {"pdu_type", "trap_v1"},
                      {"vars", "1.3.6.1.4.1.311"}}));
}

TEST(Snmp, AnAnswerIsReadWithoutItsQuestion) {
    EXPECT_EQ(sids_raised(any_version, {udp({}, 161, 40000, snmp_message(2, "a", 2))}), Sids{1});
}

TEST(Snmp, ReadsLengthsAndNumbersThatArePadded) {
    const std::string padded =
        ber_sequence(hex("0284 00000003 000001 0482 0001") + "a" + snmp_pdu(0));
    EXPECT_EQ(logged_by(any_version, sent(padded)).at("community"), "a");
    EXPECT_FALSE(raises(Anomaly::snmp_malformed, sent(padded)));
}

TEST(Snmp, AMessageThatIsCutShortShowsWhatItHas) {
    for (const std::string& whole : {snmp_message(2, "public"), snmp_v3_message("a", true)}) {
        EXPECT_FALSE(raises(Anomaly::snmp_malformed, sent(whole)));
        EXPECT_TRUE(raises(Anomaly::snmp_malformed, sent(whole.substr(0, whole.size() - 1))));
    }
    EXPECT_EQ(logged_by(any_version, sent(snmp_message(2, "public").substr(0, 10))).at("community"),
              "pub");
}

TEST(Snmp, ChangesNothingForSnortsRules) {
    const std::string rules = R"(
        alert udp any any -> any 161 (content:"public"; service:snmp; sid:1;)
        alert udp any any -> any 161 (content:"public"; service:tftp; sid:2;)
        alert udp any any -> any 161 (content:"public"; sid:3;)
        alert udp any any -> any 162 (content:"public"; service:snmp; sid:4;)
        alert tcp any any -> any 161 (content:"public"; service:snmp; sid:5;))";
    EXPECT_EQ(sids_raised(rules, sent(snmp_message(1, "public"))), (Sids{1, 2, 3}));
    EXPECT_EQ(sids_raised(rules, sent("public")), (Sids{1, 2, 3}));
    EXPECT_EQ(sids_raised(rules, over_tcp(161, {"public"})), Sids{5});
}

}  // namespace
}  // namespace fyke::testing::snmp_test

#include <gtest/gtest.h>

#include "engine/protocol/krb5/message.h"
#include "tests/support/ber_messages.h"
#include "tests/support/exchanges.h"
#include "tests/support/messages.h"

namespace fyke::testing::kerberos {
namespace {

using namespace exchanges;

Packets asked(const std::string& bytes) { return over_udp(88, {bytes}); }
Packets answered(const std::string& bytes) { return over_udp(88, {request(), bytes}); }

std::vector<Example> examples() {
    return {
        {"krb5_msg_type:12;", asked(request(12)), asked(request(10))},
        {"krb5_msg_type:KRB_ERROR;", answered(error(6)), answered(reply())},
        {"krb5_err_code:25;", answered(error(25)), answered(error(24))},
        {R"(krb5.cname; content:"alice";)", answered(reply()), answered(reply(18, "bob"))},
        {R"(krb5_sname; content:"krbtgt";)", answered(error(6)), asked(request())},
        {R"(krb5.sname; content:"files"; startswith;)", answered(reply()), answered(error(6))},
        {"krb5.ticket_encryption:weak;", answered(reply(23)), answered(reply(18))},
        {"krb5.ticket_encryption:!weak;", answered(reply(26)), answered(error(6))},
        {"krb5.ticket_encryption:rc4-md4, 3;", answered(reply(-128)), answered(reply(128))},
        {"krb5.ticket_encryption:-133;", answered(reply(-133)), answered(reply(17))},
    };
}

const KeywordExamples of_kerberos(examples);

TEST(Kerberos, NoSegmentationChangesItsFields) {
    const std::string rules = R"(
        alert krb5 any any -> any any (krb5_msg_type:10; sid:1;)
        alert krb5 any any -> any any (krb5_err_code:25; krb5.sname; content:"krbtgt"; sid:2;)
        alert krb5 any any -> any any (krb5.cname; content:"alice"; krb5.ticket_encryption:23; sid:3;))";
    const Dialogue dialogue{framed(request()), framed(error(25)),
                            framed(request(10, std::string(300, 'x'))) + framed(request(12)),
                            framed(reply()) + framed(reply(23))};
    EXPECT_EQ(sids_for_any_cut(rules, dialogue, 88), (Sids{1, 1, 2, 3}));
    EXPECT_FALSE(raises(Anomaly::krb5_malformed, over_tcp(88, dialogue)));
}

TEST(Kerberos, LogsWholeNames) {
    EXPECT_EQ(
        logged_by("alert krb5 any any -> any any (krb5_msg_type:13; sid:1;)", answered(reply(23))),
        (Logged{{"msg_type", "KRB_TGS_REP"},
                {"cname", "alice"},
                {"realm", "EXAMPLE.COM"},
                {"sname", "cifs/files"},
                {"encryption", "aes128-cts-hmac-sha1-96"},
                {"ticket_encryption", "rc4-hmac"}}));
}

TEST(Kerberos, AMessageThatIsCutShortShowsWhatItHas) {
    const std::string whole = reply();
    for (std::size_t size = 0; size < whole.size(); ++size)
        EXPECT_TRUE(krb5::decode(as_bytes(whole).first(size)).is_malformed) << size;
    const Packets packets = answered(whole.substr(0, whole.find("cifs")));
    EXPECT_TRUE(raises(Anomaly::krb5_malformed, packets));
    EXPECT_EQ(sids_raised(R"(alert krb5 any any -> any any (krb5.cname; content:"alice"; sid:1;))",
                          packets),
              Sids{1});
    EXPECT_TRUE(raises(Anomaly::krb5_malformed, over_tcp(88, {framed(request()) + "\xFFjunk"})));
}

TEST(Kerberos, APaddedMessageCannotHideFromABlockingRule) {
    Sensor sensor("drop krb5 any any -> any any (krb5_err_code:6; sid:1;)", {.is_inline = true});
    const std::string padded =
        message(30, ber_member(4, std::string(fixed_limit::gathered_pdu, 'x')) +
                        ber_member(6, ber_integer(6)));
    Verdict last = Verdict::forward;
    for (const std::string& packet : over_tcp(88, {framed(request()), framed(padded)}))
        last = sensor.send(packet);
    EXPECT_NE(last, Verdict::forward);
    EXPECT_EQ(sensor.hits(Limit::message_head), 1);
}

TEST(Kerberos, LeavesItsPortToHttp) {
    EXPECT_EQ(
        sids_for_any_cut(R"(alert http (http_uri; content:"/a"; sid:1;))", {http_get("/a")}, 88),
        Sids{1});
}

TEST(Kerberos, ChangesNothingForSnortsRules) {
    const std::string rules = R"(
        alert tcp any any -> any 88 (content:"alice"; service:kerberos; sid:1;)
        alert tcp any any -> any 88 (content:"alice"; service:smtp; sid:2;)
        alert tcp any any -> any 89 (content:"alice"; service:kerberos; sid:3;)
        alert udp any any -> any 88 (content:"alice"; service:kerberos; sid:4;))";
    EXPECT_EQ(sids_for_any_cut(rules, {framed(request())}, 88), (Sids{1, 2}));
}

TEST(Kerberos, FindsTheTicketInASecurityToken) {
    const auto wrapped = [](const std::string& token) {
        return ber_element(0x60, hex("0603 2a8648") + token);
    };
    const std::string gss = wrapped(hex("0100") + ap_request());
    const auto spnego = [](int kind, const std::string& token) {
        return ber_member(
            kind, ber_sequence(ber_member(0, ber_sequence("")) + ber_member(2, ber_octets(token))));
    };
    for (const std::string& token : {ap_request(), gss, wrapped(spnego(0, gss)), spnego(1, gss)}) {
        const auto found = krb5::ticket_in_token(as_bytes(token));
        ASSERT_TRUE(found);
        EXPECT_EQ(as_text(*found->realm), "EXAMPLE.COM");
        EXPECT_EQ(as_text(found->sname.strings),
                  ber_element(0x1B, "cifs") + ber_element(0x1B, "files"));
    }
    EXPECT_FALSE(krb5::ticket_in_token(as_bytes(wrapped(spnego(0, "NTLMSSP")))));
}

}  // namespace
}  // namespace fyke::testing::kerberos

#include <gtest/gtest.h>

#include "tests/support/device_messages.h"
#include "tests/support/exchanges.h"

namespace fyke::testing::dhcp_test {
namespace {

using namespace exchanges;

Packets sent(const std::string& bytes) { return {udp({}, 67, 68, bytes)}; }
std::string seconds(int code, int count) { return dhcp_option(code, big(count, 4)); }
Packets with_time(int code, int count) { return sent(dhcp_reply(seconds(code, count))); }

std::vector<Example> examples() {
    return {
        {"dhcp.leasetime:<60;", with_time(51, 59), with_time(51, 60)},
        {"dhcp.renewal_time:30;", with_time(58, 30), with_time(59, 30)},
        {"dhcp.rebinding_time:>30;", with_time(59, 31), with_time(51, 31)},
        {"dhcp.leasetime:5;", sent(dhcp_reply(dhcp_option(52, "\1"), seconds(51, 5))),
         sent(dhcp_reply("", seconds(51, 5)))},
    };
}

const KeywordExamples of_dhcp(examples);

const std::string any_lease = "alert dhcp any any -> any any (dhcp.leasetime:>0; sid:1;)";

TEST(Dhcp, LogsNamesAndAddresses) {
    const Logged logged = logged_by(
        any_lease,
        sent(dhcp_reply(hex("0000") + dhcp_option(53, "\5") + seconds(51, 9) +
                        dhcp_option(12, "printer") + dhcp_option(6, hex("0a000001 0a000002")))));
    EXPECT_EQ(logged, (Logged{{"type", "reply"},
                              {"id", "7"},
                              {"dhcp_type", "ack"},
                              {"lease_time", "9"},
                              {"hostname", "printer"},
                              {"client_mac", "02:00:00:00:00:ab"},
                              {"assigned_ip", "10.0.0.9"},
                              {"client_ip", "0.0.0.0"},
                              {"relay_ip", "0.0.0.0"},
                              {"next_server_ip", "0.0.0.0"},
                              {"dns_servers", "10.0.0.1 10.0.0.2"}}));
}

TEST(Dhcp, AnOptionThatIsCutShortSparesThoseBeforeIt) {
    const Packets packets = sent(dhcp_reply(seconds(51, 9) + hex("0c 20") + "short"));
    EXPECT_TRUE(raises(Anomaly::dhcp_malformed, packets));
    EXPECT_EQ(sids_raised(any_lease, packets), Sids{1});
    EXPECT_FALSE(raises(Anomaly::dhcp_malformed, with_time(51, 9)));
}

}  // namespace
}  // namespace fyke::testing::dhcp_test

#include <gtest/gtest.h>

#include <thread>

#include "daemon/log/byte_ring.h"
#include "daemon/log/describe.h"
#include "daemon/log/format.h"
#include "daemon/log/ring.h"
#include "daemon/ports/port.h"

namespace fyke {
namespace {

using namespace std::chrono_literals;

const Signature classified{.sid = 7,
                           .rev = 2,
                           .priority = 1,
                           .message = "Shell",
                           .classification = "A Network Trojan was detected"};

Record alert_of(const Signature& signature, Transport transport, Outcome outcome,
                const char* source = "10.0.0.1", const char* destination = "10.0.0.2") {
    return {.signature = &signature,
            .time = Time(1'700'000'000s + 1999ns),
            .packet_number = 3,
            .outcome = outcome,
            .transport = transport,
            .source = {*parse_address(source), 1024},
            .destination = {*parse_address(destination), 80}};
}

std::string line(AlertFormat format, const Record& alert, std::string_view capture = {}) {
    LoggedAlert logged;
    describe_alert(alert, {}, logged);
    logged.set("capture", capture);
    std::string text;
    AlertEncoder(format, {}, {.utc = true}).append(text, logged);
    return text;
}

TEST(FastFormat, IsSnortsLine) {
    EXPECT_EQ(line(AlertFormat::fast, alert_of(classified, Transport::tcp, Outcome::would_block)),
              "11/14-22:13:20.000001 [would_block] [**] [1:7:2] \"Shell\" [**] [Classification: A "
              "Network Trojan was detected] [Priority: 1] {TCP} 10.0.0.1:1024 -> 10.0.0.2:80\n");
    const Signature bare{.sid = 8, .message = "no msg in rule"};
    EXPECT_EQ(line(AlertFormat::fast, alert_of(bare, Transport::icmp, Outcome::allow)),
              "11/14-22:13:20.000001 [**] [1:8:0] \"no msg in rule\" [**] [Priority: 0] {ICMP} "
              "10.0.0.1 -> 10.0.0.2\n");
    EXPECT_EQ(
        line(AlertFormat::fast,
             alert_of(bare, Transport::udp, Outcome::drop, "2001:db8::1", "::1")),
        "11/14-22:13:20.000001 [drop] [**] [1:8:0] \"no msg in rule\" [**] [Priority: 0] {UDP} "
        "2001:db8::1:1024 -> ::1:80\n");
}

TEST(JsonFormat, HasSnortsNames) {
    EXPECT_EQ(
        line(AlertFormat::json, alert_of(classified, Transport::tcp, Outcome::block), "a.pcap"),
        R"({"timestamp":"11/14-22:13:20.000001","seconds":1700000000,"pkt_num":3,)"
        R"("action":"block","gid":1,"sid":7,"rev":2,"msg":"Shell",)"
        R"("class":"A Network Trojan was detected","priority":1,"proto":"TCP","dir":"C2S",)"
        R"("vlan":0,"src_addr":"10.0.0.1","src_port":1024,"dst_addr":"10.0.0.2",)"
        R"("dst_port":80,"capture":"a.pcap"})"
        "\n");
}

TEST(JsonFormat, AnyBytesBecomeValidText) {
    EXPECT_EQ(json_string("a\"b\\c\n\x1b\x7f"), R"("a\"b\\c\u000a\u001b\u007f")");
    EXPECT_EQ(json_string("caf\xC3\xA9 \xF0\x9F\x90\x9F"), "\"caf\xC3\xA9 \xF0\x9F\x90\x9F\"");
    EXPECT_EQ(json_string("caf\xE9 \xC2\x9B \xE2\x80\xA8 \xED\xA0"),
              R"("caf\u00e9 \u009b \u2028 \u00ed\u00a0")");
}

TEST(SpscRing, PassesEveryItemOnceAndInOrder) {
    constexpr int count = 20'000;
    SpscRing<int> ring(100);
    const std::jthread producer([&] {
        for (int item = 0; item < count; ++item)
            while (!ring.push(item)) std::this_thread::yield();
    });
    int in_order = 0;
    for (int expected = 0, item = 0; expected < count; ++expected) {
        while (!ring.pop(item)) std::this_thread::yield();
        in_order += item == expected;
    }
    EXPECT_EQ(in_order, count);
}

TEST(ByteRing, PassesMessagesOfAnySizeWholeAndInOrder) {
    constexpr std::size_t count = 20'000, capacity = 256, longest = capacity / 2 - 8;
    const auto message = [](std::size_t number) {
        return std::vector<std::uint8_t>(number * 7 % (longest + 1),
                                         static_cast<std::uint8_t>(number));
    };
    ByteRing ring(capacity);
    const std::jthread sender([&] {
        for (std::size_t number = 0; number < count; ++number) {
            std::uint8_t* place = nullptr;
            while ((place = ring.append(message(number).size())) == nullptr)
                std::this_thread::yield();
            std::ranges::copy(message(number), place);
            ring.publish();
        }
    });
    std::size_t whole = 0;
    for (std::size_t number = 0; number < count; ++number, ring.release()) {
        while (ring.read() == ring.published()) std::this_thread::yield();
        whole += std::ranges::equal(ring.take(), message(number));
    }
    EXPECT_EQ(whole, count);
}

TEST(BurstQueue, GivesBackTheOldestAtEveryDepth) {
    BurstQueue<int> queue;
    int pushed = 0, popped = 0;
    for (const std::size_t depth : {1UL, 0UL, 4UL, 1UL, 4UL, 2UL, 3UL, 0UL, 2UL, 0UL}) {
        for (; queue.size() < depth; queue.push()) queue.spare() = pushed++;
        while (queue.size() > depth) EXPECT_EQ(queue.pop(), popped++);
    }
}

}  // namespace
}  // namespace fyke

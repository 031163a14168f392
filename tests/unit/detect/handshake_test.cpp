// Whatever one side says during a handshake, and whichever of it is lost behind the sensor, a match
// that follows is not forwarded. The decoys are few enough to try in every order.
#include <gtest/gtest.h>

#include "tests/support/messages.h"
#include "tests/support/segments.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using namespace tcp_flag;
using Packets = std::vector<std::string>;

const std::string junk(10, '\x01');

// Their junk would end just where the real stream begins.
template <typename Make>
Packets decoys(std::uint32_t real_syn, Make make) {
    Packets all{make(syn, real_syn + 4000, ""), make(syn | ack, real_syn + 4000, ""),
                make(rst, real_syn + 1, "")};
    for (const std::string& bytes : {std::string(), junk})
        all.insert(all.end(),
                   {make(syn, real_syn - 10, bytes), make(syn | ack, real_syn - 10, bytes),
                    make(ack, real_syn - 9, bytes)});
    return all;
}

// Up to three decoys, with the real packet at each place among them.
std::vector<Packets> orders(const Packets& decoys, const std::string& real) {
    std::vector<Packets> lists{{}};
    for (std::size_t i = 0; lists[i].size() < 3; ++i)
        for (const std::string& decoy : decoys) {
            Packets longer = lists[i];
            longer.push_back(decoy);
            lists.push_back(longer);
        }
    std::vector<Packets> all;
    for (const Packets& list : lists)
        for (std::ptrdiff_t place = 0; place <= std::ssize(list); ++place) {
            Packets& order = all.emplace_back(list);
            order.insert(order.begin() + place, real);
        }
    return all;
}

// Whether all the `packets` pass, when `order` is played instead of the one at `place`.
bool gets_through(Packets packets, std::ptrdiff_t place, const Packets& order) {
    static const auto rules = compile_text(R"(block http (http_uri; content:"attack"; sid:1;)
                                              block http (file_data; content:"attack"; sid:2;))");
    Sensor sensor(rules, {.is_inline = true, .fail = Fail::closed});
    const Packets needed = packets;
    packets.insert(packets.erase(packets.begin() + place), order.begin(), order.end());
    return std::ranges::all_of(packets, [&](const std::string& packet) {
        return sensor.send(packet) == Verdict::forward || std::ranges::count(needed, packet) == 0;
    });
}

std::string described(const Packets& order) {
    std::string text;
    for (const std::string& packet : order)
        text += "flags " + std::to_string(packet[33]) + " seq " +
                std::to_string(be32(as_bytes(packet), 24)) + " size " +
                std::to_string(packet.size() - 40) + "; ";
    return text;
}

void expect_none_to_get_through(const Packets& packets, std::ptrdiff_t place,
                                const Packets& decoys) {
    for (const Packets& order : orders(decoys, packets[static_cast<std::size_t>(place)]))
        ASSERT_FALSE(gets_through(packets, place, order)) << described(order);
}

Packets client_decoys() {
    return decoys(client_syn, [](std::uint8_t flags, std::uint32_t seq, const std::string& bytes) {
        return from_client(flags, seq, bytes, 77);
    });
}

Packets download(const std::string& body) {
    const std::string request = http_get("/");
    const std::string response = http_ok(deflated(body), "Content-Encoding: gzip\r\n");
    const auto asked = static_cast<std::uint32_t>(client_syn + 1 + request.size());
    return {from_client(syn, client_syn), from_server(syn | ack, server_syn),
            from_client(ack, client_syn + 1, request),
            from_server(ack, server_syn + 1, response.substr(0, 1), asked),
            from_server(ack, server_syn + 2, response.substr(1), asked)};
}

TEST(Handshake, NoDecoysOfAClientHideItsRequest) {
    expect_none_to_get_through({from_client(syn, client_syn), from_server(syn | ack, server_syn),
                                from_client(ack, client_syn + 1, http_get("/attack"))},
                               0, client_decoys());
}

TEST(Handshake, NorWhatItsSynHasBroughtToAServerThatTakesIt) {
    expect_none_to_get_through({from_client(syn, client_syn, "GET /att"),
                                from_server(syn | ack, server_syn, "", client_syn + 9),
                                from_client(ack, client_syn + 9, "ack HTTP/1.1\r\n\r\n")},
                               0, client_decoys());
}

TEST(Handshake, NoDecoysOfAServerHideItsResponse) {
    expect_none_to_get_through(
        download("attack attack attack"), 1,
        decoys(server_syn, [](std::uint8_t flags, std::uint32_t seq, const std::string& bytes) {
            return from_server(flags, seq, bytes);
        }));
}

TEST(Handshake, NorDoesASecondAnswerOfAServerThatHonoursBoth) {
    const std::uint32_t decoy = client_syn - 10;
    const Packets packets{from_client(syn, client_syn), from_server(syn | ack, server_syn),
                          from_client(ack, client_syn + 1, http_get("/attack"))};
    for (const std::uint32_t cookie : {server_syn - 10, server_syn + 4000}) {
        const std::string answer = from_server(syn | ack, cookie, "", decoy + 1);
        const std::string data = from_client(ack, decoy + 1, junk, cookie + 1);
        EXPECT_FALSE(gets_through(packets, 1, {packets[1], from_client(syn, decoy), answer, data}));
        EXPECT_FALSE(gets_through(packets, 1, {from_client(syn, decoy), answer, data, packets[1]}));
    }
}

TEST(Handshake, ARefusedSynWithDataLeavesThePortsFree) {
    const Packets packets = download("benign");
    EXPECT_TRUE(gets_through(
        packets, 0, {from_client(syn, 77, "data"), from_server(rst | ack, 0, "", 82), packets[0]}));
}

TEST(Handshake, EitherSideMayTryAnotherNumberFirst) {
    const Packets packets = download("benign");
    EXPECT_TRUE(gets_through(packets, 0, {from_client(syn, 77), packets[0]}));
    EXPECT_TRUE(gets_through(packets, 1, {from_server(syn | ack, 77), packets[1]}));
    EXPECT_TRUE(gets_through(packets, 1, {packets[1], from_server(syn | ack, 77)}));
}

}  // namespace
}  // namespace fyke::testing

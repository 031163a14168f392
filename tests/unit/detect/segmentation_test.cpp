// The first promise, as properties of seeded random rules and traffic: no cut hides a match, a
// parsed buffer is the same for any cut, and no engine or delay changes an alert.
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <random>
#include <sstream>

#include "engine/backends/engines.h"
#include "tests/support/late_engine.h"
#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

class Dice {
public:
    explicit Dice(unsigned seed) : random_(seed) {}

    std::size_t below(std::size_t bound) { return random_() % bound; }
    std::string number(std::size_t from, std::size_t count) {
        return std::to_string(from + below(count));
    }
    std::string pick(std::initializer_list<const char*> choices) {
        return choices.begin()[below(choices.size())];
    }

    std::string text(std::size_t size, std::string_view alphabet = "abc") {
        std::string made(size, ' ');
        for (char& byte : made) byte = alphabet[below(alphabet.size())];
        return made;
    }

    std::string check(bool with_absence) {
        const std::string content = "\"" + text(1 + below(3)) + "\"";
        const std::string place = below(2) == 0 ? pick({"", ",distance 0", ",distance -2"})
                                  : below(4) == 0
                                      ? ",offset " + number(0, 9) + ",depth " + number(3, 9)
                                      : ",distance " + number(0, 4) + ",within " + number(3, 4);
        switch (below(with_absence ? 12 : 9)) {
            case 0:
                return "pcre:\"/" +
                       pick({"^[ab]{3}c", "^c+1", "a[^c]{2}b", "1(ab|ba)2", "(.)\\1\\1"}) +
                       pick({"/\";", "/R\";"});
            case 1: return "byte_test:1,>,97," + number(0, 5) + ",relative;";
            case 2: return "byte_jump:1,0,relative,string;";
            case 3: return "byte_extract:1,0,n,relative; byte_test:1,=,n,2,relative;";
            case 4: return "isdataat:" + number(0, 40) + ",relative;";
            case 9: return "content:!" + content + place + ";";
            case 10: return pick({R"(pcre:!"/^a+b/R";)", R"(pcre:"/a$/";)", R"(pcre:!"/cc1/";)"});
            case 11: return "isdataat:!" + number(0, 40) + ",relative;";
            default: return "content:" + content + place + ";";
        }
    }

    std::string rules(const std::string& start, bool with_absence) {
        std::string made;
        for (int sid = 1; sid <= 40; ++sid) {
            made += "alert tcp any any -> any any (" + start;
            for (std::size_t count = 1 + below(4); count > 0; --count) made += check(with_absence);
            made += "sid:" + std::to_string(sid) + ";)\n";
        }
        return made;
    }

    // A connection that carries `bytes` in segments which are cut, repeated, fragmented and
    // shuffled.
    std::vector<std::string> mangled(const std::string& bytes, std::uint16_t client_port = 40000) {
        const Connection connection(80, client_port);
        std::vector<std::string> packets = connection.handshake();
        const std::size_t longest = 1 + below(12);
        for (std::size_t at = 0; at < bytes.size();) {
            const std::size_t size = 1 + below(longest);
            const std::size_t again = below(4) == 0 ? below(at + 1) % 5 : 0;
            const std::string segment = connection.at(Direction::to_server, at - again,
                                                      bytes.substr(at - again, again + size));
            for (const std::string& packet :
                 below(8) == 0 ? fragments(segment, 8) : std::vector{segment})
                packets.push_back(packet);
            if (below(8) == 0) packets.push_back(segment);
            at += size;
        }
        for (std::size_t i = 3; i + 3 < packets.size(); ++i)
            if (below(4) == 0) std::swap(packets[i], packets[i + below(4)]);
        return packets;
    }

private:
    std::mt19937 random_;
};

unsigned seeds() { return std::getenv("FYKE_FULL") != nullptr ? 1500 : 40; }

Sids play(const std::shared_ptr<const RuleSet>& rules, const std::vector<std::string>& packets,
          bool is_inline) {
    Sensor sensor(rules, {.is_inline = is_inline});
    for (const std::string& packet : packets) EXPECT_EQ(sensor.send(packet), Verdict::forward);
    return sensor.sids();
}

TEST(AnyCut, HidesNoRawMatch) {
    std::size_t alerts = 0;
    for (unsigned seed = 0; seed < seeds(); ++seed) {
        Dice dice(seed);
        const std::string text = dice.rules("", seed % 2 == 0);
        const auto rules = compile_text(text);
        for (int round = 0; round < 5; ++round) {
            const std::string bytes = dice.text(20 + dice.below(200), "aabbcc12");
            const Sids whole = sids_of(rules, {bytes});
            const Sids cut = play(rules, dice.mangled(bytes), round % 2 == 0);
            for (const std::uint32_t sid : whole)
                ASSERT_TRUE(std::ranges::binary_search(cut, sid))
                    << "seed " << seed << ", sid " << sid << " in " << bytes << "\n"
                    << text;
            alerts += whole.size();
        }
    }
    EXPECT_GT(alerts, 30 * seeds());
}

TEST(AnyCut, GivesTheSameAlertsOnParsedBuffers) {
    std::size_t alerts = 0;
    for (unsigned seed = 0; seed < seeds(); ++seed) {
        Dice dice(seed);
        const std::string text = dice.rules(
            dice.pick({"file_data;", "file_data;", "http_client_body;", "http_header;"}), true);
        const auto rules = compile_text(text);
        for (int round = 0; round < 5; ++round) {
            const auto payload = [&] { return dice.text(20 + dice.below(200), "aaabbbccc126%"); };
            const std::string bytes = http_post(payload(), "X: " + payload() + "\r\n") +
                                      http_post(deflated(payload()), "Content-Encoding: gzip\r\n");
            const Sids whole = sids_of(rules, {bytes});
            ASSERT_EQ(play(rules, dice.mangled(bytes), round % 2 == 0), whole)
                << "seed " << seed << " in " << bytes << "\n"
                << text;
            alerts += whole.size();
        }
    }
    EXPECT_GT(alerts, 30 * seeds());
}

// Each frame's verdict and alerts, with as many bursts in flight as the engine will hold back.
std::vector<std::string> transcript(const std::string& rules, const Engine& engine,
                                    const std::vector<std::string>& frames) {
    Pipeline pipeline(compile_text(rules, engine), {.is_inline = true});
    std::vector<std::string> lines;
    const auto collect = [&](Wait wait) {
        const BurstResult result = pipeline.collect(wait).value_or(BurstResult{});
        for (const Verdict verdict : result.verdicts)
            lines.push_back(std::to_string(static_cast<int>(verdict)));
        for (const Record& alert : result.records)
            lines.push_back(std::to_string(alert.signature->sid) + " at " +
                            std::to_string(alert.packet_number));
    };
    for (std::size_t first = 0; first < frames.size(); first += 5) {
        std::vector<Frame> burst;
        for (std::size_t i = first; i < std::min(first + 5, frames.size()); ++i)
            burst.push_back({as_bytes(frames[i])});
        pipeline.submit(burst);
        collect(pipeline.in_flight() == Pipeline::most_in_flight ? Wait::yes : Wait::no);
    }
    while (pipeline.in_flight() > 0 || pipeline.submit_leftovers()) collect(Wait::yes);
    return lines;
}

TEST(AnyEngine, GivesTheSameVerdictsAndAlerts) {
    for (unsigned seed = 0; seed < seeds() / 8; ++seed) {
        Dice dice(seed);
        const std::string rules = dice.rules(dice.pick({"", "file_data;", "http_header;"}), true) +
                                  R"(block tcp any any -> any any (content:"1a2"; sid:99;))";
        std::vector<std::string> frames;
        for (std::uint16_t port = 40000; port < 40008; ++port) {
            const std::string request =
                http_post(dice.text(200, "aabbcc12"), "X: " + dice.text(40) + "\r\n");
            for (const std::string& packet : dice.mangled(request + request, port))
                frames.push_back(ethernet(packet));
            frames.push_back(ethernet(Connection(81, port).client(request)));
        }
        const auto expected = transcript(rules, bitparallel_engine(), frames);
        ASSERT_GT(expected.size(), frames.size());
        for (const Engine& engine :
             {late_engine(), bitparallel_engine(Simd::portable), *find_engine("nfa-split"),
              *find_engine("mnfau"), *find_engine("systolic")})
            ASSERT_EQ(transcript(rules, engine, frames), expected)
                << engine.name << ", seed " << seed;
    }
}

TEST(AnyEngine, ALateOneAgreesOnTheAimedCaptures) {
    const char* shared = std::getenv("FYKE_SHARED");
    if (shared == nullptr) GTEST_SKIP() << "FYKE_SHARED is not set";
    const auto read = [&](const std::string& name) {
        std::ifstream file(shared + ("/corpus/" + name), std::ios::binary);
        return (std::ostringstream() << file.rdbuf()).str();
    };
    const std::string rules = read("rules/snort3-community.rules");
    for (const std::string name : {"aimed/community.pcap", "aimed/community-cut.pcap"}) {
        const auto frames = frames_in_pcap(read(name));
        const auto expected = transcript(rules, bitparallel_engine(), frames);
        ASSERT_GT(expected.size(), frames.size());
        ASSERT_TRUE(transcript(rules, late_engine(), frames) == expected) << name;
    }
}

}  // namespace
}  // namespace fyke::testing

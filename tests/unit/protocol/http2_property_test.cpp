// The same exchanges give the same alerts over HTTP/1.1 and over HTTP/2.
#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <random>
#include <set>

#include "engine/base/text.h"
#include "tests/support/http2.h"
#include "tests/support/sensor.h"

namespace fyke::testing::h2 {
namespace {

const std::string rules = R"(
    alert http (http_method; content:"PUT"; sid:1;)
    alert http (http_uri; content:"/admin",depth 6; sid:2;)
    alert http (http_raw_uri; content:"%61"; bufferlen:<12; sid:3;)
    alert http (http_uri:query; pcre:"/^q=evil$/"; sid:4;)
    alert http (http_header:field host; content:"bad.example"; sid:5;)
    alert http (http_header:field user-agent; content:"scan"; content:!"nice"; sid:6;)
    alert http (http_cookie; content:"a=1; id=evil"; sid:7;)
    alert http (http_client_body; content:"q=evil"; sid:8;)
    alert http (http_param:"q"; content:"evil"; sid:9;)
    alert http (flow:to_client; http_uri; content:"admin"; file_data; content:"evil"; sid:10;)
    alert http (http_stat_code; content:"404"; http_header:request; content:"scan"; sid:11;)
    alert file (file_data; content:"MZ",depth 2; isdataat:!9,relative; sid:12;)
    alert http (http_raw_body; content:"MZ"; content:"evil",distance 0; sid:13;)
    alert tcp any any -> any 80 (content:"User-Agent|3a| scan"; http_header; sid:14;)
    alert tcp any any -> any 80 (content:"GET"; http_method; content:!"User-Agent"; http_header; sid:15;)
    alert tcp any any -> any 80 (uricontent:"/admin"; pcre:"/^Host: bad/Hm"; sid:16;)
)";

struct Exchange {
    std::string method, path, host, status;
    EachWay<Headers> headers;
    EachWay<std::string> body;
};

class Generator {
public:
    explicit Generator(unsigned seed) : random_(seed) {}

    std::size_t below(std::size_t count) { return random_() % count; }

    Exchange exchange() {
        Exchange made{pick({"GET", "POST", "PUT"}),
                      pick({"/", "/admin", "/%61dmin", "/x/../admin/a"}),
                      pick({"good.example", "bad.example"}),
                      pick({"200", "404"}),
                      {},
                      {}};
        made.path += pick({"", "?q=evil", "?q=ev%69l&r"});
        if (below(3) > 0)
            made.headers.to_server.emplace_back("User-Agent", pick({"scan", "nice scan", "x"}));
        if (below(2) > 0)
            made.headers.to_server.emplace_back("Cookie", pick({"a=1; id=evil", "id=evil; a=1"}));
        for (const Direction way : {Direction::to_server, Direction::to_client}) {
            if (way == Direction::to_server && made.method == "GET") continue;
            std::string& body = made.body[way];
            for (std::size_t count = below(5); count > 0; --count)
                body += pick({"MZ", "ev", "il", "evil", "&q=", "%65vil", std::string(300, '.')});
            if (below(3) == 0) {
                body = deflated(body);
                made.headers[way].emplace_back("Content-Encoding", "gzip");
            }
            made.headers[way].emplace_back("Content-Length", std::to_string(body.size()));
        }
        return made;
    }

    // All the messages that go one way, with their frames mixed.
    std::string interleave(const std::vector<Exchange>& exchanges, Direction way) {
        table_.clear();
        std::vector<std::optional<std::string>> rests(exchanges.size());
        std::string bytes;
        for (std::size_t open = exchanges.size(), started = 0; open > 0;) {
            const std::size_t index = below(std::min(started + 1, exchanges.size()));
            const auto id = static_cast<unsigned>(2 * index + 1);
            auto& rest = rests[index];
            if (index == started) {
                rest = exchanges[started++].body[way];
                bytes += head_frames(id, list_of(exchanges[index], way), rest->empty());
            } else if (rest) {
                const std::string part = rest->substr(0, below(2) > 0 ? below(4) : below(400));
                rest->erase(0, part.size());
                bytes += maybe_padded(0, rest->empty() ? end_stream : 0, id, part);
            } else {
                bytes += frame(below(2) > 0 ? 8 : 0x42, 0, id, "evil");
                continue;
            }
            if (!rest->empty()) continue;
            rest.reset();
            --open;
        }
        return bytes;
    }

private:
    std::string pick(const std::vector<std::string>& choices) {
        return choices[below(choices.size())];
    }

    static Headers list_of(const Exchange& exchange, Direction way) {
        Headers list = way == Direction::to_client ? response({}, exchange.status)
                                                   : request(exchange.path, {}, exchange.method);
        if (way == Direction::to_server) list[2].second = exchange.host;
        for (const auto& [name, value] : exchange.headers[way])
            for (const std::string_view crumb : split(value, ";"))
                list.emplace_back(lower_case(name), crumb);
        return list;
    }

    std::string encode(const Headers& list) {
        std::string bytes;
        for (const auto& header : list) {
            const auto known = std::ranges::find(table_, header);
            const bool is_added = known == table_.end() && below(2) > 0;
            bytes += known != table_.end() ? entry(static_cast<std::size_t>(known - table_.begin()))
                                           : literal(header.first, header.second, is_added);
            if (is_added) table_.push_front(header);
        }
        return bytes;
    }

    std::string head_frames(unsigned id, const Headers& list, bool ends) {
        std::string rest = encode(list);
        std::string bytes;
        while (!rest.empty()) {
            const std::string part = rest.substr(0, below(120));
            rest.erase(0, part.size());
            const unsigned flags = rest.empty() ? end_headers : 0;
            if (!bytes.empty())
                bytes += frame(9, flags, id, part);
            else if (below(2) > 0)
                bytes = maybe_padded(1, flags | priority | (ends ? 1 : 0), id, big(7, 5) + part);
            else
                bytes = maybe_padded(1, flags | (ends ? 1 : 0), id, part);
        }
        return bytes;
    }

    std::string maybe_padded(unsigned type, unsigned flags, unsigned id, const std::string& part) {
        if (below(2) > 0) return frame(type, flags, id, part);
        const std::string padding = pick({"", "evil", "il"});
        return frame(type, flags | padded, id, big(padding.size(), 1) + part + padding);
    }

    std::mt19937 random_;
    std::deque<Headers::value_type> table_;
};

Dialogue as_http1(const std::vector<Exchange>& exchanges) {
    Dialogue talk;
    for (const Exchange& each : exchanges)
        for (const Direction way : {Direction::to_server, Direction::to_client}) {
            std::string text =
                way == Direction::to_client
                    ? "HTTP/1.1 " + each.status + " X\r\n"
                    : each.method + " " + each.path + " HTTP/1.1\r\nHost: " + each.host + "\r\n";
            for (const auto& [name, value] : each.headers[way])
                text += name + ": " + value + "\r\n";
            talk.push_back(text + "\r\n" + each.body[way]);
        }
    return talk;
}

TEST(Http2Property, GivesTheAlertsOfHttp1) {
    const auto compiled = compile_text(rules);
    std::set<std::uint32_t> fired;
    for (unsigned seed = 0; seed < 200; ++seed) {
        Generator generator(seed);
        std::vector<Exchange> exchanges(1 + generator.below(6));
        for (Exchange& each : exchanges) each = generator.exchange();
        const Sids expected = sids_of(compiled, as_http1(exchanges));
        fired.insert(expected.begin(), expected.end());
        const Dialogue talk{start + generator.interleave(exchanges, Direction::to_server),
                            settings + generator.interleave(exchanges, Direction::to_client)};
        for (const std::size_t size : {std::size_t{1}, 2 + generator.below(99), std::size_t{60000}})
            ASSERT_EQ(sids_of(compiled, talk, size), expected)
                << "seed " << seed << ", in segments of " << size;
    }
    EXPECT_EQ(fired.size(), 16U);
}

}  // namespace
}  // namespace fyke::testing::h2

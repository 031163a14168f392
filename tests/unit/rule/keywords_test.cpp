// For every keyword, traffic on which it fires and traffic on which it does not.
#include <gtest/gtest.h>

#include <set>

#include "engine/rule/keyword.h"
#include "engine/rule/statement.h"
#include "tests/support/hash_lists.h"
#include "tests/support/keyword_examples.h"
#include "tests/support/messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing {
namespace {

using namespace std::string_literals;

Packets datagram(const std::string& payload, const IpHeader& header = {}) {
    return {udp(header, 1000, 2000, payload)};
}
Packets with_ip(const IpHeader& header) { return datagram("x", header); }
Packets with_tcp(const TcpHeader& segment) { return {tcp({}, segment)}; }
Packets ping(std::uint8_t type, std::uint8_t code = 0, const char* rest = "0000 0000") {
    return {icmp({}, type, code, hex(rest))};
}

Packets talk(const Dialogue& dialogue) {
    Connection connection;
    Packets packets = connection.handshake();
    for (std::size_t turn = 0; turn < dialogue.size(); ++turn)
        packets.push_back(turn % 2 == 0 ? connection.client(dialogue[turn])
                                        : connection.server(dialogue[turn]));
    return packets;
}

Packets get(const std::string& target, const std::string& headers = "") {
    return talk({http_get(target, headers)});
}
Packets post(const std::string& body) { return talk({http_post(body)}); }
Packets reply(const std::string& text) { return talk({http_get("/"), text + "\r\n\r\n"}); }
Packets trailer(const std::string& lines) {
    return reply("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n0\r\n" + lines);
}
Packets call(std::uint16_t operation, const std::string& stub) {
    return talk({dce_bind() + dce_request(operation, stub)});
}
Packets modbus(const char* unit_function_data) {
    return talk({hex("0001 0000 0006") + hex(unit_function_data)});
}

Packets times(std::size_t count, const Packets& one) { return Packets(count, one[0]); }

std::vector<Example> header_examples() {
    return {
        {"flow:to_server,established; content:\"x\";", talk({"x"}), talk({"", "x"})},
        {"flow:from_server; content:\"x\";", talk({"", "x"}), talk({"x"})},
        {"flow:not_established; flags:A;", with_tcp({}), talk({})},
        {"flow:only_frag; content:\"x\";", fragments(datagram("0123456789x")[0], 8), datagram("x")},
        {"flow:no_stream; content:\"ab\";",
         talk({"ab"}),
         {Connection().at(Direction::to_server, 0, "a"),
          Connection().at(Direction::to_server, 1, "b")}},
        {"flow:only_stream; content:\"x\";", talk({"x"}), datagram("x")},
        {"flowbits:isnotset,a; flowbits:set,a; detection_filter:track by_src,count 1,seconds 9;",
         {udp({}, 1, 2, "x"), udp({}, 3, 4, "x")},
         times(2, datagram("x"))},
        {"stream_size:>4,to_server;", talk({"1234"}), talk({"123", "1234"})},
        {"stream_size:server,=,3;", talk({"", "12"}), talk({"12"})},
        {"service:http; content:\"x\";", get("/x"), talk({"SSH-2.0-x\n"})},
        {"metadata:service http; content:\"x\";", get("/x"), talk({"SSH-2.0-x\n"})},
        {"detection_filter:track by_src,count 2,seconds 9;", times(3, datagram("x")),
         times(2, datagram("x"))},
        {"threshold:type threshold,track by_dst,count 2,seconds 9;", times(2, datagram("x")),
         datagram("x")},
        {"dsize:2<>4;", datagram("123"), datagram("1234")},
        {"ttl:<5;", with_ip({.ttl = 4}), with_ip({.ttl = 5})},
        {"ttl:<=5;", with_ip({"::1", "::2", 5}), with_ip({"::1", "::2", 6})},
        {"tos:!16;", with_ip({}), with_ip({.tos = 16})},
        {"id:7;", with_ip({.id = 7}), with_ip({})},
        {"ip_proto:igmp;", {ip({}, 2, "x")}, datagram("x")},
        {"ipopts:lsrr;", with_ip({.options = hex("01 830300")}),
         with_ip({.options = hex("01 070300")})},
        {"event:tcp_urgent;", with_tcp({.flags = tcp_flag::urg | tcp_flag::ack}), with_tcp({})},
        {"sameip;", with_ip({"10.0.0.1", "10.0.0.1"}), with_ip({})},
        {"fragbits:D+;", with_ip({.fragment = 0x4000}), with_ip({})},
        {"fragoffset:16;", {ip({.fragment = 2}, 17, "x")}, {ip({.fragment = 1}, 17, "x")}},
        {"flags:S,CE;", with_tcp({.flags = 0xC2}), with_tcp({.flags = 0x12})},
        {"flags:FU*;", with_tcp({.flags = 0x11}), with_tcp({})},
        {"flags:!R;", with_tcp({}), with_tcp({.flags = 0x14})},
        {"seq:4294967295;", with_tcp({.seq = UINT32_MAX}), with_tcp({})},
        {"ack:0;", with_tcp({}), datagram("x")},
        {"window:>=1024;", with_tcp({.window = 1024}), with_tcp({.window = 1023})},
        {"itype:8;", ping(8), ping(0)},
        {"itype:128;", {icmp({"::1", "::2"}, 128, 0, "abcd")}, ping(8)},
        {"icode:>0;", ping(3, 1), ping(3)},
        {"icmp_id:258;", ping(8, 0, "0102 0000"), ping(3, 0, "0102 0000")},
        {"icmp_seq:1;", ping(0, 0, "0000 0001"), ping(0)},
    };
}

std::vector<Example> payload_examples() {
    const auto on = [](std::string options, const std::string& fires, const std::string& silent) {
        return Example{std::move(options), datagram(fires), datagram(silent)};
    };
    return {
        on(R"(content:"a|00 FF|\"\;";)", "a\0\xFF\";"s, "A\0\xFF\";"s),
        on(R"(content:"|00 00 80|";)", "\0\0\0\x80"s, "\0\x80\0\0"s),
        on(R"(content:"ab",nocase;)", "AB", "A B"),
        on(R"(content:"ab",offset 1,depth 3;)", "..ab", "ab.ab"),
        on(R"(content:"a"; content:"b",distance 1,within 2;)", "a..b", "ab..b"),
        on(R"(content:"b"; content:"a",distance -3,within 1;)", "a.b", ".ab"),
        on(R"(content:"a"; content:!"b",within 2;)", "ab a..b", "ab a.b"),
        on(R"(content:"key"; content:"=",within 1; content:"secret",within 6,fast_pattern;)",
           "key key=x key=secret", "key=x secret"),
        on(R"(content:"longer",fast_pattern; content:"b",within 1;)", "longer longerb", "longer b"),
        on(R"(content:"ab",width 16,endian little;)", "a\0b\0"s, "ab"),
        on(R"(content:"ab"; nocase;)", "AB", "BA"),
        on(R"(content:"ab"; offset:1; depth:2;)", ".ab", "..ab"),
        on(R"(content:"a"; content:"b"; distance:1; within:1;)", "a.b", "ab"),
        on(R"(content:"abc"; fast_pattern:only;)", "ABC", "ab"),
        on(R"(content:"abc"; fast_pattern:1,2; rawbytes;)", "abc", "bc"),
        on(R"(pcre:"/^b\d+$/im";)", "a\nB12\n", "ab12"),
        on(R"(content:"a"; pcre:"/^\d/R";)", "ab a1", "1 ab1"),
        on(R"(pcre:"/a+/"; content:"b",within 1;)", "ac aaab", "aaa b"),
        on(R"(pcre:"/(\w)\1/";)", "abba", "abab"),
        on(R"(content:"a"; pcre:!"/b+c/";)", "ab", "abc"),
        on(R"(regex:"/a+/"; content:"a",within 1;)", "aa", "a"),
        on(R"(byte_test:2,>,256,1;)", hex("00 0101"), hex("00 0100")),
        on(R"(byte_test:2,=,1,0,little,bitmask 0x8000;)", hex("0080"), hex("8000")),
        on(R"(content:"n="; byte_test:3,!<,0x20,0,relative,string,hex;)", "n=20;", "n=1f;"),
        on(R"(byte_test:1,!&,1,5;)", "000000", "00000"),
        on(R"(content:"k"; byte_jump:1,0; content:"x",within 1;)", "\2k.x", ".k\1.x"),
        on(R"(byte_jump:1,0,multiplier 3,align,post_offset -1; content:"x",within 1;)", "\1...x",
           "\1..x."),
        on(R"(byte_jump:1,1,from_beginning; content:"x",within 1;)", ".\3.x", ".\3...x"),
        on(R"(byte_jump:0,0,from_end,post_offset -1; content:"x",within 1;)", "..x", ".x."),
        on(R"(byte_extract:1,0,n; content:"x",distance n,within 1;)", "\2..x", "\1..x"),
        on(R"(content:"k"; byte_extract:1,0,n,relative; byte_test:1,=,n,0;)", "7k1k7", "7k1k2"),
        on(R"(byte_math:bytes 1,offset 0,oper *,rvalue 2,result n; byte_test:1,=,n,1;)", "\2\4",
           "\2\2"),
        on(R"(content:"a"; isdataat:2,relative;)", "a123", "a12"),
        on(R"(content:"a"; isdataat:!0,relative;)", "aba", "ab"),
        on(R"(bufferlen:2<=>3;)", "123", "1234"),
        on(R"(content:"k"; base64_decode:relative; base64_data; content:"root",depth 4;)",
           "k cm9vdA==", "k root"),
        on(R"(ber_data:0x30; ber_skip:0x01,optional; ber_skip:0x02; content:"x",within 1;)",
           hex("30 81 04 02 01 07") + "x", hex("30 03 04 01 07") + "x"),
        on(R"(rpc:100000,*,3;)", hex("00000001 00000000 00000002 000186a0 00000002 00000003"),
           hex("00000001 00000000 00000002 000186a0 00000002 00000004")),
        on(R"(content:"PORT"; ftpbounce;)", "PORT 10,0,0,9,4,1", "PORT 10,0,0,1,4,1"),
        {R"(http_uri; content:"/a"; pkt_data; content:"%61";)", get("/%61"), get("/a")},
        {R"(file_data; content:"a"; raw_data; content:"b";)", post("ab"), post("a")},
        {R"(file_data; content:"x";)", post("x"), get("/x")},
    };
}

std::vector<Example> http_examples() {
    return {
        {R"(http_uri; content:"/b c?d=/",depth 8;)", get("/a/..//./%62+c?d=%5c"),
         get("/a/b+c?d=/")},
        {R"(http_uri:query; content:"a";)", get("/?a"), get("/a?b#a")},
        {R"(http_uri:host; content:"a";)", get("http://%61:8/"), get("http://b/a")},
        {R"(http_decoded_uri; content:"/../";)", get("/a/%2e%2e/b"), get("/a/b")},
        {R"(http_raw_uri; content:"%61";)", get("/%61"), get("/a")},
        {R"(uricontent:"/a";)", get("/%61"), get("/b", "X: /a\r\n")},
        {R"(content:"/a"; http_uri; content:"b"; http_header;)", get("/a", "X: b\r\n"),
         get("/b", "X: /a\r\n")},
        {R"(pcre:"/^\/a$/U";)", get("/%61"), get("/ab")},
        {R"(urilen:4<>5;)", get("/%61"), get("/a")},
        {R"(http_param:"user",nocase; content:"a b",depth 3;)", get("/?user=x&USER=a+b"),
         get("/?name=a+b&user=x")},
        {R"(http_param:"user"; content:"root";)", post("a=b&user=r%6fot"), post("a=root&user=b")},
        {R"(http_method; content:"POST";)", post("x"), get("/POST")},
        {R"(http_version; content:"1.0";)", reply("HTTP/1.0 200 OK"), get("/1.0")},
        {R"(http_raw_request; content:"/ HTTP";)", get("/"), get("/a", "X: / HTTP\r\n")},
        {R"(http_raw_status; content:"1 404 N";)", reply("HTTP/1.1 404 Not Found"),
         reply("HTTP/1.1 200 OK")},
        {R"(http_stat_code; content:"404";)", reply("HTTP/1.1 404 No"), reply("HTTP/1.1 200 404")},
        {R"(http_stat_msg; content:"Not F",depth 5;)", reply("HTTP/1.1 404 Not Found"),
         reply("HTTP/1.1 404 No")},
        {R"(flow:to_client; http_header:request; content:"Host"; http_uri; content:"/"; http_stat_code; content:"200";)",
         reply("HTTP/1.1 200 OK"), reply("HTTP/1.1 500 OK")},
        {R"(http_header; content:"X: a";)", get("/", "X: %61\r\n"), get("/", "Cookie: X: a\r\n")},
        {R"(http_header:field user-agent; content:"a b",depth 3;)",
         get("/", "USER-AGENT:  a\r\n\tb\r\n"), get("/", "X: a b\r\nUser-Agent: c\r\n")},
        {R"(http_header:field accept; content:"a,b";)", get("/", "Accept: A\r\nAccept: B\r\n"),
         get("/", "X: a,b\r\n")},
        {R"(http_raw_header; content:"Cookie: %61";)", get("/", "Cookie: %61\r\n"),
         get("/", "Cookie: a\r\n")},
        {R"(http_cookie; content:"a=1,b=2";)", get("/", "Cookie: %61=1\r\nCookie: b=2\r\n"),
         get("/", "X: a=1,b=2\r\n")},
        {R"(http_raw_cookie; content:"%61";)", reply("HTTP/1.1 200 OK\r\nSet-Cookie: %61"),
         get("/%61", "Cookie: a\r\n")},
        {R"(http_trailer; content:"X: a";)", trailer("X: %61"), reply("HTTP/1.1 200 OK\r\nX: a")},
        {R"(http_raw_trailer:field x; content:"%61";)", trailer("X: %61"), trailer("Y: %61")},
        {R"(http_true_ip; content:"2.2",depth 3;)",
         get("/", "X-Forwarded-For: 1.1.1.1, 2.2.2.2\r\n"),
         get("/", "X-Forwarded-For: 2.2.2.2, 1.1.1.1\r\n")},
        {R"(http_client_body; content:"a=b";)", post("a=%62"), get("/a=b")},
        {R"(http_raw_body; content:"%62";)", post("%62"), post("b")},
        {R"(http_version_match:"0.9 1.0";)", talk({"GET /\r\n"}), get("/")},
        {R"(http_num_headers:2;)", get("/", "X: a\r\n b\r\n"), get("/")},
        {R"(http_num_trailers:>1;)", trailer("X: a\r\nY: b"), trailer("X: a")},
        {R"(http_num_cookies:2;)", get("/", "Cookie: a=1; b=2\r\n"), get("/", "Cookie: a=1\r\n")},
        {R"(http_max_header_line:>20;)", get("/", "X: 123456789012345678\r\n"),
         get("/", "X: 12345678901234567\r\n")},
        {R"(http_max_trailer_line:4;)", trailer("X: a"), trailer("X: ab")},
        {R"(http_header_test:field content-length,check >1;)", post("ab"), post("a")},
        {R"(http_header_test:field x,absent;)", get("/"), get("/", "X:\r\n")},
        {R"(http_trailer_test:field x,numeric false;)", trailer("X: a"), trailer("X: 1")},
    };
}

std::vector<Example> protocol_examples() {
    const auto sip = [](const std::string& line, const std::string& rest = "\r\n") {
        return datagram(line + "\r\nTo: b\r\n" + rest);
    };
    const std::string invite = "INVITE sip:b SIP/2.0";
    return {
        {"ssl_state:server_hello;", talk({tls_hello(1), tls_hello(2)}), talk({tls_hello(1)})},
        {"ssl_state:server_hello; ssl_version:tls1.0;", talk({tls_hello(1), tls_hello(2, 0x0301)}),
         talk({tls_hello(1), tls_hello(2)})},
        {"ssl_version:sslv2;", talk({hex("800c 01 0002 0003 0000 0000 010080")}),
         talk({tls_hello(1)})},
        {"sip_method:bye,invite;", sip(invite), sip("OPTIONS sip:b SIP/2.0")},
        {"sip_method:!invite;", sip("BYE sip:b SIP/2.0"), sip(invite)},
        {"sip_stat_code:4;", sip("SIP/2.0 404 No"), sip("SIP/2.0 200 OK")},
        {R"(sip_header; content:"To:",depth 3;)", sip(invite), datagram(invite + "\r\n\r\nTo:")},
        {R"(sip_body; content:"m=";)", sip(invite, "\r\nm=audio"), sip(invite, "X: m=\r\n\r\nv=0")},
        {"dce_iface:uuid 00112233-4455-6677-8899-aabbccddeeff,version 1;", call(1, "x"),
         talk({dce_request(1, "x")})},
        {"dce_iface:00112233-4455-6677-8899-AABBCCDDEEFF; dce_opnum:1,5-7;", call(6, "x"),
         call(4, "x")},
        {"dce_stub_data; byte_test:2,=,1,0,dce;", call(1, hex("0100")), call(1, hex("0001"))},
        {"modbus_func:write_single_coil;", modbus("01 05 0001 ff00"), modbus("05 01 0001 0001")},
        {"modbus_unit:5;", modbus("05 01 0001 0001"), modbus("01 05 0001 ff00")},
        {R"(modbus_data; content:"|00 07|",depth 2;)", modbus("01 01 0007 0001"),
         modbus("01 01 0001 0007")},
    };
}

const KeywordExamples of_headers(header_examples), of_payloads(payload_examples),
    of_http(http_examples), of_protocols(protocol_examples);

bool fires(const std::string& options, const Packets& packets) {
    Sensor sensor("alert ip any any -> any any (" + options + " sid:1;)");
    for (const std::string& packet : packets) sensor.send(packet);
    sensor.finish();
    return !sensor.alerts.empty();
}

TEST(Keywords, EachFiresAndDoesNot) {
    // These test nothing in the traffic. The tests of the loader and of actions have them.
    std::set<std::string_view> covered{"msg",      "sid",       "gid",      "rev",    "classtype",
                                       "priority", "reference", "rem",      "enable", "target",
                                       "tag",      "requires",  "prefilter"};
    // These show only beside a second rule, or with a list, and have tests of their own.
    covered.insert({"noalert", "alert", "bypass", "flowint", "flowvar", "pktvar", "xbits",
                    "hostbits", "dataset", "datarep", "iprep", "geoip"});
    for (const auto* some = KeywordExamples::latest; some != nullptr; some = some->earlier) {
        for (const Example& example : some->make()) {
            EXPECT_TRUE(fires(example.options, example.fires)) << example.options;
            EXPECT_FALSE(fires(example.options, example.silent)) << example.options;
            const std::string rule = "alert ip (" + example.options + ")";
            std::string_view text = rule;
            const Statement statement = take_statement(text).value();
            for (const OptionText& option : statement.options)
                for (const Dialect dialect : {Dialect::snort3, Dialect::suricata})
                    covered.insert(find_keyword(option.name, dialect)->name);
        }
    }
    for (const KeywordFamily& family : keyword_families())
        for (const Keyword& keyword : family.keywords)
            EXPECT_TRUE(covered.contains(keyword.name)) << keyword.name << " has no example";
}

// In the keyword's own dialect, and with the lists that the examples name.
LoadedRules load_example(const Keyword& keyword, const std::string& options) {
    const SourceFile file{
        .path = "a.rules",
        .text = "alert tcp any any -> any any (sid:1; " + options + ")",
        .dialect = keyword.is_suricatas ? std::optional(Dialect::suricata) : std::nullopt};
    const ListSources lists{
        .read =
            [](const auto& rule_file, const auto& name) {
                return name == "scores.rep" ? SourceFile{name, ""}
                                            : read_hash_list(rule_file, name);
            },
        .read_path =
            [](const auto& path) {
                return SourceFile{path, path == "categories" ? "1,CnC,Botnets\n" : ""};
            },
        .reputation_categories = "categories",
        .reputation_files = {"scores"},
        .country_of = [](const Address& /*address*/) { return country_named("NZ"); }};
    return load_rules({&file, 1}, {}, {}, {}, lists).value();
}

TEST(Keywords, TheManualsExamplesLoad) {
    for (const KeywordFamily& family : keyword_families())
        for (const Keyword& keyword : family.keywords)
            EXPECT_EQ(load_example(keyword, std::string(keyword.example)).rules.size(), 1)
                << keyword.example;
}

TEST(Keywords, NoArgumentIsIgnored) {
    for (const KeywordFamily& family : keyword_families()) {
        for (const Keyword& keyword : family.keywords) {
            const std::set<std::string_view> free_text{"reference", "metadata",   "service",
                                                       "rem",       "sip_method", "flowbits"};
            if (free_text.contains(keyword.name)) continue;
            std::string options(keyword.example);
            options.back() =
                options.substr(options.rfind(keyword.name)).find(':') == std::string::npos ? ':'
                                                                                           : ',';
            EXPECT_EQ(load_example(keyword, options + " bogus;").skipped.size(), 1) << options;
        }
    }
}

}  // namespace
}  // namespace fyke::testing

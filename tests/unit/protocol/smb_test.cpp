#include "tests/support/smb.h"

#include <gtest/gtest.h>

#include "tests/support/keyword_examples.h"
#include "tests/support/sensor.h"

namespace fyke::testing::smb {
namespace {

std::string smb_rule(const std::string& options, int sid = 1) {
    return "alert smb any any -> any any (" + options + " sid:" + std::to_string(sid) + ";)\n";
}

Packets said(const std::string& bytes) { return {Connection(445).client(bytes)}; }

const KeywordExamples examples([]() -> std::vector<Example> {
    const Packets share = said(netbios(tree_connect(R"(\\host\files)")));
    const Packets pipes = said(netbios(tree_connect(R"(\\host\IPC$)")));
    const Packets user = said(netbios(log_on("CORP", "alice")));
    const Packets call = said(smb2_write(dce_bind() + dce_request(7, "stub")));
    const std::string uuid = "00112233-4455-6677-8899-aabbccddeeff";
    return {{R"(smb.share; content:"host";)", share, pipes},
            {R"(smb.named_pipe; content:"host";)", pipes, share},
            {R"(smb.ntlmssp_user; content:"alice"; bsize:5;)", user, share},
            {R"(smb.ntlmssp_domain; content:"CORP"; bsize:4;)", user, share},
            {"smb.version:1;", said(smb1_write("x")), share},
            {"dcerpc.iface:" + uuid + ",=1;", call, share},
            {"dcerpc.opnum:2,5-7;", call, said(smb2_write(dce_request(8, "")))},
            {R"(dcerpc.stub_data; content:"stub";)", call, share}};
});

// The MD5 of "hello world".
const std::string hello_rules =
    smb_rule(R"(file.name; content:"a.txt"; filemd5:md5.lst;)") + smb_rule("filesize:11;", 2) +
    smb_rule(R"(file.name; content:"a.txt"; file.data; content:"world";)", 3);

TEST(Smb, FieldsAreTheSameForAnyCut) {
    const std::string rules =
        smb_rule(R"(smb_share; content:"|5c 5c|h|5c|s"; bsize:5;)") +
        smb_rule(R"(smb.ntlmssp_user; content:"bob";)", 2) +
        smb_rule(R"(content:"|fe|SMB"; offset:4; depth:4; content:"NTLMSSP";)", 3) +
        smb_rule("smb.version:1;", 4);
    EXPECT_EQ(sids_for_any_cut(
                  rules, {netbios(log_on("D", "bob")) + netbios(tree_connect(R"(\\h\s)"))}, 445),
              (Sids{1, 2, 3}));
}

TEST(Smb, WritesInAnyOrderMakeOneFile) {
    const std::string hello = netbios(write(7, 0, "hello ")), world = netbios(write(7, 6, "world"));
    const std::string other = netbios(write(8, 0, "other"));
    for (const std::string& writes : {hello + other + world, world + other + hello})
        EXPECT_EQ(sids_for_any_cut(hello_rules,
                                   {netbios(create(1, "a.txt")) + netbios(create(2, "b.txt")),
                                    netbios(created(2, 8)) + netbios(created(1, 7)),
                                    writes + netbios(close(7)) + netbios(close(8))},
                                   445),
                  (Sids{1, 2, 3}));
}

TEST(Smb, ReadsArePairedWithTheirRequests) {
    const std::string pending = netbios(command(8, 3, zeros(9), 0x103));
    EXPECT_EQ(sids_for_any_cut(
                  hello_rules,
                  {netbios(create(1, "a.txt")), netbios(created(1, 7, 11)), netbios(read(2, 7, 0)),
                   netbios(was_read(2, "hel")), netbios(read(3, 7, 0)) + netbios(read(4, 7, 6)),
                   pending + netbios(was_read(4, "world")) + netbios(was_read(3, "hello "))},
                  445),
              (Sids{1, 2, 3}));
}

TEST(Smb, ACompoundGoesOnAfterALongWrite) {
    const auto rules =
        compile_text(smb_rule(R"(filename:"big"; file.data; content:"needle"; filesize:200011;)"));
    const std::string message =
        compound({create(1, "big"), write(related, 0, std::string(200'000, 'x') + "nee"),
                  write(related, 200'003, "dle....."), close(related)});
    for (const std::size_t size : {333U, 1400U, 60000U})
        EXPECT_EQ(sids_of(rules, {message}, size, 445), Sids{1}) << size;
}

TEST(Smb, VersionOneHasFiles) {
    const std::string and_x = hex("ff00 0000");
    const std::string data = and_x + zeros(6) + hex("0b00 3b00") + zeros(10);
    EXPECT_EQ(sids_for_any_cut(
                  hello_rules,
                  {old_command(0xA2, and_x + zeros(44), "a.txt" + zeros(1)),
                   old_command(0xA2, and_x + hex("00 0140") + zeros(48) + little(11, 8) + zeros(5)),
                   old_command(0x2E, and_x + hex("0140") + zeros(14)),
                   old_command(0x2E, data, "hello world")},
                  445),
              (Sids{1, 2, 3}));
}

TEST(Smb, AListedFileIsDroppedBeforeItIsClosed) {
    Sensor sensor("drop smb any any -> any any (filemd5:md5.lst; sid:1;)", {.is_inline = true});
    Connection connection(445);
    connection.open(sensor);
    EXPECT_EQ(sensor.send(connection.client(netbios(write(7, 6, "world")))), Verdict::forward);
    EXPECT_EQ(sensor.send(connection.client(netbios(write(7, 0, "hello ")))), Verdict::rule);
}

TEST(Smb, OnlySuricatasRulesReadTheResponsesInAPipe) {
    const Dialogue dialogue{netbios(write(7, 0, dce_request(7, "ask"))) + netbios(read(2, 7, 0)),
                            netbios(was_read(2, dce_pdu(2, 3, zeros(8) + "answer")))};
    EXPECT_EQ(sids_for_any_cut(
                  R"(alert dcerpc any any -> any any (dcerpc.stub_data; content:"answer"; sid:1;))",
                  dialogue, 445),
              Sids{1});
    EXPECT_EQ(
        sids_for_any_cut(R"(alert tcp (dce_stub_data; content:"answer"; sid:1;))", dialogue, 445),
        Sids{});
}

TEST(Smb, AMalformedCommandIsAnEventAndStopsNoRawRule) {
    const std::string good = netbios(write(7, 0, "mark"));
    for (const std::string& bytes : {good, netbios(command(5, 1, "mark")), netbios("\xFESMB mark"),
                                     std::string(good).replace(72, 1, "\x7f"), good + "junk"}) {
        Sensor sensor(smb_rule(R"(content:"mark"; nocase;)"));
        play_dialogue(sensor, {bytes}, 1400, 445);
        EXPECT_EQ(sensor.events(Anomaly::smb_malformed), bytes == good ? 0 : 1);
        EXPECT_EQ(sensor.sids(), Sids{1});
    }
}

TEST(Smb, AnInterfacesVersionHasSixteenBits) {
    const std::string start =
        "alert smb any any -> any any (dcerpc.iface:12345678-1234-abcd-ef00-0123456789ab,=";
    EXPECT_EQ(load_text(start + "65535; sid:1;)").rules.size(), 1U);
    EXPECT_EQ(load_text(start + "65536; sid:1;)").skipped.size(), 1U);
}

TEST(Smb, OpenFilesAreLimited) {
    std::string writes;
    for (std::size_t file = 0; file <= fixed_limit::smb_open_files; ++file)
        writes += netbios(write(file, 0, "x"));
    Sensor sensor(smb_rule(R"(file.data; content:"needle";)"));
    play_dialogue(sensor, {writes + netbios(write(0, 1, "needle"))}, 1400, 445);
    EXPECT_EQ(sensor.hits(Limit::pipeline_depth), 2);
    EXPECT_EQ(sensor.sids(), Sids{1});
}

}  // namespace
}  // namespace fyke::testing::smb

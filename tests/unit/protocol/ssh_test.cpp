// SSH's banners and HASSH.
#include <gtest/gtest.h>

#include "tests/support/handshakes.h"
#include "tests/support/keyword_examples.h"
#include "tests/support/sensor.h"

namespace fyke::testing::shake::secure_shell {
namespace {

const std::string client = "SSH-2.0-Client_1 a comment\r\n", server = "SSH-1.99-Server_2\n";

Packets packets_of(const std::string& from_client, const std::string& from_server = {}) {
    Connection connection(22);
    Packets packets = connection.handshake();
    packets.push_back(connection.client(from_client));
    if (!from_server.empty()) packets.push_back(connection.server(from_server));
    return packets;
}

std::vector<Example> examples() {
    const Packets usual = packets_of(client + ssh_offer("curve"), server + ssh_offer("group"));
    const Packets swapped = packets_of(client + ssh_offer("group"), server + ssh_offer("curve"));
    const Packets old = packets_of("SSH-1.5-Client_11\n");
    return {
        {R"(ssh.proto; content:"1.99"; bsize:4;)", usual, old},
        {R"(ssh.software; content:"Client_1"; bsize:8;)", usual, old},
        {"ssh.protoversion:1.5;", old, usual},
        {"ssh.protoversion:2_compat; flow:to_client;", usual, packets_of(client, "SSH-1.5-a\n")},
        {R"(ssh.softwareversion:"Client_1";)", usual, old},
        {R"(ssh.hassh.string; content:"curve|3b|aes-up|3b|hmac-up|3b|zlib-up"; endswith;)", usual,
         swapped},
        {R"(ssh.hassh; content:"7aed93e71f0e99b61a3c23b18801ef35";)", usual, swapped},
        {R"(ssh.hassh.server.string; content:"group|3b|aes-down|3b|";)", usual, swapped},
        {R"(ssh.hassh.server; content:"1cd38a2b3efd7c6f07119f4df942f493";)", usual, swapped},
    };
}

const KeywordExamples registered(examples);

TEST(SshHandshake, NoCutChangesItsFields) {
    const std::string rules = R"(
        alert ssh any any -> any any (ssh.software; content:"_"; sid:1;)
        alert ssh any any -> any any (ssh_software; content:"Client_1"; ssh-hassh-string; content:"curve"; sid:2;)
        alert ssh any any -> any any (ssh.hassh.server.string; content:"group"; sid:3;)
        alert ssh any any -> any any (ssh.software; content:"comment"; sid:4;)
        alert ssh any any -> any any (event:ssh_malformed; sid:5;))";
    const std::string finish = ssh_packet(hex("15")) + "ciphertext";
    EXPECT_EQ(sids_for_any_cut(rules,
                               {client, "Welcome\r\n" + server + ssh_offer("group"),
                                ssh_packet(hex("02")) + ssh_offer("curve"), finish, finish},
                               22),
              (Sids{1, 1, 2, 3}));
}

TEST(SshHandshake, FaultsAreNamedAndStopNoRawRule) {
    for (const std::string& fault : {std::string("SSH-2.0\r\n"), client + hex("ffffffff"),
                                     client + ssh_packet(hex("14") + "too short")}) {
        Sensor sensor("alert tcp any any -> any any (content:\"marker\"; sid:1;)");
        play_dialogue(sensor, {fault + ssh_packet(hex("02") + "marker")}, 1400, 22);
        EXPECT_EQ(sensor.events(Anomaly::ssh_malformed), 1) << fault;
        EXPECT_EQ(sensor.sids(), Sids{1}) << fault;
    }
}

}  // namespace
}  // namespace fyke::testing::shake::secure_shell

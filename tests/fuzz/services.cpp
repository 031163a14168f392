// The parsers of Kerberos, SNMP, DHCP, MQTT, DNP3, Modbus, SIP and NFS.
#include "engine/protocol/krb5/message.h"
#include "tests/fuzz/targets.h"
#include "tests/support/ber_messages.h"
#include "tests/support/device_messages.h"
#include "tests/support/sensor.h"

namespace fyke::testing::services {
namespace {

// The first rule for each protocol matches any message, so that the evidence reads what is logged.
const std::shared_ptr<const RuleSet>& rules() {
    static const auto compiled = compile_text(R"(
        alert krb5 any any -> any any (krb5_msg_type:>0; sid:1;)
        alert krb5 any any -> any any (krb5.cname; content:"a"; krb5.sname; content:"i"; sid:2;)
        alert snmp any any -> any any (snmp.version:>0; sid:3;)
        alert dhcp any any -> any any (dsize:>0; sid:4;)
        alert mqtt any any -> any any (mqtt.type:<15; sid:5;)
        alert mqtt any any -> any any (mqtt.connect.password; content:"h"; mqtt.reason_code:0; sid:6;)
        alert mqtt any any -> any any (mqtt.subscribe.topic; content:"b"; sid:7;)
        alert mqtt any any -> any any (mqtt.unsubscribe.topic; content:"b"; sid:8;)
        alert dnp3 any any -> any any (dnp3.data; bsize:>1; sid:9;)
        alert dnp3 any any -> any any (dnp3_obj:22,1; dnp3_ind:need_time; sid:10;)
        alert modbus any any -> any any (modbus:function all; sid:11;)
        alert modbus any any -> any any (modbus:access write, address 2, value >0; sid:12;)
        alert modbus any any -> any any (modbus:access read, address >2; sid:13;)
        alert sip any any -> any any (sip.protocol; content:"S"; sid:14;)
        alert sip any any -> any any (sip.via; content:"a"; sid:15;)
        alert nfs any any -> any any (nfs_procedure:>0; sid:16;))");
    return compiled;
}

constexpr std::size_t longest_input = 60000;

template <std::uint16_t port>
void fuzz_datagram(std::string_view input) {
    Sensor sensor(rules(), logging_all());
    sensor.send(udp({}, 40000, port, input.substr(0, longest_input)));
}

// The client opens as the protocol has it. Then each side says the input.
void compare_cuts(const std::string& opening, std::string_view input, std::uint16_t port) {
    const std::string said(input.substr(0, longest_input));
    const auto sids_with = [&](std::size_t size) {
        Sensor sensor(rules(), logging_all());
        play_dialogue(sensor, {opening + said, said}, size, port);
        return sensor.sids();
    };
    require(sids_with(longest_input) == sids_with(1 + said.size() % 32),
            "a field is the same for any cut");
}

void fuzz_kerberos(std::string_view input) {
    krb5::ticket_in_token(as_bytes(input));
    fuzz_datagram<88>(input);
    const std::string opening = kerberos::framed(kerberos::request());
    compare_cuts(opening + big(input.size(), 4), input, 88);
    compare_cuts(opening, input, 88);
}

void fuzz_mqtt(std::string_view input) {
    const int version = 4 + static_cast<int>(take_byte(input) % 2);
    compare_cuts(mqtt_connect(version), input, 1883);
}

// Mutation seldom gets a CRC right, so the input is also sent as the segments of sound frames.
void fuzz_dnp3(std::string_view input) {
    std::string frames(input);
    while (!input.empty()) {
        const auto transport = static_cast<int>(take_byte(input));
        const std::string data(input.substr(0, 40));
        frames += dnp3_frame(data, transport);
        input.remove_prefix(data.size());
    }
    fuzz_datagram<20000>(dnp3_frame(hex("c0 01")) + frames);
    compare_cuts(dnp3_frame(hex("c0 01")), frames, 20000);
}

void fuzz_modbus(std::string_view input) {
    compare_cuts(hex("0001 0000") + big(input.size(), 2), input, 502);
}

void fuzz_sip(std::string_view input) {
    fuzz_datagram<5060>(input);
    compare_cuts("BYE sip:b SIP/2.0\r\n\r\n", input, 5060);
}

void fuzz_nfs(std::string_view input) {
    fuzz_datagram<2049>(input);
    compare_cuts(rpc_fragment(nfs_call(3, 1)), input, 2049);
}

Seeds kerberos_seeds() {
    using namespace kerberos;
    return {request(), reply(), error(25), framed(reply()),
            ber_element(0x60, hex("0601 2a 0100") + ap_request())};
}

Seeds snmp_seeds() { return {snmp_message(1, "a", 4), snmp_message(2, "b"), snmp_v3_message("c")}; }

Seeds dhcp_seeds() {
    return {dhcp_reply(dhcp_option(52, "\3") + dhcp_option(51, big(9, 4)) + dhcp_option(61, "\1ab"),
                       dhcp_option(6, "abcdefgh") + dhcp_option(12, "host"))};
}

Seeds mqtt_seeds() {
    return {"\1" + mqtt_connack(0) + mqtt_publish(5, "a", "b") + mqtt_connect(5),
            "\2" + mqtt_packet(0x82, big(1, 2) + mqtt_string("b") + "\1") +
                mqtt_packet(0xA2, big(2, 2) + mqtt_string("b")) + hex("9003 0001 80 e000")};
}

Seeds dnp3_seeds() {
    return {hex("c0 c081 1000 0101 00 0008 ff01 4605 5b 01 0200 aaaa 1601 06"),
            hex("40 c002") + std::string(38, 'x') + hex("81 00")};
}

Seeds modbus_seeds() {
    return {hex("01 0f 0000 000a 02 ff02"), hex("01 17 0000 0004 0001 0001 02 0007"),
            hex("01 08 0004")};
}

Seeds sip_seeds() {
    return {"INVITE sip:b SIP/2.0\r\nv: a\r\nl: 1\r\n\r\nm", "SIP/2.0 200 OK\r\n\r\n"};
}

Seeds nfs_seeds() {
    return {nfs_call(3, 1), rpc_fragment(nfs_call(3, 1), false) + rpc_fragment("x")};
}

}  // namespace
}  // namespace fyke::testing::services

std::vector<fyke::testing::FuzzTarget> fyke::testing::service_targets() {
    using namespace services;
    return {{"krb5", fuzz_kerberos, kerberos_seeds},
            {"snmp", fuzz_datagram<161>, snmp_seeds},
            {"dhcp", fuzz_datagram<67>, dhcp_seeds},
            {"mqtt", fuzz_mqtt, mqtt_seeds},
            {"dnp3", fuzz_dnp3, dnp3_seeds},
            {"modbus", fuzz_modbus, modbus_seeds},
            {"sip", fuzz_sip, sip_seeds},
            {"nfs", fuzz_nfs, nfs_seeds}};
}

// Builds Kerberos and SNMP messages for tests.
#pragma once

#include <string>
#include <vector>

#include "tests/support/frames.h"

namespace fyke::testing {

inline std::string ber_element(int tag, const std::string& contents) {
    const std::size_t size = contents.size();
    const int digits = size < 0x100 ? 1 : size < 0x10000 ? 2 : 3;
    const std::string length =
        size < 0x80 ? big(size, 1) : big(0x80 + digits, 1) + big(size, digits);
    return big(tag, 1) + length + contents;
}
inline std::string ber_sequence(const std::string& members) { return ber_element(0x30, members); }
inline std::string ber_octets(const std::string& bytes) { return ber_element(4, bytes); }
inline std::string ber_member(int number, const std::string& value) {
    return ber_element(0xA0 + number, value);
}
inline std::string ber_integer(int number) {
    return ber_element(2, big(number, number >= -128 && number < 128 ? 1 : 2));
}

namespace kerberos {

inline const std::string realm = ber_element(0x1B, "EXAMPLE.COM");

inline std::string principal(const std::vector<std::string>& parts) {
    std::string strings;
    for (const std::string& part : parts) strings += ber_element(0x1B, part);
    return ber_sequence(ber_member(0, ber_integer(1)) + ber_member(1, ber_sequence(strings)));
}

inline std::string encrypted(int type) {
    return ber_sequence(ber_member(0, ber_integer(type)) + ber_member(2, ber_octets("secret")));
}

inline std::string ticket(int encryption = 18) {
    return ber_element(0x61, ber_sequence(ber_member(0, ber_integer(5)) + ber_member(1, realm) +
                                          ber_member(2, principal({"cifs", "files"})) +
                                          ber_member(3, encrypted(encryption))));
}

// Requests number their members from 1.
inline std::string message(int type, const std::string& members) {
    const int first = type == 10 || type == 12 ? 1 : 0;
    return ber_element(0x60 + type,
                       ber_sequence(ber_member(first, ber_integer(5)) +
                                    ber_member(first + 1, ber_integer(type)) + members));
}

inline std::string request(int type = 10, const std::string& padding = "") {
    const std::string body = ber_member(0, hex("0305 0000000000")) +
                             ber_member(1, principal({"alice"})) + ber_member(2, realm) +
                             ber_member(3, principal({"krbtgt", "EXAMPLE.COM"}));
    return message(type, ber_member(3, ber_sequence(padding)) + ber_member(4, ber_sequence(body)));
}

inline std::string reply(int encryption = 18, const std::string& client = "alice") {
    return message(13, ber_member(3, realm) + ber_member(4, principal({client})) +
                           ber_member(5, ticket(encryption)) + ber_member(6, encrypted(17)));
}

inline std::string error(int code) {
    return message(30, ber_member(5, ber_integer(0)) + ber_member(6, ber_integer(code)) +
                           ber_member(9, realm) + ber_member(10, principal({"krbtgt", "A"})));
}

inline std::string ap_request() {
    return message(14, ber_member(3, ticket()) + ber_member(4, encrypted(18)));
}

inline std::string framed(const std::string& bytes) { return big(bytes.size(), 4) + bytes; }

}  // namespace kerberos

// Its one variable is 1.3.6.1.4.1.311.
inline std::string snmp_pdu(int type) {
    const std::string variable = ber_sequence(hex("0607 2b06010401 8237 0500"));
    std::string start = ber_integer(7) + ber_integer(0) + ber_integer(0);
    if (type == 4) start = hex("0601 2b 4004 0a000001 020106 020101 430100");
    return ber_member(type, start + ber_sequence(variable));
}

inline std::string snmp_message(int version, const std::string& community, int type = 0) {
    return ber_sequence(ber_integer(version - 1) + ber_octets(community) + snmp_pdu(type));
}

inline std::string snmp_v3_message(const std::string& user, bool is_encrypted = false) {
    const std::string none = ber_octets(""), zero = ber_integer(0);
    return ber_sequence(
        ber_integer(3) +
        ber_sequence(zero + ber_integer(1500) + ber_octets("\4") + ber_integer(3)) +
        ber_octets(
            ber_sequence(ber_octets("engine") + zero + zero + ber_octets(user) + none + none)) +
        (is_encrypted ? ber_octets("ciphertext") : ber_sequence(none + none + snmp_pdu(3))));
}

}  // namespace fyke::testing

// Commands of SMB, for tests. Those of SMB 2 come without their NetBIOS length.
#pragma once

#include <vector>

#include "tests/support/messages.h"

namespace fyke::testing::smb {

inline std::string zeros(std::size_t count) { return std::string(count, '\0'); }

inline std::string wide(std::string_view text) {
    std::string made;
    for (const char each : text) made += {each, '\0'};
    return made;
}

inline std::string command(unsigned code, unsigned id, const std::string& body,
                           unsigned status = 0) {
    return "\xFESMB" + hex("4000 0000") + little(status, 4) + little(code, 2) + zeros(10) +
           little(id, 8) + zeros(32) + body;
}

// One message of several commands.
inline std::string compound(std::vector<std::string> commands) {
    std::string all;
    for (std::string& each : commands)
        all += &each == &commands.back() ? each : each.replace(20, 4, little(each.size(), 4));
    return netbios(all);
}

inline constexpr std::uint64_t related = UINT64_MAX;

inline std::string file_id(std::uint64_t file) { return little(file, 8) + little(file, 8); }

inline std::string tree_connect(const std::string& path) {
    return command(3, 1, hex("0900 0000 4800") + little(2 * path.size(), 2) + wide(path));
}

inline std::string log_on(const std::string& domain, const std::string& user) {
    const auto place = [](std::size_t size, std::size_t at) {
        return little(2 * size, 2) + little(2 * size, 2) + little(at, 4);
    };
    const std::string token =
        hex("a1 82") + "NTLMSSP" + hex("00 03000000") + zeros(16) + place(domain.size(), 64) +
        place(user.size(), 64 + 2 * domain.size()) + zeros(20) + wide(domain + user);
    return command(
        1, 1, hex("1900") + zeros(10) + hex("5800") + little(token.size(), 2) + zeros(8) + token);
}

inline std::string create(unsigned id, const std::string& name) {
    return command(5, id,
                   zeros(44) + hex("7800") + little(2 * name.size(), 2) + zeros(8) + wide(name));
}

inline std::string created(unsigned id, std::uint64_t file, std::size_t size = 0) {
    return command(5, id, zeros(48) + little(size, 8) + zeros(8) + file_id(file) + zeros(8));
}

inline std::string write(std::uint64_t file, std::size_t offset, const std::string& bytes) {
    return command(9, 99,
                   hex("3100 7000") + little(bytes.size(), 4) + little(offset, 8) + file_id(file) +
                       zeros(16) + bytes);
}

inline std::string read(unsigned id, std::uint64_t file, std::size_t offset) {
    return command(8, id,
                   hex("3100 0000 00001000") + little(offset, 8) + file_id(file) + zeros(17));
}

inline std::string was_read(unsigned id, const std::string& bytes) {
    return command(8, id, hex("1100 5000") + little(bytes.size(), 4) + zeros(8) + bytes);
}

inline std::string close(std::uint64_t file) { return command(6, 98, zeros(8) + file_id(file)); }

// A whole message of SMB 1, with text in single bytes.
inline std::string old_command(unsigned code, const std::string& words,
                               const std::string& bytes = "") {
    return netbios("\xFFSMB" + big(code, 1) + zeros(27) + big(words.size() / 2, 1) + words +
                   little(bytes.size(), 2) + bytes);
}

}  // namespace fyke::testing::smb

// [MS-SMB2], section 2.2.
#include "engine/protocol/smb/command.h"

namespace fyke::smb {
namespace v2 {

using Kind = Command::Kind;

constexpr std::uint32_t status_pending = 0x103, status_buffer_overflow = 0x80000005,
                        pipe_transceive = 0x0011C017;

struct Layout {
    Kind kind = Kind::other;
    std::size_t request_size = 0;  // Of the body's fixed part.
    std::size_t response_size = 0;
};

Layout layout_of(std::uint16_t code) noexcept {
    switch (code) {
        case 0x01: return {Kind::session_setup, 24, 0};
        case 0x03: return {Kind::tree_connect, 8, 4};
        case 0x05: return {Kind::create, 56, 80};
        case 0x06: return {Kind::close, 24, 0};
        case 0x08: return {Kind::read, 32, 8};
        case 0x09: return {Kind::write, 32, 0};
        case 0x0B: return {Kind::transact, 32, 40};
        default: return {};
    }
}

// An id has two halves, of which servers vary the low bytes.
FileId file_at(Bytes body, std::size_t at) noexcept {
    return FileId{le32(body, at)} << 32 | le32(body, at + 8);
}

void read_request(Bytes bytes, Bytes body, Command& command) noexcept {
    const auto read_text = [&](std::size_t at) {
        command.text = slice(bytes, le16(body, at), le16(body, at + 2));
        command.is_malformed = command.text.size() < le16(body, at + 2);
    };
    switch (command.kind) {
        case Kind::session_setup: return read_text(12);
        case Kind::tree_connect: return read_text(4);
        case Kind::create: return read_text(44);
        case Kind::close: command.file = file_at(body, 8); break;
        case Kind::write:
            command.data_at = le16(body, 2);
            command.data_size = le32(body, 4);
            [[fallthrough]];
        case Kind::read:
            command.offset = read_le64(body, 8);
            command.file = file_at(body, 16);
            break;
        case Kind::transact:
            if (le32(body, 4) != pipe_transceive) command.kind = Kind::other;
            command.file = file_at(body, 8);
            command.data_at = le32(body, 24);
            command.data_size = le32(body, 28);
            break;
        case Kind::other: break;
    }
}

void read_response(Bytes body, Command& command) noexcept {
    if (command.kind == Kind::tree_connect) {
        command.is_pipe_tree = body[2] == 2;
    } else if (command.kind == Kind::create) {
        command.offset = read_le64(body, 48);
        command.file = file_at(body, 64);
    } else if (command.kind == Kind::read) {
        command.data_at = body[2];
        command.data_size = le32(body, 4);
    } else if (command.kind == Kind::transact) {
        command.data_at = le32(body, 32);
        command.data_size = le32(body, 36);
    }
}

}  // namespace v2

Command read_smb2(Bytes bytes, bool is_request) noexcept {
    constexpr std::uint16_t set_info = 0x11;
    const v2::Layout layout = v2::layout_of(le16(bytes, 12));
    const Bytes body = bytes.subspan(smb2_header_size);
    const std::uint32_t status = is_request ? 0 : le32(bytes, 8);
    Command command{.kind = layout.kind,
                    .has_failed = status != 0 && status != v2::status_buffer_overflow,
                    .is_interim = status == v2::status_pending,
                    .id = read_le64(bytes, 24),
                    .code = le16(bytes, 12),
                    .tree = le32(bytes, 36)};
    if (command.has_failed) return command;
    if (is_request && command.code == set_info && body.size() >= 32)
        command.file = v2::file_at(body, 16);
    if (body.size() < (is_request ? layout.request_size : layout.response_size))
        return {.is_malformed = status == 0};
    is_request ? v2::read_request(bytes, body, command) : v2::read_response(body, command);
    return command;
}

}  // namespace fyke::smb

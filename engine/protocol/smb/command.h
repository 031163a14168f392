// The commands of SMB 1 ([MS-CIFS]) and of SMB 2 and 3 ([MS-SMB2]), as far as rules need them, in
// one form for all versions.
#pragma once

#include <optional>

#include "engine/base/bytes.h"

namespace fyke::smb {

using FileId = std::uint64_t;

// In a chain of commands, this stands for the file of the one before.
inline constexpr FileId previous_file = UINT64_MAX;

struct Command {
    enum class Kind : std::uint8_t {
        other,
        session_setup,
        tree_connect,
        create,
        read,
        write,
        transact,  // A write to a pipe, which the response answers.
        close,
    };

    Kind kind = Kind::other;
    bool is_malformed = false;
    bool has_failed = false;  // These three are a response's.
    bool is_interim = false;
    bool is_pipe_tree = false;
    std::uint64_t id = 0;  // Which a request shares with its response.
    std::uint16_t code = 0;
    std::size_t block_at = 0;  // Of SMB 1: where its count of words is.
    std::uint32_t tree = 0;
    FileId file = 0;
    std::uint64_t offset = 0;  // In the file. In the response to a create, the file's size.
    Bytes text{};              // A path, in UTF-16 or in bytes, or a security token.

    // Where a read's or a write's bytes lie, from the start of the header. They may be yet to come.
    std::uint64_t data_at = 0;
    std::uint64_t data_size = 0;
};

inline constexpr std::size_t smb1_header_size = 32, smb2_header_size = 64;

// `bytes` start with a whole header, and may lack their end.
Command read_smb2(Bytes bytes, bool is_request) noexcept;

// An SMB 1 message may chain several commands.
class Smb1Chain {
public:
    Smb1Chain(Bytes message, bool is_request) noexcept
        : message_(message), is_request_(is_request), code_(message[4]) {}

    std::optional<Command> next() noexcept;

private:
    Bytes message_;
    bool is_request_;
    std::uint8_t code_;
    std::size_t at_ = smb1_header_size;  // 0 after the last.
};

// Up to `size` bytes from `offset`.
constexpr Bytes slice(Bytes bytes, std::uint64_t offset, std::uint64_t size = UINT64_MAX) noexcept {
    if (offset >= bytes.size()) return {};
    return bytes.subspan(offset, size < bytes.size() - offset ? size : bytes.size() - offset);
}

constexpr std::uint64_t read_le64(Bytes bytes, std::size_t at) noexcept {
    return std::uint64_t{le32(bytes, at + 4)} << 32 | le32(bytes, at);
}

}  // namespace fyke::smb

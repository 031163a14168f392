// [MS-CIFS], section 2.2.4, with the larger reads and writes of [MS-SMB].
#include <utility>

#include "engine/protocol/smb/command.h"

namespace fyke::smb {
namespace v1 {

using Kind = Command::Kind;

constexpr std::uint8_t close = 0x04, read = 0x0A, write = 0x0B, transaction = 0x25,
                       open_and_x = 0x2D, read_and_x = 0x2E, write_and_x = 0x2F,
                       session_setup = 0x73, tree_connect = 0x75, nt_create = 0xA2;

struct Block {
    std::uint8_t code;
    Bytes message;
    Bytes words;
    std::size_t bytes_at;  // In the message, past their count.

    // It ends in a zero. UTF-16 starts at an even offset.
    Bytes text(std::size_t skipped = 0) const noexcept {
        const std::size_t width = (le16(message, 10) & 0x8000) != 0 ? 2 : 1;
        const std::size_t start = bytes_at + skipped;
        const Bytes rest = slice(message, start + start % width);
        std::size_t end = 0;
        while (end + width <= rest.size() && (rest[end] | rest[end + width - 1]) != 0) end += width;
        return rest.first(end);
    }

    // The high half is there only in the longer form of the command.
    std::uint64_t offset(std::size_t high_at) const noexcept {
        const std::uint64_t high = words.size() >= high_at + 4 ? le32(words, high_at) : 0;
        return high << 32 | le32(words, 6);
    }
};

Command read_request(const Block& block) noexcept {
    const Bytes words = block.words;
    const auto is = [&](std::uint8_t code, std::size_t size) {
        return block.code == code && words.size() >= size;
    };
    if (is(session_setup, 24) && words.size() == 24)
        return {.kind = Kind::session_setup,
                .text = slice(block.message, block.bytes_at, le16(words, 14))};
    if (is(tree_connect, 8))
        return {.kind = Kind::tree_connect, .text = block.text(le16(words, 6))};
    if (is(nt_create, 48) || is(open_and_x, 30))
        return {.kind = Kind::create, .text = block.text()};
    if (is(close, 2)) return {.kind = Kind::close, .file = le16(words, 0)};
    if (is(read, 8)) return {.kind = Kind::read, .file = le16(words, 0), .offset = le32(words, 4)};
    if (is(read_and_x, 10))
        return {.kind = Kind::read, .file = le16(words, 4), .offset = block.offset(20)};
    if (is(write, 4))
        return {.kind = Kind::write,
                .file = le16(words, 0),
                .offset = words.size() >= 8 ? le32(words, 4) : 0,
                .data_at = block.bytes_at + 3,
                .data_size = le16(words, 2)};
    if (is(write_and_x, 24))
        return {.kind = Kind::write,
                .file = le16(words, 4),
                .offset = block.offset(24),
                .data_at = le16(words, 22),
                .data_size = std::uint64_t{le16(words, 18)} << 16 | le16(words, 20)};
    if (is(transaction, 32))
        return {.kind = Kind::transact,
                .file = le16(words, 30),
                .data_at = le16(words, 24),
                .data_size = le16(words, 22)};
    return {};
}

Command read_response(const Block& block) noexcept {
    const Bytes words = block.words;
    switch (block.code) {
        case close: return {.kind = Kind::close};
        case tree_connect:
            return {.kind = Kind::tree_connect,
                    .is_pipe_tree = as_text(slice(block.message, block.bytes_at, 3)) == "IPC"};
        case nt_create:
            if (words.size() < 63) return {.kind = Kind::create, .has_failed = true};
            return {.kind = Kind::create, .file = le16(words, 5), .offset = read_le64(words, 55)};
        case open_and_x:
            if (words.size() < 16) return {.kind = Kind::create, .has_failed = true};
            return {.kind = Kind::create, .file = le16(words, 4), .offset = le32(words, 12)};
        case read:
            if (words.size() < 2) return {.kind = Kind::read, .has_failed = true};
            return {.kind = Kind::read, .data_at = block.bytes_at + 3, .data_size = le16(words, 0)};
        case read_and_x:
            if (words.size() < 16) return {.kind = Kind::read, .has_failed = true};
            return {.kind = Kind::read,
                    .data_at = le16(words, 12),
                    .data_size = std::uint64_t{le16(words, 14)} << 16 | le16(words, 10)};
        case transaction:
            if (words.size() < 16) return {.kind = Kind::transact, .is_interim = true};
            return {
                .kind = Kind::transact, .data_at = le16(words, 14), .data_size = le16(words, 12)};
        default: return {};
    }
}

}  // namespace v1

// An "and X" command gives the next command and its offset in its first words.
std::optional<Command> Smb1Chain::next() noexcept {
    const std::size_t at = std::exchange(at_, 0);
    if (at == 0 || at >= message_.size()) return std::nullopt;
    const std::size_t end = at + 1 + message_[at] * std::size_t{2};
    if (end > message_.size()) return Command{.is_malformed = true};
    const v1::Block block{code_, message_, message_.first(end).subspan(at + 1), end + 2};
    Command command = is_request_ ? v1::read_request(block) : v1::read_response(block);
    command.id = std::uint64_t{le16(message_, 26)} << 16 | le16(message_, 30);
    command.code = code_;
    command.block_at = at;
    command.tree = le16(message_, 24);
    const Bytes words = block.words;
    const bool chains =
        std::string_view("\x24\x2D\x2E\x2F\x73\x74\x75\xA2").find(static_cast<char>(code_)) !=
        std::string_view::npos;
    if (chains && words.size() >= 4 && words[0] != 0xFF && le16(words, 2) > at) {
        code_ = words[0];
        at_ = le16(words, 2);
    }
    return command;
}

}  // namespace fyke::smb

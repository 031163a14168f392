// MD5, SHA-1 and SHA-256 of bytes that come in pieces. It is plain data, and allocates nothing.
#pragma once

#include <array>

#include "engine/protocol/file/options.h"

namespace fyke {

// One that is shorter than SHA-256 ends in zeros.
using FileDigest = std::array<std::uint8_t, 32>;

// `hash` is FileNeed's md5, sha1 or sha256.
constexpr std::size_t digest_size(FileNeed hash) noexcept {
    return hash == FileNeed::md5 ? 16 : hash == FileNeed::sha1 ? 20 : 32;
}

inline constexpr std::array file_hashes{FileNeed::md5, FileNeed::sha1, FileNeed::sha256};

class FileHasher {
public:
    // It computes the hashes that are among `needs`.
    explicit FileHasher(FileNeeds needs) noexcept;

    bool has(FileNeed hash) const noexcept { return (needs_ & bit(hash)) != 0; }
    void add(Bytes bytes) noexcept;

    // Of the bytes so far. More may be added afterwards.
    FileDigest digest(FileNeed hash) const noexcept;

private:
    struct Contexts;

    alignas(8) std::array<std::uint8_t, 304> contexts_{};
    FileNeeds needs_;
};

}  // namespace fyke

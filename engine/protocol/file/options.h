// What the loaded rules want to know of files, and where the files that they store go.
#pragma once

#include <bitset>
#include <cstdint>

#include "engine/base/bytes.h"

namespace fyke {

// `running_hashes` are of the bytes so far, after each packet.
enum class FileNeed : std::uint8_t { name, size, magic, md5, sha1, sha256, running_hashes, copy };

using FileNeeds = std::uint8_t;

constexpr FileNeeds bit(FileNeed need) noexcept {
    return static_cast<FileNeeds>(1U << static_cast<unsigned>(need));
}

// Takes the files that `filestore` asks for. Any worker may call it, and must not be kept waiting.
class FileSink {
public:
    enum class Loss : std::uint8_t { too_large, incomplete, no_memory, over_quota, not_written };

    virtual ~FileSink() = default;

    virtual std::size_t largest_file() const noexcept = 0;
    virtual void store(Bytes contents) = 0;
    virtual void count_loss(Loss cause) noexcept = 0;
};

class FileMagic;

struct FileOptions {
    FileNeeds needs = 0;
    std::bitset<128> services{};  // Those whose files any rule reads.
    FileMagic* magic = nullptr;
    FileSink* sink = nullptr;
    std::size_t spared_memory = 0;  // Copies of files leave so much to rules' windows.
};

}  // namespace fyke

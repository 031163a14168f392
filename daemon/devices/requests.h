// Writes requests as the shell reads them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "daemon/devices/wire.h"

namespace fyke {

// The header's length is that of `bytes`. Returns the end of the request, which is that of a beat.
inline std::uint64_t* put_request(std::uint64_t header, Bytes bytes, std::uint64_t* to) noexcept {
    *to = header;
    copy_bytes(bytes, reinterpret_cast<std::uint8_t*>(to + 1));
    return to + RequestHeader::of(header).words();
}

inline void append_request(std::uint64_t header, Bytes bytes, std::vector<std::uint64_t>& words) {
    const std::size_t first = words.size();
    words.resize(first + RequestHeader::of(header).words());
    put_request(header, bytes, &words[first]);
}

inline Bytes bytes_of(std::span<const std::uint64_t> words) noexcept {
    return {reinterpret_cast<const std::uint8_t*>(words.data()), words.size_bytes()};
}

inline void append_load(std::span<const std::uint64_t> load_words,
                        std::vector<std::uint64_t>& words) {
    const auto length = static_cast<std::uint32_t>(load_words.size_bytes());
    append_request(RequestHeader{Request::load, length}.word(), bytes_of(load_words), words);
}

}  // namespace fyke

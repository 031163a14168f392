// The kinds of value that settings take, from text. An error says what was expected.
#pragma once

#include <chrono>
#include <cstddef>
#include <span>
#include <string_view>

#include "daemon/settings/settings.h"
#include "engine/base/result.h"

namespace fyke {

struct ValueBounds {
    std::size_t least;
    std::size_t most;
};

// Which of `choices` the text is, in any case.
Result<std::size_t> parse_choice(std::string_view text, std::span<const std::string_view> choices);

Result<bool> parse_switch(std::string_view text);
Result<std::size_t> parse_count(std::string_view text, ValueBounds bounds);
Result<std::size_t> parse_byte_size(std::string_view text, ValueBounds bounds);  // "64 KiB"
Result<std::chrono::seconds> parse_timeout(std::string_view text);               // "90", "5m"

// "A:B" or "A". A colon within a PCI or MAC address does not part the two.
Result<PortPair> parse_port_pair(std::string_view text);

// The length of the PCI address, with or without its domain, that opens `text`; or 0.
std::size_t pci_address_length(std::string_view text);

}  // namespace fyke

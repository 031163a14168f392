// From the byte in `symbol` to a line for each set of bytes, and from those to the flip-flops.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "engine/circuit/or_plane.h"
#include "engine/pattern/byte_set.h"

namespace fyke {

enum class Decoding : std::uint8_t {
    comparators,  // Kaneta's: each set compares the byte for itself.
    shared,       // Clark and Schimmel's: the byte is decoded once, and a set is an OR.
};

// Declares and drives line0, line1 and so on.
void print_lines(Module& module, std::span<const ByteSet> sets, Decoding decoding);

// What one flip-flop asks of the byte.
struct Tap {
    std::uint32_t line = 0;
    std::string name;  // Of its state.
};

// Drives `takes`, which has a bit for each tap.
void print_decoder(Module& module, const Bank& takes, std::span<const Tap> taps,
                   std::span<const ByteSet> sets, Decoding decoding);

}  // namespace fyke

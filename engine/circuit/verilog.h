// Prints SystemVerilog, in the subset that Yosys 0.23 reads, and memory images.
//
// Code is made of the generator's own words and of numbers. Whatever a user wrote can enter a
// module only through note(), which is where all escaping lives.
#pragma once

#include <fmt/core.h>

#include <cstddef>
#include <cstdint>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/circuit/circuit.h"

namespace fyke {

// Each name with what it is connected to, or set to.
using Bindings = std::vector<std::pair<std::string_view, std::string>>;

class Module {
public:
    // `header` is the lines of its opening comment.
    Module(std::string name, std::string_view header, const std::vector<std::string>& ports);

    const std::string& name() const noexcept { return name_; }

    template <typename... Arguments>
    void line(fmt::format_string<Arguments...> code, Arguments&&... arguments) {
        add_line(fmt::format(code, std::forward<Arguments>(arguments)...));
    }

    // Adds a comment to the last line, or makes one if that is empty. `text` may be any bytes. The
    // label comes first because tools obey comments that open with certain words.
    void note(std::string_view label, std::string_view text);

    // A blank line, and a comment on what follows.
    void section(std::string_view title);

    // Between these, lines are indented. `head` is followed by `begin`.
    void begin(std::string_view head);
    void end();

    // As begin(), for statements that do nothing unless `condition` holds. A simulator tests it,
    // and so passes over most of a large automaton. A synthesiser never sees it.
    void begin_shortcut(std::string_view condition);

    void declare(std::string_view name, std::size_t width);

    // Of another generated module, and of one in fpga_rtl/.
    void instance(std::string_view module, std::string_view name, const Bindings& parameters,
                  const Bindings& ports);
    void cell(std::string_view module, std::string_view name, const Bindings& parameters,
              const Bindings& ports);

    // Adds a memory image, and gives its name as a string literal.
    std::string image(std::string_view name, std::string text);

    // Adds the module, its images and the cells that it needs.
    void add_to(Circuit& circuit) &&;

private:
    void add_line(std::string_view code);

    std::string name_;
    std::string head_;
    std::string body_;
    std::size_t depth_ = 1;
    bool has_shortcuts_ = false;
    std::set<std::string> cells_;
    std::vector<CircuitFile> images_;
};

// As in 12'h0ff.
std::string hex_literal(std::size_t width, std::uint64_t value);

// A word of any width, with these bits set, in hexadecimal digits.
std::string hex_digits(std::size_t width, std::span<const std::uint32_t> bits);

// The bits of an address for so many words, of which there are taken to be at least two.
unsigned address_bits(std::size_t words);

// Adds one word to a memory image.
void append_word(std::string& image, std::uint64_t word);

}  // namespace fyke

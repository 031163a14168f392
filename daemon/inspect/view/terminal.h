// Text for a person to read: colour, columns and hex dumps. What goes through these is safe to
// print, whatever bytes it held.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "engine/pipeline/evidence.h"

namespace fyke {

enum class TextStyle { plain, strong, faint, red, yellow, green, blue, marked };

class Terminal {
public:
    // Standard output has colour if it is a terminal, unless $NO_COLOR or $TERM says otherwise.
    static Terminal of_standard_output();

    std::size_t width() const { return width_; }
    bool has_colour() const { return has_colour_; }

    std::string paint(TextStyle style, std::string_view text) const;

    // Sixteen bytes a row. Without colour, a row of carets points at the marked ones.
    std::string hex_dump(const Excerpt& excerpt, std::string_view indent) const;

private:
    std::size_t width_ = 100;
    bool has_colour_ = false;
};

TextStyle style_of_priority(std::uint64_t priority);

// Cut short, or filled out with blanks, to so many characters.
std::string fitted(std::string_view text, std::size_t width);

std::string with_commas(std::uint64_t number);

// Such as "1 alert" and "2,048 alerts".
std::string counted(std::uint64_t number, std::string_view noun);

}  // namespace fyke

// A guess at how seldom a literal turns up in traffic, by which fast patterns are chosen. A wrong
// guess costs time, never an alert.
#pragma once

#include <string_view>

namespace fyke {

// In bits of surprise: about 5 for a byte of a rare word, and little more for all of a common one.
double rarity(std::string_view literal);

}  // namespace fyke

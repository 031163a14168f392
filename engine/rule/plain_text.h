// Undoes what editors and web pages do to the text of rules. Lines keep their numbers.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace fyke {

// With line feeds for lone carriage returns, spaces for no-break spaces and their kin, and no
// zero-width spaces. Within quotes these are left as written, unless the line has one outside
// quotes too, and so was pasted. None if nothing would change.
std::optional<std::string> as_plain_text(std::string_view text);

}  // namespace fyke

// The real regexes of the shared material, which the environment variable FYKE_SHARED locates.
#pragma once

#include <string_view>
#include <vector>

#include "engine/pattern/pattern.h"

namespace fyke {

// Whether FYKE_FULL asks for the long sweeps.
bool full_sweep();

// The distinct valid regexes in a pattern file, a rule file or a folder of either, named from the
// corpus folder, as in "patterns/l7-selected.pcre" or "rules/et-open". Rules that are commented out
// count too. None if the material is absent.
std::vector<Pattern> corpus_regexes(std::string_view path);

}  // namespace fyke

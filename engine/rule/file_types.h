// The types that Snort 3's `file_type` names, by how libmagic's words for them start.
#pragma once

#include "engine/rule/arguments.h"

namespace fyke {

// Takes types with optional versions, as in `"MSEXE PDF,1.6,1.7"`.
FileCondition::MagicStarts parse_file_types(Arguments& arguments);

}  // namespace fyke

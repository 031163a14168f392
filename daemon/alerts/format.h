// An alert as a line of text. Whatever bytes a rule's message or a path holds, the result is one
// line of valid UTF-8 with no control character.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "daemon/settings/settings.h"
#include "engine/detect/alert.h"

namespace fyke {

class RuleSet;

struct AlertRecord {
    Alert alert{};
    std::string_view capture{};              // The path, in replay.
    std::shared_ptr<const RuleSet> rules{};  // Keeps the signature alive across a reload.
};

// Appends the record and a newline.
void append_alert(std::string& out, AlertFormat format, const AlertRecord& record, TimeStyle style);

// Snort's name for a log in this format.
std::string_view log_file_name(AlertFormat format);

// In quotes. A byte that is not UTF-8 is read as Latin-1, as in old rule files.
std::string json_string(std::string_view text);

}  // namespace fyke

// From what the pipeline raised, or a frame that a log kept, to the fields of a logged alert.
#pragma once

#include <string_view>

#include "daemon/log/logged_alert.h"
#include "engine/pipeline/record.h"

namespace fyke {

// Adds at least the `wanted` fields, as far as the alert has the evidence for them.
void describe_alert(const Record& alert, const AlertFieldSet& wanted, LoggedAlert& logged);

// Adds a frame, by its LINKTYPE_ number, and the headers and payload in it that the alert is about.
void describe_frame(std::string_view bytes, std::uint32_t link_type, LoggedAlert& logged);

// The address to read a rule's `reference` at, or else its two parts.
std::string reference_link(std::string_view reference);

}  // namespace fyke

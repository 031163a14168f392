// What the keywords of other families need of Suricata's variables and actions.
#pragma once

#include <string_view>

#include "engine/rule/keyword.h"

namespace fyke {

// In Suricata's dialect the rule's action is still taken.
void raise_no_alert(Draft& draft);

// Removes the names that follow the flags of a regex, as in `/(a)(b)/i, flow:first, pkt:second`.
std::string_view take_capture_names(std::string_view& regex);

// For the regex that was just added. Its groups may also be named, as in `(?P<flow_first>a)`.
void add_captures(Arguments& arguments, Draft& draft, std::string_view names);

void parse_iprep(Arguments& arguments, Draft& draft);
void parse_geoip(Arguments& arguments, Draft& draft);

}  // namespace fyke

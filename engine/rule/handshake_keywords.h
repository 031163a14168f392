// What rules on TLS and SSH need beside the keywords of their fields.
#pragma once

#include "engine/rule/keyword.h"

namespace fyke {

std::span<const Keyword> tls_keywords();
std::span<const Keyword> ssh_keywords();

// As in Suricata, a hash or a serial number may be written in either case.
void ignore_case_of_hexadecimal(Rule& rule);

}  // namespace fyke

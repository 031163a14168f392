// Link types as fyke, libpcap (DLT_ numbers) and capture files (LINKTYPE_ numbers) know them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "engine/packet/frame.h"

namespace fyke {

// None if fyke cannot decode it.
std::optional<LinkType> link_type_of(int datalink);
int datalink_of(LinkType link);

int datalink_in_file(std::uint32_t number);
std::uint16_t number_in_file(LinkType link);

std::string link_name(int datalink);

}  // namespace fyke

// The files of fpga_rtl/ and daemon/devices/model/, built in so that an installed fyke needs no
// checkout. scripts/embed.py writes the definition.
#pragma once

#include <span>
#include <string_view>

namespace fyke {

struct EmbeddedFile {
    std::string_view name;  // Without its folder.
    std::string_view text;
};

std::span<const EmbeddedFile> embedded_files();

}  // namespace fyke

// What turns a circuit's folder into a project for one card. The files are in fpga_rtl/boards/.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "daemon/devices/design.h"

namespace fyke {

struct Board {
    std::string_view name;  // As --board spells it, and as its files are named.
    std::string_view part;
};

// The error lists the choices.
Result<Board> find_board(std::string_view name);

// The board whose project is in the folder, if there is one.
std::optional<Board> board_in(const std::string& folder);

// Its top level, constraints, Vivado script and udev rule. Fails if the design is of no use there.
Result<std::vector<CircuitFile>> board_project(const Board& board, const Design& design);

}  // namespace fyke

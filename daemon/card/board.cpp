#include "daemon/card/board.h"

#include <fmt/core.h>

#include <filesystem>

namespace fyke {
namespace {

constexpr Board litefury{"litefury", "xc7a100t"};

}  // namespace

std::optional<Board> board_in(const std::string& folder) {
    std::error_code ignored;
    if (!std::filesystem::exists(fmt::format("{}/fyke_{}.sv", folder, litefury.name), ignored))
        return std::nullopt;
    return litefury;
}

Result<Board> find_board(std::string_view name) {
    if (name == litefury.name) return litefury;
    return fail(fmt::format("there is no board '{}'; there is {}", name, litefury.name));
}

Result<std::vector<CircuitFile>> board_project(const Board& board, const Design& design) {
    if (design.circuit.sram)
        return fail(fmt::format(
            "this circuit needs an external SRAM, and the {} has none; try another --arch",
            board.name));
    if (design.circuit.form != LookAheadForm::ends)
        return fail("fyke cannot drive a card that reports starts");
    return std::vector{
        embedded_file("fyke_widener.sv"), embedded_file(fmt::format("fyke_{}.sv", board.name)),
        embedded_file(fmt::format("{}.xdc", board.name)),
        embedded_file(fmt::format("{}.tcl", board.name)), embedded_file("60-fyke-card.rules")};
}

}  // namespace fyke

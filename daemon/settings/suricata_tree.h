// A suricata.yaml as a tree of settings, with its includes in place. As in Suricata, a key that is
// given again replaces the earlier one, and `a.b: 1` sets one key and leaves the rest of `a`.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/diagnostic.h"
#include "engine/rule/source_file.h"

namespace fyke {

struct SuricataNode {
    std::string name{};  // For an item of a list, its index.
    std::string value{};
    std::vector<SuricataNode> children{};
    bool is_list = false;
    bool is_used = false;  // It is applied, with all that is below it.
    std::string file{};
    std::size_t line = 0;

    // `path` has a dot after each name. Null if there is no such node.
    SuricataNode* find(std::string_view path);

    // Whether it has a key `enabled` that says no.
    bool is_disabled() const;

    Diagnostic fault(std::string message, std::string help = {}) const;
};

// Reads the files that `file` includes.
Result<SuricataNode, Diagnostic> read_suricata_tree(const SourceFile& file);

}  // namespace fyke

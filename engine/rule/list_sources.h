// What the loader is given for the keywords that look things up. The engine opens no file itself.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/packet/address.h"
#include "engine/rule/list_file.h"

namespace fyke {

// Two capital letters as one number, or 0 for none.
using Country = std::uint16_t;

constexpr Country country_named(std::string_view code) noexcept {
    return code.size() == 2 ? be16(as_bytes(code), 0) : Country{0};
}

// A dataset that the settings define, so that rules need only name it.
struct DatasetDeclaration {
    std::string name{};
    std::string type{};
    std::string load{};  // A path.
    std::string save{};  // These two are names in the state folder.
    std::string state{};
};

struct ListSources {
    ReadList read{};

    // For a path that the operator has set.
    std::function<Result<SourceFile>(const std::string& path)> read_path{};

    // What a dataset has saved under this name, if anything.
    std::function<Result<std::optional<SourceFile>>(const std::string& name)> read_state{};

    std::vector<DatasetDeclaration> datasets{};
    std::string reputation_categories{};
    std::vector<std::string> reputation_files{};
    std::function<Country(const Address&)> country_of{};  // From any thread.
    std::uint64_t hash_seed = 0;
};

}  // namespace fyke

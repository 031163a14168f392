// Snort's reputation lists, as rules on addresses under its generator and sids.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/diagnostic.h"
#include "engine/rule/definitions.h"
#include "engine/rule/rule.h"
#include "engine/rule/source_file.h"

namespace fyke {

inline constexpr std::uint32_t reputation_gid = 136;

struct Reputation {
    AddressSet blocklist{};
    AddressSet allowlist{};
    bool trusts = false;  // The allowlist passes traffic, and does not only undo the blocklist.
    bool blocklist_wins = false;
    bool scans_local = false;  // The lists apply to the addresses of RFC 1918 too.
    std::string file{};        // Where it was configured.
    std::size_t line = 0;
};

struct ReputationList {
    std::string_view path;
    bool blocks;
};

// `text` follows "preprocessor reputation:". Returns the lists to read, and adds to `unused` the
// parameters that fyke lacks.
Parsed<std::vector<ReputationList>> parse_reputation(std::string_view text, Reputation& reputation,
                                                     std::vector<UnusedSetting>& unused);

// An address or a network on each line, and # comments. Adds an error for each other line.
AddressSet read_address_list(const SourceFile& file, std::vector<Diagnostic>& faults);

std::vector<Rule> reputation_rules(const Reputation& reputation);

}  // namespace fyke

// What rules refer to by name: variables and classes. They start out as Snort 3's defaults.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "engine/rule/check.h"
#include "engine/rule/fault.h"
#include "engine/rule/list_sources.h"

namespace fyke {

struct Classification {
    std::uint32_t priority = 0;
    std::string description{};
};

// An address, alone or with a prefix length or a netmask.
Parsed<AddressSet::Range> parse_network(std::string_view text);

struct IpReputation;

class Definitions {
public:
    Definitions();

    // A variable is text, which is read as addresses, ports or a path where it is used. False if
    // it builds on its old value, and would grow longer than a line may be.
    bool define(std::string_view name, std::string_view value);

    // Later definitions do not change it.
    void pin(std::string_view name, std::string_view value);

    // Whether anything has asked for its value.
    bool is_used(std::string_view name) const;

    // "did you mean ...?", or nothing.
    std::string similar_name(std::string_view name) const;

    // A list in brackets holds what any of its members does, less what its negated members name.
    Parsed<AddressSet> addresses(std::string_view text);
    Parsed<PortSet> ports(std::string_view text);

    // Of addresses that have been read without a fault, and the variables in them.
    bool has_negation(std::string_view text);

    // With each $NAME replaced. Snort 2's $(NAME:-VALUE) gives a value for a name that has none.
    Parsed<std::string> expand(std::string_view text);

    // The list of this name, from beside the rule's file or from the data folder. It lasts as long
    // as this does, and one file is always the same object. Give its bad lines to `lists.refuse`.
    Parsed<const ListFile*> read_list(std::string_view name);

    ListSources list_sources;
    ListFiles lists;
    std::string rule_file;  // Of the rule that is being parsed.
    std::map<std::string, std::shared_ptr<Dataset>, std::less<>> datasets;
    std::shared_ptr<IpReputation> ip_reputation;  // Once a rule has asked for it.

    std::map<std::string, Classification, std::less<>> classes;

private:
    struct Value {
        std::string text;
        bool is_pinned = false;
        bool is_used = false;
        bool is_default = false;
    };

    template <typename Set>
    using Cache = std::map<std::string, Set, std::less<>>;
    template <typename Set>
    Parsed<Set> parse(std::string_view text, Cache<Set>& cache, int depth);
    template <typename Set>
    Parsed<Set> parse_list(std::string_view text, Cache<Set>& cache, int depth);
    template <typename Set>
    Parsed<Set> parse_variable(std::string_view text, Cache<Set>& cache, int depth);

    Parsed<std::string_view> value_of(std::string_view reference);

    std::map<std::string, Value, std::less<>> variables_;
    Cache<AddressSet> known_addresses_;
    Cache<PortSet> known_ports_;
};

}  // namespace fyke

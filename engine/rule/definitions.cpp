#include "engine/rule/definitions.h"

#include <fmt/core.h>

#include "engine/base/text.h"
#include "engine/rule/defaults.h"
#include "engine/rule/input_limits.h"
#include "engine/rule/statement.h"

namespace fyke {
namespace {

constexpr int deepest = 32;

struct VariableUse {
    std::string_view name;
    std::optional<std::string_view> otherwise{};
};

// $NAME or $(NAME); or Snort 2's $(NAME:-VALUE) and $(NAME:?MESSAGE).
VariableUse read_reference(std::string_view text) {
    const std::size_t colon = text.find(':');
    if (!text.starts_with("$(") || !text.ends_with(')') || colon == npos)
        return {trim(text, "$(){}")};
    VariableUse reference{text.substr(2, colon - 2)};
    if (text[colon + 1] == '-')
        reference.otherwise = text.substr(colon + 2, text.size() - colon - 3);
    return reference;
}

// Snort reads 010.001.001.001 as decimal, where the C library refuses it.
std::string without_leading_zeros(std::string_view address) {
    std::string plain;
    for (std::size_t at = 0; at < address.size(); ++at) {
        const bool leads = (plain.empty() || plain.back() == '.') && address[at] == '0' &&
                           at + 1 < address.size() && is_digit(as_bytes(address)[at + 1]);
        if (!leads) plain += address[at];
    }
    return plain;
}

// The bits of the host, from a prefix length or a netmask.
Parsed<__uint128_t> host_bits(std::string_view mask, std::uint64_t width) {
    const __uint128_t all = AddressSet::highest >> (128 - width);
    if (mask.find_first_of(".:") == npos) {
        const auto prefix = parse_unsigned(mask);
        if (prefix && *prefix <= width) return *prefix == width ? 0 : all >> *prefix;
        return fail(Fault{mask, fmt::format("a prefix length is 0 to {}", width)});
    }
    const auto netmask = parse_address(mask);
    const __uint128_t host = netmask ? ~as_number(*netmask) & all : 0;
    if (netmask && netmask->is_v4() == (width == 32) && (host & (host + 1)) == 0) return host;
    return fail(Fault{mask, fmt::format("'{}' is not a netmask", mask),
                      "a netmask is ones and then zeros, such as 255.255.255.0"});
}

Parsed<AddressSet::Range> parse_member(std::string_view text, const AddressSet& /*kind*/) {
    return parse_network(text);
}

Parsed<PortSet::Range> parse_member(std::string_view text, const PortSet& /*kind*/) {
    const std::size_t colon = text.find(':');
    const std::string_view from = text.substr(0, colon);
    const std::string_view to = colon == npos ? text : text.substr(colon + 1);
    const auto first = from.empty() ? 0 : parse_unsigned(from);
    const auto last = to.empty() ? PortSet::highest : parse_unsigned(to);
    if (!first || !last || *first > *last || *last > PortSet::highest)
        return fail(Fault{text, fmt::format("'{}' is not a port or a range of ports", text),
                          "ports are 0 to 65535, and a range is written 1024:2048"});
    return PortSet::Range{static_cast<std::uint16_t>(*first), static_cast<std::uint16_t>(*last)};
}

// Members are parted by commas or blanks that are not within brackets.
Parsed<std::vector<std::string_view>> split_members(std::string_view text) {
    std::vector<std::string_view> members;
    std::size_t start = 0;
    int depth = 0;
    for (std::size_t at = 0; at <= text.size() && depth >= 0; ++at) {
        const char byte = at < text.size() ? text[at] : ',';
        depth += byte == '[' ? 1 : byte == ']' ? -1 : 0;
        if (depth != 0 || (byte != ',' && rule_blanks.find(byte) == npos)) continue;
        const std::string_view member = trim(text.substr(start, at - start), rule_blanks);
        if (member == "!" && at < text.size()) continue;
        if (!member.empty()) members.push_back(member);
        start = at + 1;
    }
    if (depth != 0) return fail(Fault{text, "the brackets of this list do not pair up"});
    if (members.empty()) return fail(Fault{text, "this list is empty"});
    return members;
}

// Suricata's 10.0.0.5-10.0.0.9.
Parsed<AddressSet::Range> parse_address_range(std::string_view text, const Address& first) {
    const auto last = parse_address(text.substr(text.find('-') + 1));
    if (!last || first.is_v4() != last->is_v4() || as_number(first) > as_number(*last))
        return fail(Fault{text, fmt::format("'{}' is not a range of IP addresses", text),
                          "write it like 10.0.0.5-10.0.0.9"});
    return AddressSet::Range{as_number(first), as_number(*last)};
}

}  // namespace

Parsed<AddressSet::Range> parse_network(std::string_view text) {
    if (const std::size_t dash = text.find('-'); dash != npos)
        if (const auto first = parse_address(text.substr(0, dash)))
            return parse_address_range(text, *first);
    // Snort also takes 10.0.0.0:255.0.0.0.
    const bool has_dotted_mask =
        text.find('.') < text.find(':') && text.find(':') < text.rfind('.');
    const std::size_t end = text.find(has_dotted_mask ? ':' : '/');
    const std::string_view written = text.substr(0, end);
    const auto address = parse_address(without_leading_zeros(written));
    if (!address)
        return fail(Fault{text, fmt::format("'{}' is not an IP address or network", text)});
    const __uint128_t number = as_number(*address);
    if (end == npos) return AddressSet::Range{number, number};
    return host_bits(text.substr(end + 1), written.find(':') == npos ? 32 : 128)
        .map([&](__uint128_t host) {
            return AddressSet::Range{number & ~host, number | host};
        });
}

Definitions::Definitions() {
    for (const auto& [name, value] : default_variables)
        variables_[std::string(name)] = {.text = std::string(value), .is_default = true};
    for (const auto& [name, priority, description] : default_classes)
        classes.emplace(name, Classification{priority, std::string(description)});
}

bool Definitions::define(std::string_view name, std::string_view value) {
    Value& variable = variables_[std::string(name)];
    if (variable.is_pinned) return true;
    if (const VariableUse own = read_reference(value); own.name == name && own.otherwise) {
        if (!variable.text.empty() && !variable.is_default) return true;
        value = *own.otherwise;
    }
    // As in `portvar HTTP_PORTS [$HTTP_PORTS,8081]`, a variable may build on its own old value.
    std::string text;
    const std::string self = "$" + std::string(name);
    for (std::size_t at = value.find(self); at != npos && !variable.text.empty();
         at = value.find(self)) {
        const bool is_self = trim(value.substr(at + self.size(), 1), ",] ").empty();
        text.append(value.substr(0, at)).append(is_self ? "[" + variable.text + "]" : self);
        value.remove_prefix(at + self.size());
        if (text.size() > rule_limit::statement_bytes) return false;
    }
    variable.text = text.append(value);
    variable.is_default = false;
    known_addresses_.clear();
    known_ports_.clear();
    return true;
}

void Definitions::pin(std::string_view name, std::string_view value) {
    Value& variable = variables_[std::string(name)];
    variable.is_pinned = false;
    define(name, value);
    variable.is_pinned = true;
}

bool Definitions::is_used(std::string_view name) const {
    const auto variable = variables_.find(name);
    return variable != variables_.end() && variable->second.is_used;
}

std::string Definitions::similar_name(std::string_view name) const {
    constexpr std::size_t most_compared = 1000;
    std::vector<std::string_view> names;
    for (const auto& [known, value] : variables_) {
        if (known != name) names.push_back(known);
        if (names.size() == most_compared) break;
    }
    return suggestion(name, names);
}

Parsed<AddressSet> Definitions::addresses(std::string_view text) {
    return parse_list(text, known_addresses_, 0);
}

Parsed<PortSet> Definitions::ports(std::string_view text) {
    return parse_list(text, known_ports_, 0);
}

Parsed<std::string_view> Definitions::value_of(std::string_view reference) {
    const auto [name, otherwise] = read_reference(reference);
    const auto variable = variables_.find(name);
    if (otherwise && (variable == variables_.end() || variable->second.is_default))
        return *otherwise;
    if (variable != variables_.end()) {
        variable->second.is_used = true;
        return variable->second.text;
    }
    const std::string help = similar_name(name);
    return fail(Fault{reference, fmt::format("${} is not defined", name),
                      help.empty() ? fmt::format("define it with --var {}=VALUE", name) : help});
}

Parsed<std::string> Definitions::expand(std::string_view text) {
    std::string expanded(text);
    for (int round = 0; round < deepest; ++round) {
        const std::size_t start = expanded.find('$');
        if (start == npos) return expanded;
        const bool is_bracketed = expanded.compare(start, 2, "$(") == 0;
        const std::size_t end =
            std::min(expanded.find(is_bracketed ? ')' : '/', start), expanded.size());
        const std::string reference = expanded.substr(start, end - start + (is_bracketed ? 1 : 0));
        const auto value = value_of(reference);
        if (!value) return fail(Fault{text, value.error().message, value.error().help});
        expanded.replace(start, reference.size(), *value);
    }
    return fail(Fault{text, "these variables are defined in a circle"});
}

template <typename Set>
Parsed<Set> Definitions::parse(std::string_view text, Cache<Set>& cache, int depth) {
    if (depth > deepest)
        return fail(Fault{text, "lists nest too deeply, or variables are defined in a circle"});
    if (equal_ignoring_case(text, "any")) return Set::all();
    if (text.starts_with('$')) return parse_variable(text, cache, depth + 1);
    if (text.starts_with('[') && text.ends_with(']'))
        return parse_list(text.substr(1, text.size() - 2), cache, depth + 1);
    if (text.starts_with('!')) return parse_list(text, cache, depth + 1);
    return parse_member(text, Set{}).map([](auto range) { return Set({range}); });
}

template <typename Set>
Parsed<Set> Definitions::parse_list(std::string_view text, Cache<Set>& cache, int depth) {
    const auto members = split_members(text);
    if (!members) return fail(members.error());
    std::vector<typename Set::Range> included;
    std::vector<typename Set::Range> excluded;
    bool includes = false;
    for (std::string_view member : *members) {
        const bool negated = member.starts_with('!');
        if (negated) member = trim(member.substr(1), rule_blanks);
        if (member.empty()) return fail(Fault{text, "nothing follows the '!'"});
        auto set = parse(member, cache, depth);
        if (!set || (members->size() == 1 && !negated)) return set;
        auto& ranges = negated ? excluded : included;
        ranges.insert(ranges.end(), set->ranges().begin(), set->ranges().end());
        includes |= !negated;
    }
    return (includes ? Set(std::move(included)) : Set::all()) - Set(std::move(excluded));
}

template <typename Set>
Parsed<Set> Definitions::parse_variable(std::string_view text, Cache<Set>& cache, int depth) {
    if (const auto known = cache.find(text); known != cache.end()) return known->second;
    const auto value = value_of(text);
    if (!value) return fail(value.error());
    auto set = parse_list(*value, cache, depth);
    if (set) return cache.emplace(text, *set).first->second;
    const std::string& cause = set.error().message;
    return fail(Fault{text,
                      cause.starts_with("in $") ? cause : fmt::format("in {}: {}", text, cause),
                      set.error().help});
}

bool Definitions::has_negation(std::string_view text) {
    if (text.find('!') != npos) return true;
    return text.find('$') != npos &&
           std::ranges::any_of(split(text, "[], \t"), [&](std::string_view item) {
               return item.starts_with('$') && has_negation(value_of(item).value_or(""));
           });
}

Parsed<const ListFile*> Definitions::read_list(std::string_view name) {
    return lists.read(list_sources.read, rule_file, std::string(trim(name, "\"")))
        .map_error([&](const std::string& cause) {
            return Fault{name, cause};
        });
}

}  // namespace fyke

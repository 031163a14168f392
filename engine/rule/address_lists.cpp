// `iprep`, with Suricata's category and reputation files, and `geoip`.
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/rule/address_list.h"
#include "engine/rule/state_keywords.h"

namespace fyke {

struct IpReputation {
    struct Scored {
        AddressSet::Range range;
        std::uint8_t score;
    };

    static constexpr std::size_t categories = 60;
    static constexpr std::int64_t highest_score = 127;

    std::map<std::string, std::size_t, std::less<>> category_ids;
    std::array<std::vector<Scored>, categories> scores;  // Disjoint and sorted, once all is read.
    std::string fault;                                   // Of a file that cannot be read.
};

namespace address_lists {
namespace {

using Scored = IpReputation::Scored;

std::optional<std::size_t> category_id(std::string_view text) {
    const auto id = parse_unsigned(text);
    return id && *id < IpReputation::categories ? id : std::nullopt;
}

void read_categories(const ListFile& list, IpReputation& reputation, ListFiles& lists) {
    for (const ListLine& line : list.lines()) {
        const auto words = split(line.text, ",");
        if (const auto id = words.size() >= 2 ? category_id(words[0]) : std::nullopt)
            reputation.category_ids[std::string(words[1])] = *id;
        else
            lists.refuse(list, line, "a category is a number below 60, a name and a description");
    }
}

void read_scores(const ListFile& list, IpReputation& reputation, ListFiles& lists) {
    for (const ListLine& line : list.lines()) {
        auto words = split(line.text, ",");
        const bool has_three = words.size() == 3;
        words.resize(3);
        if (words[0] == "ip") continue;  // The heading of a table.
        const auto network = parse_network(words[0]);
        const auto id = category_id(words[1]);
        const std::uint64_t score = parse_unsigned(words[2]).value_or(UINT64_MAX);
        if (has_three && network && id && score <= IpReputation::highest_score)
            reputation.scores[*id].push_back({*network, static_cast<std::uint8_t>(score)});
        else
            lists.refuse(list, line,
                         "a reputation is a network, a category below 60 and a score up to 127");
    }
}

// Networks nest or lie apart. The narrowest decides, and of two that are the same, the later.
std::vector<Scored> flattened(std::vector<Scored> networks) {
    std::ranges::stable_sort(networks, [](const Scored& one, const Scored& other) {
        return one.range.first != other.range.first ? one.range.first < other.range.first
                                                    : one.range.last > other.range.last;
    });
    std::vector<Scored> flat;
    std::vector<Scored> open;  // Each holds the next.
    const auto extend_to = [&](__uint128_t last) {
        if (!flat.empty() && flat.back().range.last >= last) return;
        const Scored& inner = open.back();
        const auto first =
            std::max(inner.range.first, flat.empty() ? 0 : flat.back().range.last + 1);
        flat.push_back({{first, last}, inner.score});
    };
    for (const Scored& network : networks) {
        for (; !open.empty() && open.back().range.last < network.range.first; open.pop_back())
            extend_to(open.back().range.last);
        if (!open.empty() && open.back().range.first < network.range.first)
            extend_to(network.range.first - 1);
        open.push_back(network);
    }
    for (; !open.empty(); open.pop_back()) extend_to(open.back().range.last);
    return flat;
}

IpReputation read_reputation(const ListSources& sources, ListFiles& lists) {
    IpReputation reputation;
    const auto read = [&](const std::string& path, auto take_lines) {
        const auto list =
            sources.read_path(path).and_then(std::bind_front(&ListFiles::keep, &lists));
        if (list)
            take_lines(**list, reputation, lists);
        else
            reputation.fault = list.error();
    };
    if (sources.reputation_categories.empty() || sources.reputation_files.empty()) {
        reputation.fault = "iprep needs lists.reputation_categories and lists.reputation_files";
        return reputation;
    }
    read(sources.reputation_categories, read_categories);
    for (const std::string& path : sources.reputation_files) read(path, read_scores);
    for (auto& scores : reputation.scores) scores = flattened(std::move(scores));
    return reputation;
}

// Negative if it has none.
int score_of(const std::vector<Scored>& scores, const Address& address) noexcept {
    const auto found = std::ranges::lower_bound(scores, as_number(address), {},
                                                [](const Scored& each) { return each.range.last; });
    return found != scores.end() && found->range.first <= as_number(address) ? found->score : -1;
}

Range read_scores_wanted(Arguments& arguments) {
    constexpr std::int64_t top = IpReputation::highest_score;
    const std::size_t sign = arguments.choice(
        arguments.next("a comparison"), {"isset", "isnotset", "<", "<=", "=", "==", ">=", ">"});
    const std::int64_t score = sign < 2 ? 0 : arguments.number(arguments.next("a score"), {0, top});
    return std::to_array<Range>({{0, top},
                                 {-1, -1},
                                 {0, score - 1},
                                 {0, score},
                                 {score, score},
                                 {score, score},
                                 {score, top},
                                 {score + 1, top}})[sign];
}

}  // namespace
}  // namespace address_lists

void parse_iprep(Arguments& arguments, Draft& draft) {
    Definitions& definitions = draft.definitions;
    const auto of = static_cast<AddressTest::Of>(
        arguments.choice(arguments.next("a side"), {"src", "dst", "any", "both"}));
    const std::string_view category = arguments.next("a category");
    const Range wanted = address_lists::read_scores_wanted(arguments);
    if (!definitions.ip_reputation)
        definitions.ip_reputation = std::make_shared<IpReputation>(
            address_lists::read_reputation(definitions.list_sources, definitions.lists));
    const std::shared_ptr<const IpReputation> reputation = definitions.ip_reputation;
    if (!reputation->fault.empty()) return arguments.refuse(arguments.keyword(), reputation->fault);
    const auto id = reputation->category_ids.find(category);
    if (id == reputation->category_ids.end())
        return arguments.refuse(category, fmt::format("there is no category '{}'", category));
    const auto has = [reputation, wanted, index = id->second](const Address& address) {
        return wanted.contains(address_lists::score_of(reputation->scores[index], address));
    };
    draft.rule.packet_tests.emplace_back(
        AddressTest{of, fmt::format("{} {} {}", category, wanted.lowest, wanted.highest),
                    std::make_shared<AddressList>(AddressList{has, true})});
}

// As in Suricata, a `!` anywhere negates the whole list, and an address in no country never
// matches.
void parse_geoip(Arguments& arguments, Draft& draft) {
    using Of = AddressTest::Of;
    AddressTest test;
    arguments.flag("any");
    for (const auto& [word, of] : {std::pair("src", Of::source), std::pair("dst", Of::destination),
                                   std::pair("dest", Of::destination), std::pair("both", Of::both)})
        if (arguments.flag(word)) test.of = of;
    std::vector<Country> countries;
    bool negated = false;
    do {
        std::string_view code = arguments.next("a country");
        test.written += code;
        negated |= Arguments::negation(code);
        if (code.size() != 2 || !std::ranges::all_of(as_bytes(code), is_letter))
            arguments.refuse(code, "a country is two letters, such as NZ");
        constexpr unsigned to_capitals = 0xDFDF;
        countries.push_back(static_cast<Country>(country_named(code) & to_capitals));
    } while (!arguments.empty());
    const auto& country_of = draft.definitions.list_sources.country_of;
    if (!country_of)
        return arguments.refuse(arguments.keyword(), "geoip needs lists.geoip_database");
    const auto has = [country_of, countries, negated](const Address& address) {
        const Country country = country_of(address);
        return country != 0 && (std::ranges::count(countries, country) > 0) != negated;
    };
    test.list = std::make_shared<AddressList>(AddressList{has});
    draft.rule.packet_tests.emplace_back(std::move(test));
}

}  // namespace fyke

#include "engine/match/literal_table.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "engine/match/literal_keys.h"

namespace fyke {
namespace {

constexpr std::uint64_t without_case = 0xDFDFDFDFDFDFDFDF;
constexpr std::size_t reach = LiteralTable::reach;
constexpr std::size_t most_in_pair_filter = 512;  // With more, it passes too much.
constexpr std::size_t bloom_width = reach + LiteralTable::stride - 1;
constexpr std::size_t most_bloom_words = 1 << 16;

struct Literal {
    // Up to the end of its key.
    Bytes front() const noexcept { return as_bytes(pattern->text).first(key_end); }

    const Pattern* pattern;
    PatternId id;
    std::size_t seen;  // Its length as far as the filter sees.
    std::size_t key_end = 0;
    LiteralWord key{};
};

void choose_keys(std::span<Literal> literals, std::size_t widest, const KeyChooser& keys) {
    for (Literal& literal : literals) {
        const Bytes bytes = as_bytes(literal.pattern->text);
        literal.key_end = bytes.size() - keys.tail(bytes, std::min(bytes.size(), widest));
        literal.key = literal_word(*literal.pattern, literal.key_end);
    }
}

// A guess at the share of positions where a bucket passes. Real text behaves as if it had far
// fewer distinct bytes and pairs than there are.
double pass_rate(std::size_t literals, std::size_t shortest) {
    const auto occupied = [&](double cells) {
        return static_cast<double>(literals) / (static_cast<double>(literals) + cells);
    };
    return occupied(40) * std::pow(occupied(400), static_cast<double>(shortest - 1));
}

// Where the sorted literals may be parted: at each change of length, and at even steps between.
std::vector<std::size_t> possible_cuts(std::span<const Literal> literals) {
    const std::size_t step = literals.size() / 32 + 1;
    std::vector<std::size_t> cuts{0};
    for (std::size_t i = 1; i < literals.size(); ++i) {
        const bool longer = literals[i].seen != literals[i - 1].seen;
        if (longer || i - cuts.back() >= step) cuts.push_back(i);
    }
    cuts.push_back(literals.size());
    return cuts;
}

// A bucket is as weak as its shortest literal, and weaker the more it holds. Dynamic programming
// finds the runs of the sorted literals that pass least in sum.
std::vector<std::span<Literal>> deal(std::span<Literal> literals, std::size_t most_buckets) {
    struct Choice {
        double cost = INFINITY;
        std::size_t from = 0;
    };
    if (literals.empty()) return {};
    const auto cuts = possible_cuts(literals);
    const std::size_t buckets = std::min(most_buckets, cuts.size() - 1);
    std::vector best(buckets + 1, std::vector<Choice>(cuts.size()));
    best[0][0].cost = 0;
    for (std::size_t to = 1; to < cuts.size(); ++to) {
        for (std::size_t from = 0; from < to; ++from) {
            const double rate = pass_rate(cuts[to] - cuts[from], literals[cuts[from]].seen);
            for (std::size_t used = 1; used <= buckets; ++used) {
                const double cost = best[used - 1][from].cost + rate;
                if (cost < best[used][to].cost) best[used][to] = {cost, from};
            }
        }
    }
    std::vector<std::span<Literal>> dealt;
    for (std::size_t used = buckets, to = cuts.size() - 1; used > 0; --used) {
        const std::size_t from = best[used][to].from;
        dealt.push_back(literals.subspan(cuts[from], cuts[to] - cuts[from]));
        to = from;
    }
    return dealt;
}

void add_to_filter(LiteralTable& table, std::size_t bucket, std::span<const Literal> literals) {
    const auto bit = [&](std::size_t distance) { return 1ULL << (8 * distance + bucket); };
    const std::size_t shortest = literals.front().seen;
    std::uint64_t unseen = 0;
    for (std::size_t distance = shortest; distance < reach; ++distance) unseen |= bit(distance);
    for (auto& word : table.filter) word &= ~unseen;

    for (const Literal& literal : literals) {
        const Bytes bytes = literal.front();
        for (std::size_t distance = 0; distance < shortest; ++distance) {
            const std::size_t at = bytes.size() - 1 - distance;
            // Anything may come before a literal's first byte.
            const unsigned lowest = at == 0 ? 0 : bytes[at - 1] & table.context_mask;
            const unsigned highest = at == 0 ? table.context_mask : lowest;
            const bool has_twin = literal.pattern->flags.caseless && is_letter(bytes[at]);
            for (unsigned context = lowest; context <= highest; ++context) {
                const std::size_t index =
                    filter_index(static_cast<std::uint8_t>(context), bytes[at]);
                table.filter[index] &= ~bit(distance);
                if (has_twin) table.filter[index ^ 0x20] &= ~bit(distance);
            }
        }
    }
}

void add_to_pair_filter(LiteralTable& table, std::size_t bucket,
                        std::span<const Literal> literals) {
    const auto others = static_cast<std::uint8_t>(~(1U << bucket));
    const std::size_t shortest = literals.front().seen;
    for (LiteralTable::PairRow& unseen : std::span(table.pair_filter).subspan(shortest))
        for (std::uint8_t& cell : unseen) cell &= others;

    for (const Literal& literal : literals) {
        const Bytes bytes = literal.front();
        table.pair_filter[0][folded(bytes.back())] &= others;
        for (std::size_t distance = 1; distance < shortest; ++distance) {
            const Bytes from = bytes.last(distance + 1);
            const std::size_t first = pair_index(from[0], from[1]);
            const std::size_t index =
                distance < 3 ? first : quad_index(first, pair_index(from[2], from[3]));
            table.pair_filter[distance][index] &= others;
        }
    }
}

void fill_bloom_filter(LiteralTable& table, std::span<const Literal> literals) {
    table.bloom_filter.resize(std::min(std::bit_ceil(4 * literals.size()), most_bloom_words));
    for (const Literal& literal : literals) {
        for (std::size_t distance = 0; distance < LiteralTable::stride; ++distance) {
            const Bytes eight = literal.front().last(reach + distance);
            std::uint32_t hash = 0;
            for (std::size_t at = 0; at < reach; ++at)
                hash += static_cast<std::uint32_t>(folded(eight[at]) << at % 4 * 8) *
                        bloom_factors[at / 4];
            table.bloom_filter[hash >> bloom_shift(table)] |=
                std::uint32_t{bloom_bits[(hash >> bloom_choice) % bloom_bits.size()]}
                << 8 * distance;
        }
    }
}

LiteralTable::Entry make_entry(LiteralTable& table, const Literal& literal) {
    const std::size_t length = literal.pattern->text.size();
    table.longest = std::max(table.longest, static_cast<std::uint32_t>(length));
    const auto first_word = static_cast<std::uint32_t>(table.words.size());
    append_words(*literal.pattern, table.words);
    return {literal.key, literal.id, static_cast<std::uint32_t>(length),
            static_cast<std::uint32_t>(length - literal.key_end), first_word};
}

void add_to_slots(LiteralTable& table, std::size_t index, std::span<const Literal> literals) {
    const std::size_t slot_count = std::bit_ceil(4 * literals.size());
    LiteralTable::Bucket& bucket = table.buckets[index];
    bucket = {.key_mask = without_case << (64 - 8 * literals.front().seen),
              .first_slot = static_cast<std::uint32_t>(table.slots.size()),
              .shift = static_cast<std::uint32_t>(std::countl_zero(slot_count) + 1)};

    const auto slot = [&](const Literal& literal) { return slot_of(bucket, literal.key.value); };
    std::vector<Literal> by_slot(literals.begin(), literals.end());
    std::ranges::stable_sort(by_slot, {}, slot);
    for (const Literal& literal : by_slot) {
        table.slots.resize(slot(literal) + 1, static_cast<std::uint32_t>(table.entries.size()));
        table.entries.push_back(make_entry(table, literal));
    }
    table.slots.resize(bucket.first_slot + slot_count,
                       static_cast<std::uint32_t>(table.entries.size()));
}

// From 2 KiB for a few literals to 64 KiB for thousands. Jobs of many groups take turns, and larger
// tables lose more by leaving the cache than they gain by passing less.
void start_filter(LiteralTable& table, std::size_t literals) {
    const std::size_t contexts =
        std::min<std::size_t>(std::bit_ceil(literals / 32 + 1), literals < 1024 ? 16 : 32);
    table.context_mask = static_cast<std::uint8_t>(contexts - 1);
    table.filter.assign(contexts << 8, ~std::uint64_t{0});
}

void start_pair_filter(LiteralTable& table) {
    table.pair_filter.resize(reach);
    for (LiteralTable::PairRow& row : table.pair_filter) row.fill(0xFF);
}

void fill_buckets(LiteralTable& table, std::span<Literal> literals, std::size_t most_buckets,
                  const KeyChooser& keys) {
    choose_keys(literals, reach, keys);
    // Literals whose keys end alike go together, where they clear the same bits.
    std::ranges::stable_sort(literals, {}, [](const Literal& literal) {
        return std::pair(literal.seen, literal.key.value & without_case);
    });
    for (std::size_t index = 0; const auto bucket : deal(literals, most_buckets)) {
        if (bucket.front().seen < reach) choose_keys(bucket, bucket.front().seen, keys);
        (table.pair_filter.empty() ? add_to_filter : add_to_pair_filter)(table, index, bucket);
        add_to_slots(table, index++, bucket);
    }
}

}  // namespace

LiteralTable compile_literals(std::span<const Pattern> patterns, std::span<const PatternId> group,
                              Simd simd) {
    std::vector<Literal> literals;
    KeyChooser keys(group.size());
    for (const PatternId id : group) {
        const Pattern& pattern = patterns[id];
        if (pattern.kind != Pattern::Kind::literal) continue;
        literals.push_back({&pattern, id, std::min(pattern.text.size(), reach)});
        keys.add(as_bytes(pattern.text));
    }
    if (literals.empty()) return {};
    const std::span long_ones = std::ranges::stable_partition(literals, [](const Literal& literal) {
        return literal.pattern->text.size() < bloom_width;
    });
    const auto short_ones = std::span(literals).first(literals.size() - long_ones.size());

    LiteralTable table;
    const bool has_pairs = simd == Simd::avx512 && short_ones.size() <= most_in_pair_filter;
    has_pairs ? start_pair_filter(table) : start_filter(table, literals.size());
    if (has_pairs && literals.size() > most_in_pair_filter && !long_ones.empty()) {
        constexpr std::size_t last_bucket = LiteralTable::bucket_count - 1;
        fill_buckets(table, short_ones, last_bucket, keys);
        choose_keys(long_ones, bloom_width, keys);
        fill_bloom_filter(table, long_ones);
        add_to_slots(table, last_bucket, long_ones);
    } else {
        fill_buckets(table, literals, LiteralTable::bucket_count, keys);
    }
    table.slots.push_back(static_cast<std::uint32_t>(table.entries.size()));
    return table;
}

}  // namespace fyke

#include "daemon/devices/manifest.h"

#include <fmt/core.h>

#include "daemon/devices/wire.h"
#include "daemon/system/json.h"
#include "engine/pattern/pattern_file.h"

namespace fyke {
namespace {

// The manifest's hash names the circuit, so its layout is fixed: a line for each member, and one
// for each item of a long array. `write` is given a writer and each index.
std::string lines_of(std::size_t size, auto write) {
    std::string text = "[";
    for (std::size_t index = 0; index < size; ++index) {
        JsonWriter json;
        write(json, index);
        text += fmt::format("{}\n  {}", index > 0 ? "," : "", json.text());
    }
    return text + "]";
}

// A pattern need not be UTF-8.
void write_pattern(JsonWriter& json, const Pattern& pattern, const Placement& placement) {
    constexpr std::string_view fidelities[] = {"exact", "superset", "declined"};
    json.start_object().member("source", Latin1{to_string(pattern)});
    json.member("compiled", fidelities[static_cast<std::size_t>(placement.fidelity)]);
    json.member("reason", Latin1{placement.reason}).end_object();
}

void write_bit(JsonWriter& json, const AcceptBit& bit) {
    json.start_object().member("skew", bit.skew).key("accepts").start_array();
    for (const auto& [pattern, where, delay] : bit.accepts) {
        json.start_object().member("pattern", pattern).member("where", where);
        json.member("delay", delay).end_object();
    }
    json.end_array().end_object();
}

void write_empty_match(JsonWriter& json, const EmptyMatch& match) {
    json.start_object().member("pattern", match.pattern).member("start", match.start);
    json.member("where", match.where).end_object();
}

}  // namespace

std::string print_manifest(const PatternSet& set, Architecture architecture, const Circuit& circuit,
                           const ContentHash& rtl) {
    using Index = std::size_t;
    const std::pair<std::string_view, std::string> members[] = {
        {"format", std::to_string(shell_format)},
        {"architecture", json_string(name_of(architecture))},
        {"rtl", json_string(rtl.hex())},
        {"longest_job", std::to_string(circuit.longest_job)},
        {"reports", json_string(circuit.form == LookAheadForm::ends ? "ends" : "starts")},
        {"sram_image", circuit.sram ? json_string(circuit.sram->image) : "null"},
        {"patterns", lines_of(set.patterns.size(),
                              [&](JsonWriter& json, Index i) {
                                  write_pattern(json, set.patterns[i], circuit.placements[i]);
                              })},
        {"groups", lines_of(set.groups.size(),
                            [&](JsonWriter& json, Index i) { json.array(set.groups[i]); })},
        {"accept_bits",
         lines_of(circuit.accept_bits.size(),
                  [&](JsonWriter& json, Index i) { write_bit(json, circuit.accept_bits[i]); })},
        {"table_bits", circuit.tables ? std::to_string(circuit.tables->bits) : "null"},
        {"empty_matches", lines_of(circuit.empty_matches.size(),
                                   [&](JsonWriter& json, Index i) {
                                       write_empty_match(json, circuit.empty_matches[i]);
                                   })},
        {"load_words", circuit.tables ? "[]" : JsonWriter().array(circuit.load_words).text()},
    };
    std::string text;
    for (const auto& [name, value] : members)
        text += fmt::format("{}\n\"{}\":{}", text.empty() ? "{" : ",", name, value);
    return text + "\n}\n";
}

}  // namespace fyke

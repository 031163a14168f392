#include "daemon/card/saved_design.h"

#include <fmt/core.h>
#include <simdjson.h>

#include <algorithm>
#include <filesystem>
#include <optional>

#include "daemon/card/board.h"
#include "daemon/devices/wire.h"
#include "daemon/system/file.h"
#include "engine/base/text.h"
#include "engine/pattern/pattern_file.h"

namespace fyke {
namespace {

// A value, and the way to it. Only the first fault is kept, and what is read after it is empty; so
// a reader asks for all that it wants, and looks for a fault once at the end.
class JsonNode {
public:
    using Element = simdjson::simdjson_result<simdjson::dom::element>;

    JsonNode(Element value, std::string path, std::string& fault)
        : value_(std::move(value)), path_(std::move(path)), fault_(&fault) {}

    void refuse(std::string_view why) const {
        if (!fault_->empty()) return;
        *fault_ = fmt::format("{} {}", path_.empty() ? "it" : path_,
                              value_.error() == simdjson::NO_SUCH_FIELD ? "is missing" : why);
    }

    JsonNode operator[](std::string_view name) const {
        return {value_[name], fmt::format("{}{}{}", path_, path_.empty() ? "" : ".", name),
                *fault_};
    }

    void allow_only(std::initializer_list<std::string_view> names) const {
        simdjson::dom::object members;
        if (value_.get(members) != simdjson::SUCCESS) return refuse("is not an object");
        for (const auto& member : members)
            if (std::ranges::count(names, member.key) == 0)
                refuse(fmt::format("has an unknown member '{}'", member.key));
    }

    template <typename Read>
    auto each(Read read) const {
        std::vector<decltype(read(*this))> values;
        if (simdjson::dom::array items; value_.get(items) == simdjson::SUCCESS)
            for (simdjson::dom::element item : items)
                values.push_back(read({Element(simdjson::dom::element(item)),
                                       fmt::format("{}[{}]", path_, values.size()), *fault_}));
        else
            refuse("is not an array");
        return values;
    }

    std::uint32_t below(std::uint64_t limit) const {
        std::uint64_t number = 0;
        if (value_.get(number) == simdjson::SUCCESS && number < limit)
            return static_cast<std::uint32_t>(number);
        refuse(fmt::format("is not a whole number below {}", limit));
        return 0;
    }

    Places places() const { return static_cast<Places>(below(place::anywhere + 1)); }
    bool is_null() const { return value_.is_null(); }

    // Each character stands for a byte.
    std::string bytes() const {
        std::string_view text;
        if (value_.get(text) != simdjson::SUCCESS) refuse("is not a string");
        std::string bytes;
        for (std::size_t at = 0; at < text.size(); ++at) {
            const auto lead = static_cast<std::uint8_t>(text[at]);
            if (lead > 0xC3) return refuse("has a character above U+00FF"), "";
            bytes += static_cast<char>(lead < 0x80 ? lead : lead << 6 | (text[++at] & 0x3F));
        }
        return bytes;
    }

    std::size_t one_of(std::span<const std::string_view> names) const {
        const std::string name = bytes();
        const auto found = std::ranges::find(names, name);
        if (found != names.end()) return static_cast<std::size_t>(found - names.begin());
        refuse(fmt::format("has the unknown value '{}'", name));
        return 0;
    }

private:
    Element value_;
    std::string path_;
    std::string* fault_;
};

Pattern read_source(const JsonNode& node) {
    const auto pattern = pattern_from_string(node.bytes());
    if (!pattern) node.refuse("is neither /regex/flags nor \"literal\"flags");
    return pattern.value_or(Pattern{});
}

Placement read_placement(const JsonNode& node) {
    constexpr std::string_view fidelities[] = {"exact", "superset", "declined"};
    node.allow_only({"source", "compiled", "reason"});
    return {static_cast<Fidelity>(node["compiled"].one_of(fidelities)), node["reason"].bytes()};
}

AcceptBit read_accept_bit(const JsonNode& node, std::span<const Pattern> patterns) {
    node.allow_only({"skew", "accepts"});
    const auto read_accept = [&](const JsonNode& accept) {
        accept.allow_only({"pattern", "where", "delay"});
        return Accept{accept["pattern"].below(patterns.size()), accept["where"].places(),
                      accept["delay"].below(longest_wire_job)};
    };
    return {node["accepts"].each(read_accept), node["skew"].below(longest_wire_job)};
}

EmptyMatch read_empty_match(const JsonNode& node, std::size_t patterns) {
    node.allow_only({"pattern", "start", "where"});
    return {node["pattern"].below(patterns), node["start"].places(), node["where"].places()};
}

ContentHash read_hash(const JsonNode& node) {
    const std::string digits = node.bytes();
    ContentHash hash;
    for (std::size_t word = 0; digits.size() == 32 && word < hash.words.size(); ++word)
        hash.words[word] =
            static_cast<std::uint32_t>(parse_unsigned(digits.substr(8 * word, 8), 16).value_or(0));
    if (hash.hex() != digits) node.refuse("is not 32 hexadecimal digits");
    return hash;
}

PatternSet read_set(const JsonNode& root) {
    PatternSet set;
    set.patterns =
        root["patterns"].each([](const JsonNode& node) { return read_source(node["source"]); });
    set.groups = root["groups"].each([&](const JsonNode& group) {
        return group.each([&](const JsonNode& id) { return id.below(set.patterns.size()); });
    });
    if (set.groups.size() > wire_groups) root["groups"].refuse("has more than a circuit can");
    return set;
}

Architecture read_architecture(const JsonNode& root) {
    return static_cast<Architecture>(root["architecture"].one_of(architecture_names));
}

std::size_t read_longest_job(const JsonNode& root) {
    return root["longest_job"].below(longest_wire_job + 1);
}

LookAheadForm read_form(const JsonNode& root) {
    constexpr std::string_view forms[] = {"ends", "starts"};
    return static_cast<LookAheadForm>(root["reports"].one_of(forms));
}

Circuit read_circuit(const JsonNode& root, std::span<const Pattern> patterns) {
    Circuit circuit;
    if (!root["sram_image"].is_null()) circuit.sram = SramContents{root["sram_image"].bytes()};
    circuit.load_words = root["load_words"].each(
        [](const JsonNode& word) { return std::uint64_t{word.below(1ULL << 32)}; });
    circuit.placements = root["patterns"].each(read_placement);
    circuit.longest_job = read_longest_job(root);
    circuit.form = read_form(root);
    circuit.accept_bits = root["accept_bits"].each(
        [&](const JsonNode& node) { return read_accept_bit(node, patterns); });
    if (circuit.accept_bits.empty()) root["accept_bits"].refuse("is empty");
    if (const JsonNode bits = root["table_bits"]; !bits.is_null()) {
        circuit.tables = TableSize{bits.below(TableSize::most + 1)};
        if (circuit.tables->bits < TableSize::least)
            bits.refuse(fmt::format("is below {}", TableSize::least));
    }
    circuit.empty_matches = root["empty_matches"].each(
        [&](const JsonNode& node) { return read_empty_match(node, patterns.size()); });
    return circuit;
}

// Adds the files that the list names, and then the list: the order in which they were made, so that
// a folder shares its model with the rules that it came from.
Result<void> read_listed(const std::string& folder, const std::string& list,
                         std::vector<CircuitFile>& files) {
    const auto names = read_file(folder + "/" + list);
    if (!names) return fail(names.error());
    for (const std::string_view name : split(*names, "\n")) {
        if (!name.ends_with(".sv") || name.find_first_of("/ ") != npos)
            return fail(fmt::format("{}/{} lists '{}', which is not the name of an .sv file",
                                    folder, list, name));
        if (std::ranges::count(files, name, &CircuitFile::name) > 0) continue;
        auto text = read_file(fmt::format("{}/{}", folder, name));
        if (!text) return fail(text.error());
        files.push_back({std::string(name), std::move(*text)});
    }
    files.push_back({list, *names});
    return {};
}

Result<void> read_images(const std::string& folder, std::vector<CircuitFile>& files) {
    std::error_code error;
    for (std::filesystem::directory_iterator entry(folder, error), end; entry != end;
         entry.increment(error)) {
        if (entry->path().extension() != ".hex") continue;
        auto text = read_file(entry->path());
        if (!text) return fail(text.error());
        files.push_back({entry->path().filename(), std::move(*text)});
    }
    if (error) return fail(fmt::format("cannot read all of {}: {}", folder, error.message()));
    return {};
}

template <typename Read>
auto read_json(const std::string& text, Read read) -> Result<std::invoke_result_t<Read, JsonNode>> {
    simdjson::dom::parser parser;
    JsonNode::Element document = parser.parse(text);
    if (document.error() != simdjson::SUCCESS)
        return fail(fmt::format("it is not JSON: {}", simdjson::error_message(document.error())));
    std::string fault;
    auto value = read(JsonNode(std::move(document), "", fault));
    if (!fault.empty()) return fail(fault);
    return value;
}

std::uint32_t read_format(const JsonNode& root) { return root["format"].below(1ULL << 32); }

std::string not_a_manifest(const std::string& path, const std::string& fault) {
    return fmt::format("{} is not a circuit's manifest: {}", path, fault);
}

}  // namespace

Result<SavedDesign> parse_manifest(const std::string& text) {
    return read_json(text, [&](const JsonNode& root) {
        if (const std::uint32_t format = read_format(root); format != shell_format)
            root["format"].refuse(fmt::format("is {}, and this fyke has {}", format, shell_format));
        root.allow_only({"format", "architecture", "rtl", "longest_job", "reports", "sram_image",
                         "patterns", "groups", "accept_bits", "table_bits", "empty_matches",
                         "load_words"});

        SavedDesign saved{read_set(root), {.architecture = read_architecture(root)}};
        Design& design = saved.design;
        design.circuit = read_circuit(root, saved.set.patterns);
        const ContentHash rtl = read_hash(root["rtl"]);
        design.identity = design.architecture == Architecture::systolic ? rtl : hash_content(text);
        design.manifest = text;
        return saved;
    });
}

// A board's project cannot be replaced in its place, since people edit that.
Result<void> check_format(const std::string& folder) {
    const std::string path = folder + "/manifest.json";
    if (read_json(read_file(path).value_or(""), read_format).value_or(shell_format) >= shell_format)
        return {};
    const std::string name = folder.substr(0, folder.find_last_not_of('/') + 1);
    const auto board = board_in(folder);
    return fail(fmt::format(
        "the circuit in {} is of an earlier fyke; rebuild it with `fyke hw generate {} {}`", folder,
        path, board ? fmt::format("--board {} -o {}-new", board->name, name) : "-o " + folder));
}

Result<SavedDesign> read_design(const std::string& folder) {
    const std::string path = folder + "/manifest.json";
    return read_file(path).and_then([&](const std::string& text) {
        return parse_manifest(text).map_error([&](const std::string& fault) {
            const auto is_current = check_format(folder);
            return is_current ? not_a_manifest(path, fault) : is_current.error();
        });
    });
}

Result<DesignSource> read_design_source(const std::string& path) {
    const auto read = [](const JsonNode& root) {
        DesignSource source{read_set(root), read_architecture(root)};
        source.options.longest_job = read_longest_job(root);
        source.options.plan.form = read_form(root);
        if (source.architecture == Architecture::systolic)
            source.options.plan.cells =
                root["accept_bits"].each([](const JsonNode& /*bit*/) { return 0; }).size();
        return source;
    };
    return read_file(path).and_then([&](const std::string& text) {
        return read_json(text, read).map_error([&](const std::string& fault) {
            return not_a_manifest(path, fault);
        });
    });
}

Result<SavedDesign> read_whole_design(const std::string& folder) {
    auto saved = read_design(folder);
    if (!saved) return saved;
    std::vector<CircuitFile>& files = saved->design.files;
    return read_listed(folder, "files.f", files)
        .and_then([&] { return read_listed(folder, "simulation.f", files); })
        .and_then([&] { return read_images(folder, files); })
        .map([&] { return std::move(*saved); });
}

}  // namespace fyke

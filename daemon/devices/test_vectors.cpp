#include "daemon/devices/test_vectors.h"

#include <algorithm>

#include "engine/pattern/parser.h"

namespace fyke {
namespace {

constexpr std::size_t most_aims = 64;
constexpr std::size_t longest_example = 4096;

// Follows the first way through the tree, so it matches unless an assertion is in the way.
void append_example(const Node& node, std::string& text) {
    using Kind = Node::Kind;
    if (node.kind == Kind::bytes) {
        std::uint8_t byte = 'a';
        while (!node.bytes.empty() && !node.bytes.has(byte)) ++byte;
        text += static_cast<char>(byte);
    } else if (node.kind == Kind::sequence) {
        for (const Node& child : node.children) append_example(child, text);
    } else if (node.kind == Kind::repeat) {
        for (std::uint32_t count = 0; count < node.min; ++count) {
            const std::size_t before = text.size();
            append_example(node.child(), text);
            if (text.size() == before || text.size() > longest_example) break;
        }
    } else if (!node.children.empty() && !node.negative) {
        append_example(node.child(), text);
    }
}

}  // namespace

std::vector<TestVector> make_test_vectors(const PatternSet& set, const Circuit& circuit) {
    std::vector<TestVector> vectors{{0, "x"}};
    const std::size_t stride = (set.patterns.size() + most_aims - 1) / most_aims;
    for (std::size_t id = 0; id < set.patterns.size(); id += stride) {
        const auto tree = parse_pattern(set.patterns[id]);
        const auto group = std::ranges::find_if(
            set.groups, [&](const auto& members) { return std::ranges::count(members, id) > 0; });
        if (!tree || group == set.groups.end()) continue;
        std::string text;
        append_example(*tree, text);
        const std::size_t half = text.size() / 2;
        for (const std::string& part : {text, text.substr(0, half), text.substr(half)})
            if (!part.empty())
                vectors.push_back({static_cast<GroupId>(group - set.groups.begin()),
                                   part.substr(0, circuit.longest_job)});
    }
    return vectors;
}

}  // namespace fyke

#include "daemon/settings/suricata_tree.h"

#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>

#include "daemon/settings/rule_text.h"
#include "daemon/settings/values.h"
#include "daemon/settings/yaml.h"
#include "daemon/system/file.h"

namespace fyke {
namespace suricata_tree {
namespace {

// Aliases and includes can make a small file stand for an endless tree.
constexpr std::size_t most_nodes = 20'000;
constexpr std::size_t most_bytes = 8 << 20;
constexpr std::size_t deepest = 32;

using Done = Result<void, Diagnostic>;

SuricataNode& child_named(SuricataNode& parent, std::string_view name) {
    if (SuricataNode* child = parent.find(name)) return *child;
    return parent.children.emplace_back(SuricataNode{.name = std::string(name)});
}

class Reader {
public:
    explicit Reader(std::string main_path) : main_path_(std::move(main_path)) {}

    Done read_text(const SourceFile& given, SuricataNode& into, std::size_t depth) {
        const SuricataNode whole{.file = given.path};
        if (auto fits = count(whole, given.text.size(), depth); !fits) return fits;
        try {
            const std::string text = tidied(given).text;
            refuse_endless_yaml(text);
            for (const YAML::Node& document : YAML::LoadAll(text)) {
                if (document.IsScalar())
                    return fail(whole.fault("expected lines of the form 'key: value'"));
                if (auto done = read(document, given.path, into, depth); !done) return done;
            }
        } catch (const YAML::Exception& error) {
            // What follows a colon in yaml-cpp's message is taken from the file.
            return fail(place(error.mark, given.path)
                            .fault("not valid YAML: " + error.msg.substr(0, error.msg.find(": "))));
        }
        return {};
    }

private:
    static SuricataNode place(const YAML::Mark& mark, const std::string& file) {
        return {.file = file, .line = static_cast<std::size_t>(mark.line + 1)};
    }

    Done count(const SuricataNode& at, std::size_t bytes, std::size_t depth) {
        if (depth > deepest)
            return fail(
                at.fault(fmt::format("settings and includes nest more than {} deep", deepest),
                         "see whether a file includes itself"));
        if (++nodes_ > most_nodes || (bytes_ += bytes) > most_bytes)
            return fail(at.fault(
                fmt::format("the configuration has more than {} settings or {} MiB, which is the "
                            "limit",
                            most_nodes, most_bytes >> 20)));
        return {};
    }

    Done read(const YAML::Node& node, const std::string& file, SuricataNode& into,
              std::size_t depth) {
        const SuricataNode at = place(node.Mark(), file);
        if (auto fits = count(at, node.Scalar().size(), depth); !fits) return fits;
        if (node.Tag() == "!include") return include(node, file, into, depth);
        // YAML would quietly leave the negated part out of `EXTERNAL_NET: !$HOME_NET`.
        if (node.Tag().starts_with('!') && (node.Tag().size() > 1 || !node.IsScalar()))
            return fail(
                at.fault("YAML reads a leading ! as a tag", "put the whole value in quotes"));
        if (node.IsScalar()) into.value = node.Scalar();
        into.is_list |= node.IsSequence();
        for (const auto& entry : node) {
            auto done = node.IsMap() ? read_entry(entry.first, entry.second, file, into, depth + 1)
                                     : read_item(entry, file, into, depth + 1);
            if (!done) return done;
        }
        return {};
    }

    Done read_item(const YAML::Node& node, const std::string& file, SuricataNode& list,
                   std::size_t depth) {
        SuricataNode item = place(node.Mark(), file);
        item.name = std::to_string(list.children.size());
        return read(node, file, list.children.emplace_back(std::move(item)), depth);
    }

    Done read_entry(const YAML::Node& key, const YAML::Node& value, const std::string& file,
                    SuricataNode& map, std::size_t depth) {
        std::string path = key.Scalar();
        if (path == "include") return include(value, file, map, depth);
        const SuricataNode at = place(key.Mark(), file);
        // Old configurations have underscores, which only the names of variables keep.
        if (path.find('.') == npos && !map.name.ends_with("-groups"))
            std::ranges::replace(path, '_', '-');
        const auto names = split(path, ".");
        if (names.empty()) return fail(at.fault("expected the name of a setting"));
        SuricataNode* node = &map;
        for (const std::string_view name : names) {
            if (auto fits = count(at, name.size(), depth++); !fits) return fits;
            node = &child_named(*node, name);
            node->file = at.file;
            node->line = at.line;
        }
        if (names.size() == 1) *node = {.name = node->name, .file = at.file, .line = at.line};
        return read(value, file, *node, depth - 1);
    }

    // As in Suricata, a path starts from the folder of the main file.
    Done include(const YAML::Node& node, const std::string& file, SuricataNode& into,
                 std::size_t depth) {
        const SuricataNode at = place(node.Mark(), file);
        if (auto fits = count(at, 0, depth); !fits) return fits;
        if (node.IsMap()) return fail(at.fault("include: expected a file, or a list of them"));
        for (const YAML::Node& item : node)
            if (auto done = include(item, file, into, depth + 1); !done) return done;
        if (!node.IsScalar()) return {};
        const auto text = files_.read(path_beside(main_path_, node.Scalar()));
        if (!text) return fail(at.fault(text.error()));
        return read_text(*text, into, depth + 1);
    }

    std::string main_path_;
    RuleTextReader files_;
    std::size_t nodes_ = 0;
    std::size_t bytes_ = 0;
};

}  // namespace
}  // namespace suricata_tree

SuricataNode* SuricataNode::find(std::string_view path) {
    const std::size_t dot = path.find('.');
    const auto child = std::ranges::find(children, path.substr(0, dot), &SuricataNode::name);
    if (child == children.end()) return nullptr;
    return dot == npos ? &*child : child->find(path.substr(dot + 1));
}

bool SuricataNode::is_disabled() const {
    const auto key = std::ranges::find(children, "enabled", &SuricataNode::name);
    return key != children.end() && (key->value == "0" || parse_switch(key->value) == false);
}

Diagnostic SuricataNode::fault(std::string message, std::string help) const {
    return {.file = file, .line = line, .message = std::move(message), .help = std::move(help)};
}

Result<SuricataNode, Diagnostic> read_suricata_tree(const SourceFile& file) {
    SuricataNode root;
    return suricata_tree::Reader(file.path).read_text(file, root, 0).map([&] {
        return std::move(root);
    });
}

}  // namespace fyke

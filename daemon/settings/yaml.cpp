#include "daemon/settings/yaml.h"

#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "daemon/settings/keys.h"
#include "daemon/settings/yaml_secrets.h"
#include "daemon/system/file.h"
#include "daemon/system/passwords.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

using Shape = SettingKey::Shape;

// The names that may stand in `section`, which is empty or ends with a dot.
std::vector<std::string_view> names_in(std::string_view section) {
    std::vector<std::string_view> names;
    for (const SettingKey& key : setting_keys()) {
        if (!key.name.starts_with(section)) continue;
        const std::string_view rest = key.name.substr(section.size());
        const std::string_view name = rest.substr(0, rest.find('.'));
        if (names.empty() || names.back() != name) names.push_back(name);
    }
    return names;
}

std::string help_for_unknown(std::string_view section, const std::string& name) {
    const auto names = names_in(section);
    if (const auto meant = closest(name, names)) return fmt::format("did you mean '{}'?", *meant);
    for (const SettingKey& key : setting_keys()) {
        if (key.name == name) return "it belongs at the top level, not indented";
        if (key.name.ends_with("." + name))
            return fmt::format("it belongs under '{}:'", key.name.substr(0, key.name.find('.')));
    }
    std::string help = "the keys here are";
    for (const std::string_view each : names) help += fmt::format(" {},", each);
    help.pop_back();
    return help;
}

// yaml-cpp reads UTF-16 too, but then its columns are not our bytes.
bool is_utf16(std::string_view text) { return text.find('\0') != std::string_view::npos; }

void replace_all(std::string& text, std::string_view from, char to) {
    for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos;)
        text.replace(at, from.size(), 1, to);
}

// Keeps what was expected, if the error says so before it quotes the value.
std::string without_value(const std::string& error) {
    const std::size_t quote = error.find(", not '");
    if (error.starts_with("expected ") && quote != npos) return error.substr(0, quote);
    return "this value is not valid; it is not shown, since it may hold a password";
}

// yaml-cpp 0.7 takes a stray comma for an empty document, and then finds it again for ever.
class DocumentWalk final : public YAML::EventHandler {
public:
    static void refuse_endless(const std::string& text) {
        std::istringstream stream(text);
        YAML::Parser parser(stream);
        for (DocumentWalk walk; parser.HandleNextDocument(walk);) continue;
    }

private:
    using Mark = const YAML::Mark&;
    using Name = const std::string&;

    void OnDocumentStart(Mark mark) override {
        if (std::exchange(last_start_, mark.pos) == mark.pos)
            throw YAML::ParserException(mark, "this cannot stand here");
    }
    void OnDocumentEnd() override {}
    void OnNull(Mark /*mark*/, YAML::anchor_t /*anchor*/) override {}
    void OnAlias(Mark /*mark*/, YAML::anchor_t /*anchor*/) override {}
    void OnScalar(Mark /*mark*/, Name /*tag*/, YAML::anchor_t /*anchor*/, Name /*value*/) override {
    }
    void OnSequenceStart(Mark /*mark*/, Name /*tag*/, YAML::anchor_t /*anchor*/,
                         YAML::EmitterStyle::value /*style*/) override {}
    void OnSequenceEnd() override {}
    void OnMapStart(Mark /*mark*/, Name /*tag*/, YAML::anchor_t /*anchor*/,
                    YAML::EmitterStyle::value /*style*/) override {}
    void OnMapEnd() override {}

    int last_start_ = -1;
};

class YamlReader {
public:
    YamlReader(const SourceFile& file, Settings& settings) : file_(file), settings_(settings) {}

    std::vector<Diagnostic> read() {
        try {
            DocumentWalk::refuse_endless(file_.text);
            // Documents after the first add to it, and may not repeat its keys.
            for (const YAML::Node& document : YAML::LoadAll(file_.text)) read_section(document, "");
        } catch (const YAML::Exception& error) {
            // What follows a colon in yaml-cpp's message is taken from the file.
            const std::string cause = error.msg.substr(0, error.msg.find(": "));
            report(error.mark, 1, "not valid YAML: " + cause, help_for_syntax(error));
        }
        return std::move(faults_);
    }

private:
    std::string help_for_syntax(const YAML::Exception& error) const {
        if (error.msg == YAML::ErrorMsg::EOF_IN_SCALAR)
            return "a quote here or above is not closed";
        const std::string_view line = line_at(error.mark);
        if (line.find('\t') < line.find_first_not_of(" \t")) return "indent with spaces, not tabs";
        if (line.find('!') != std::string_view::npos) return "put a value with a ! in quotes";
        return {};
    }

    std::string_view line_at(const YAML::Mark& mark) const {
        std::string_view text = file_.text;
        if (is_utf16(text)) return {};
        for (int line = 0; line < mark.line; ++line)
            text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
        return text.substr(0, text.find('\n'));
    }

    std::size_t quotable_at(const YAML::Mark& mark) const {
        return quotable_length(file_.text, static_cast<std::size_t>(std::max(mark.line, 0)));
    }

    std::string excerpt_at(const YAML::Mark& mark) const {
        const std::string_view line = line_at(mark);
        const std::string_view shown = line.substr(0, quotable_at(mark));
        const std::string_view rest = trim(line.substr(shown.size()));
        if (rest.empty() || rest.starts_with('#')) return std::string(shown);
        return fmt::format("{}{}{}", shown, shown.ends_with(':') ? " " : "", hidden_text);
    }

    bool starts_outside_secrets(const YAML::Node& node) const {
        const YAML::Mark mark = node.Mark();
        return is_utf16(file_.text) || static_cast<std::size_t>(mark.column) < quotable_at(mark);
    }

    // Whether a message may repeat `text`, which was read at `node`.
    bool may_quote(const YAML::Node& node, std::string_view text) const {
        return starts_outside_secrets(node) && quotable_length(text) == text.size();
    }

    // An unknown key may be the rest of a password that has a comma or a colon in it.
    std::string name_of(const YAML::Node& key) const {
        const bool is_safe =
            starts_outside_secrets(key) && key.Scalar().find_first_of("@:") == npos;
        return is_safe ? key.Scalar() : std::string(hidden_text);
    }

    void report(const YAML::Mark& mark, std::size_t length, std::string message, std::string help) {
        faults_.push_back({.file = file_.path,
                           .line = static_cast<std::size_t>(mark.line + 1),
                           .column = static_cast<std::size_t>(mark.column + 1),
                           .length = length,
                           .message = std::move(message),
                           .source_line = excerpt_at(mark),
                           .help = std::move(help)});
    }

    void report(const YAML::Node& node, std::string message, std::string help = {}) {
        report(node.Mark(), node.Scalar().size(), std::move(message), std::move(help));
    }

    // Snort negates with "!", which YAML takes for a tag and would quietly leave out of the value.
    bool refuse_tag(const YAML::Node& node) {
        const std::string_view line = line_at(node.Mark());
        const auto column = static_cast<std::size_t>(node.Mark().column);
        const bool untagged = node.Tag() == "?" || (node.Tag() == "!" && node.IsScalar());
        if (node.IsNull() || (untagged && (column >= line.size() || line[column] != '!')))
            return false;
        report(node, "YAML reads a leading ! as a tag", "put the whole value in quotes");
        return true;
    }

    bool refuse_repeat(const YAML::Node& name, const std::string& path) {
        if (seen_.insert(path).second) return false;
        report(name, fmt::format("'{}' is set twice", path));
        return true;
    }

    void read_section(const YAML::Node& node, const std::string& section) {
        if (node.IsNull()) return;
        if (!node.IsMap())
            return report(node, "expected lines of the form 'key: value'",
                          fmt::format("such as '{}: ...'", names_in(section).front()));
        for (const auto& entry : node) {
            const std::string& name = entry.first.Scalar();
            const std::string path = section + name;
            if (const SettingKey* key = find_setting(path)) {
                if (!refuse_repeat(entry.first, path)) read_setting(entry.second, *key);
            } else if (!names_in(path + ".").empty()) {
                read_section(entry.second, path + ".");
            } else {
                report(entry.first,
                       fmt::format("unknown key '{}{}'", section, name_of(entry.first)),
                       help_for_unknown(section, name));
            }
        }
    }

    void read_setting(const YAML::Node& node, const SettingKey& key) {
        if (node.IsNull()) return;  // A key with no value keeps its default.
        if (key.clear) key.clear(settings_);
        if (key.shape == Shape::map) return read_map(node, key);
        if (key.shape == Shape::value || !node.IsSequence()) return read_value(node, key);
        for (const YAML::Node& item : node) read_value(item, key);
    }

    void read_value(const YAML::Node& node, const SettingKey& key) {
        if (refuse_tag(node)) return;
        if (key.shape == Shape::records && node.IsMap()) return read_record(node, key);
        if (!node.IsScalar())
            return report(
                node, fmt::format("{}: expected a single value", key.name),
                node.IsMap() ? "a value with a colon and a space in it needs quotes" : "");
        const std::string& text = node.Scalar();
        set(node, key, key.is_path && !text.empty() ? path_beside(file_.path, text) : text);
    }

    void read_record(const YAML::Node& node, const SettingKey& key) {
        const auto allowed = std::span(record_keys).first(key.name.ends_with("suppress") ? 7 : 4);
        const std::size_t faults_before = faults_.size();
        std::string lines;
        for (const auto& entry : node) {
            const std::string& name = entry.first.Scalar();
            if (key.name.starts_with("tuning.") && std::ranges::count(allowed, name) == 0)
                report(entry.first,
                       fmt::format("{}: unknown key '{}'", key.name, name_of(entry.first)),
                       "name rules by sid, class or file; suppress also takes source, destination "
                       "or address");
            lines += fmt::format("{}:{}\n", name, snort_list(entry.second, 0));
        }
        if (faults_.size() == faults_before) set(node, key, lines);
    }

    void read_map(const YAML::Node& node, const SettingKey& key) {
        if (!node.IsMap())
            return report(node,
                          fmt::format("{}: expected lines of the form 'NAME: value'", key.name));
        for (const auto& entry : node) {
            const std::string& name = entry.first.Scalar();
            if (refuse_repeat(entry.first, fmt::format("{}.{}", key.name, name))) continue;
            const std::size_t faults_before = faults_.size();
            const std::string value = snort_list(entry.second, 0);
            if (faults_.size() == faults_before) set(entry.first, key, name + "=" + value);
        }
    }

    // A YAML list, written as Snort would write it. An alias can make a list hold itself.
    std::string snort_list(const YAML::Node& node, int depth) {
        constexpr int deepest = 4;
        if (refuse_tag(node)) return {};
        if (node.IsMap() || depth > deepest) {
            report(node, "expected a value or a list of them",
                   "put a port range or an IPv6 address in quotes");
            return {};
        }
        if (!node.IsSequence()) return node.Scalar();
        std::string items;
        for (const YAML::Node& item : node)
            items += (items.empty() ? "" : ",") + snort_list(item, depth + 1);
        return "[" + items + "]";
    }

    void set(const YAML::Node& place, const SettingKey& key, const std::string& text) {
        settings_.given[key.name].push_back(text);
        const auto done = key.set(settings_, text);
        if (done) return;
        // The errors of a Redis address repeat no part of it.
        const bool is_safe = key.name == "alerts.redis" || may_quote(place, text);
        report(place, fmt::format("{}: {}", key.name,
                                  is_safe ? done.error() : without_value(done.error())));
    }

    const SourceFile& file_;
    Settings& settings_;
    std::set<std::string> seen_;
    std::vector<Diagnostic> faults_;
};

}  // namespace

void refuse_endless_yaml(const std::string& text) { DocumentWalk::refuse_endless(text); }

SourceFile tidied(SourceFile file) {
    std::string& text = file.text;
    if (is_utf16(text)) return file;
    if (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
    replace_all(text, "\u00A0", ' ');
    replace_all(text, "\r\n", '\n');
    replace_all(text, "\r", '\n');
    // Before a final newline, yaml-cpp lets a quote that is never closed swallow the rest.
    text.erase(text.find_last_not_of(" \t\n") + 1);
    return file;
}

std::vector<Diagnostic> apply_yaml(const SourceFile& file, Settings& settings) {
    return YamlReader(tidied(file), settings).read();
}

}  // namespace fyke

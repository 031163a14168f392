#include "engine/rule/snort_lua.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/text.h"
#include "engine/rule/lua.h"

namespace fyke {
namespace {

using Variables = std::map<std::string, LuaValue>;

std::string on_one_line(std::string_view text) {
    std::string line;
    for (const std::string_view word : split(text, "\r\n")) line += fmt::format("{} ", word);
    return std::string(trim(line));
}

std::string field(const LuaTable& entry, std::string_view name, std::string_view otherwise = "") {
    const auto found = entry.fields.find(name);
    return found == entry.fields.end() ? std::string(otherwise)
                                       : on_one_line(found->second.text.value_or(""));
}

std::string classification_line(const LuaTable& entry) {
    return fmt::format("config classification: {},{},{}", field(entry, "name"),
                       field(entry, "text"), field(entry, "priority", "1"));
}

std::string reference_line(const LuaTable& entry) {
    return fmt::format("config reference: {} {}", field(entry, "name"), field(entry, "url"));
}

std::string suppress_line(const LuaTable& entry) {
    std::string line = fmt::format("suppress gen_id {}, sig_id {}", field(entry, "gid", "0"),
                                   field(entry, "sid", "0"));
    for (const char* name : {"track", "ip"})
        if (entry.fields.contains(name)) line += fmt::format(", {} {}", name, field(entry, name));
    return line;
}

std::string event_filter_line(const LuaTable& entry) {
    return fmt::format("event_filter gen_id {}, sig_id {}, type {}, track {}, count {}, seconds {}",
                       field(entry, "gid", "1"), field(entry, "sid", "1"), field(entry, "type"),
                       field(entry, "track"), field(entry, "count", "0"),
                       field(entry, "seconds", "0"));
}

class Restater {
public:
    Restater(LuaState& state, SnortLua& result)
        : state_(state), globals_(state.tables.front()), result_(result) {}

    void restate() {
        const LuaValue ips = take(globals_, "ips");
        LuaTable none;
        LuaTable& detection = ips.table != nullptr ? *ips.table : none;
        restate_variables(take(detection, "variables"));
        restate_list("classifications", classification_line);
        restate_list("references", reference_line);
        restate_list("suppress", suppress_line);
        restate_list("event_filter", event_filter_line);
        if (const LuaValue path = take(detection, "include"); path.text)
            add(path, "include " + *path.text);
        if (const LuaValue rules = take(detection, "rules"); rules.text) add(rules, *rules.text);

        for (const auto& entry : detection.fields) result_.unused.push_back("ips." + entry.first);
        for (const std::string& place : state_.passed_over) result_.unused.push_back(place);
        for (const auto& [name, value] : globals_.fields)
            if (!state_.read_names.contains(name) && !value.text && !name.starts_with("default_"))
                result_.unused.push_back(name);
    }

private:
    void add(const LuaValue& place, const std::string& text) {
        result_.pieces.push_back({place.file, std::string(place.line - 1, '\n') + text});
    }

    void note_not_plain(std::string_view name) {
        result_.unused.push_back(fmt::format("{} (not plainly written)", name));
    }

    LuaValue take(LuaTable& table, const std::string& name) {
        const auto entry = table.fields.extract(name);
        if (entry.empty()) return {};
        const LuaValue& value = entry.mapped();
        if (!value.text && !value.table && !value.copied_from.starts_with("default_"))
            note_not_plain(name);
        return value;
    }

    // Those in capitals, by custom; and those that Snort itself takes, which win.
    Variables variables(const LuaValue& declared) const {
        Variables all;
        for (const auto& [name, value] : globals_.fields)
            if (std::ranges::none_of(name, [](char byte) { return byte >= 'a' && byte <= 'z'; }))
                all[name] = value;
        if (declared.table == nullptr) return all;
        for (const auto& [kind, group] : declared.table->fields)
            if (group.table != nullptr)
                for (const auto& [name, value] : group.table->fields) all[name] = value;
        return all;
    }

    void restate_variables(const LuaValue& declared) {
        const Variables all = variables(declared);
        for (const auto& [name, value] : all) {
            // A copy stays a reference, so that it follows a --var.
            const auto source = all.find(value.copied_from);
            const bool is_copy =
                source != all.end() && source->first != name && source->second.text == value.text &&
                (source->second.copied_from.empty() || source->second.copied_from == source->first);
            if (is_copy)
                add(value, fmt::format("var {} ${}", name, source->first));
            else if (!value.text)
                note_not_plain(name);
            else if (!trim(*value.text).empty())
                add(value, fmt::format("var {} {}", name, on_one_line(*value.text)));
            globals_.fields.erase(name);
        }
    }

    void restate_list(const std::string& name, std::string (*line_of)(const LuaTable&)) {
        const LuaValue list = take(globals_, name);
        if (list.table == nullptr) return;
        const auto is_text = [](const auto& entry) { return entry.second.text.has_value(); };
        for (const LuaValue& item : list.table->items) {
            if (item.table != nullptr && std::ranges::all_of(item.table->fields, is_text))
                add(item, line_of(*item.table));
            else
                note_not_plain(fmt::format("{} at line {}", name, item.line));
        }
    }

    const LuaState& state_;
    LuaTable& globals_;
    SnortLua& result_;
};

}  // namespace

SnortLua read_snort_lua(const SourceFile& file, const ReadInclude& read_include) {
    LuaState state;
    read_lua(file, read_include, state);
    SnortLua result{.faults = std::move(state.faults)};
    Restater(state, result).restate();
    return result;
}

}  // namespace fyke

#include "engine/rule/snort_lua.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>

#include "engine/base/text.h"
#include "engine/rule/snort_settings.h"

namespace fyke {
namespace {

// A list of tables, each of which becomes a line.
struct ListForm {
    std::string_view name;
    std::string_view line;      // With {} for each of the fields.
    std::string_view fields;    // Each with = and its default, if it has one.
    std::string_view extras{};  // These follow as ", NAME VALUE" if they are given.
};

constexpr auto list_forms = std::to_array<ListForm>({
    {"classifications", "config classification: {},{},{}", "name text priority=1"},
    {"references", "config reference: {} {}", "name url"},
    {"suppress", "suppress gen_id {}, sig_id {}", "gid=0 sid=0", "track ip"},
    {"event_filter", "event_filter gen_id {}, sig_id {}, type {}, track {}, count {}, seconds {}",
     "gid=1 sid=1 type track count=0 seconds=0"},
    {"rate_filter",
     "rate_filter gen_id {}, sig_id {}, track {}, count {}, seconds {}, new_action {}, timeout {}",
     "gid=1 sid=1 track=by_src count=1 seconds=1 new_action=alert timeout=1", "apply_to"},
});

std::string on_one_line(std::string text) {
    std::ranges::replace(text, '\n', ' ');
    return std::string(trim(text, rule_blanks));
}

const LuaValue& field_of(const LuaValue& table, std::string_view name) {
    static const LuaValue nil;
    const auto found = std::ranges::lower_bound(table.fields, name, std::less<>{}, &LuaValue::key);
    return found != table.fields.end() && found->key == name ? *found : nil;
}

// By custom it is in capitals. So may be a string of rules or comments.
bool is_rule_variable(const LuaValue& global) {
    return global.text && global.text->find_first_of("#;") == npos &&
           std::ranges::none_of(global.key, [](char byte) { return byte >= 'a' && byte <= 'z'; });
}

// Fails with the name of a field that the form has no place for.
Result<std::string> line_of(const ListForm& form, const LuaValue& entry) {
    std::string line;
    std::string_view rest = form.line;
    std::set<std::string_view> known;
    for (const std::string_view field : split(form.fields, " ")) {
        const std::size_t equals = find_any(field, "=");
        const std::string_view name = *known.insert(field.substr(0, equals)).first;
        line += rest.substr(0, rest.find('{'));
        line += on_one_line(
            field_of(entry, name).text.value_or(std::string(trim(field.substr(equals), "="))));
        rest.remove_prefix(rest.find('}') + 1);
    }
    for (const std::string_view name : split(form.extras, " ")) {
        known.insert(name);
        if (const auto& text = field_of(entry, name).text)
            line += fmt::format(", {} {}", name, on_one_line(*text));
    }
    for (const LuaValue& field : entry.fields)
        if (!field.text || !known.contains(field.key)) return fail(field.key);
    return line;
}

class Restater {
public:
    Restater(const LuaRun& run, IpsDefaults& defaults) : run_(run), defaults_(defaults) {}

    SnortLua restate() {
        // Those that Snort itself takes come later, and win.
        for (const LuaValue& global : run_.globals.fields)
            if (is_rule_variable(global)) restate_variable(global, place_of(global.key));
        restate_ips(field_of(run_.globals, "ips"));
        for (const LuaValue& global : run_.globals.fields) {
            if (global.table == nullptr || global.key == "ips") continue;
            const auto* const form = std::ranges::find(list_forms, global.key, &ListForm::name);
            if (form != list_forms.end())
                restate_list(*form, global);
            else if (global.key == "reputation")
                restate_reputation(global);
            else
                name_unused(global);
        }
        return std::move(result_);
    }

private:
    // Lua assigns a table at its closing brace, but people look for it at its name.
    LuaPlace place_of(const std::string& global) const {
        const auto assigned = run_.places.find(global);
        if (assigned == run_.places.end()) return {run_.files.front().path};
        LuaPlace place = assigned->second;
        const auto file = std::ranges::find(run_.files, place.file, &SourceFile::path);
        if (field_of(run_.globals, global).table == nullptr || file == run_.files.end())
            return place;
        std::string_view text = file->text;
        for (std::size_t line = 1; line <= assigned->second.line && !text.empty(); ++line) {
            if (text.substr(0, find_any(text, " \t\n=")) == global) place.line = line;
            text.remove_prefix(std::min(find_any(text, "\n") + 1, text.size()));
        }
        return place;
    }

    void add_setting(const LuaPlace& place, std::string line) {
        result_.settings.push_back({place.file, std::move(line), place.line});
    }

    void add_unused(const LuaPlace& place, std::string name, bool matters = true) {
        result_.unused.push_back({std::move(name), place.file, place.line, matters});
    }

    void restate_variable(const LuaValue& variable, const LuaPlace& place) {
        if (const std::string value = on_one_line(variable.text.value_or("")); !value.empty())
            add_setting(place, fmt::format("var {} {}", on_one_line(variable.key), value));
    }

    // At their own lines, if they stand in a file as one string.
    void restate_rules(const std::string& text, const LuaPlace& ips) {
        LuaPlace place = ips;
        for (const SourceFile& file : run_.files) {
            const std::size_t at = file.text.find(text);
            if (at == npos) continue;
            const auto before = std::ranges::count(std::string_view(file.text).substr(0, at), '\n');
            place = {file.path, 1 + static_cast<std::size_t>(before)};
            if (file.path == ips.file) break;
        }
        result_.rules.push_back({place.file, text, place.line});
    }

    void restate_ips(const LuaValue& ips) {
        const LuaPlace place = place_of("ips");
        for (const LuaValue& field : ips.fields) {
            const std::string& key = field.key;
            const std::string text = field.text.value_or("");
            if (key == "variables" && field.table != nullptr) {
                for (const LuaValue& group : field.fields) {
                    restate_variable(group, place);
                    for (const LuaValue& variable : group.fields) restate_variable(variable, place);
                }
            } else if (key == "include" && field.text) {
                if (!text.empty())
                    result_.rules.push_back({place.file, "include " + text, place.line});
            } else if ((key == "rules" || key == "states") && field.text) {
                restate_rules(text, place);
            } else if (key == "action_override" && field.text) {
                defaults_.action_override = text;
            } else if (key == "action_map" && field.fields.empty() && !field.text) {
                for (const LuaValue& entry : field.items) map_action(entry, place);
            } else if (key == "default_rule_state" &&
                       (text == "no" || text == "yes" || text == "inherit")) {
                defaults_.rules_are_on = text != "no";
            } else {
                add_unused(place, "ips." + key, parameter_matters("ips." + key, text));
            }
        }
    }

    void map_action(const LuaValue& entry, const LuaPlace& place) {
        const auto& replace = field_of(entry, "replace").text;
        const auto& with = field_of(entry, "with").text;
        if (replace && with)
            defaults_.action_map[*replace] = *with;
        else
            add_unused(place, "an entry of ips.action_map without 'replace' and 'with'");
    }

    void restate_list(const ListForm& form, const LuaValue& list) {
        const LuaPlace place = place_of(list.key);
        if (!list.fields.empty()) add_unused(place, list.key + ", which is not a list of tables");
        for (const LuaValue& entry : list.items) {
            if (entry.table == nullptr || !entry.items.empty())
                add_unused(place, fmt::format("an entry of {} with no named fields", list.key));
            else if (auto line = line_of(form, entry))
                add_setting(place, std::move(*line));
            else
                add_unused(place, fmt::format("an entry of {} with '{}'", list.key, line.error()));
        }
    }

    void restate_reputation(const LuaValue& table) {
        std::string line = "preprocessor reputation:";
        for (const LuaValue& field : table.fields)
            line += fmt::format(" {} {},", field.key, on_one_line(field.text.value_or("")));
        add_setting(place_of(table.key), std::move(line));
    }

    void name_unused(const LuaValue& table) {
        const std::string& name = table.key;
        const SnortModule kind = kind_of_module(name);
        if (kind == SnortModule::harmless) {
            if (!name.starts_with("default_") && std::ranges::count(run_.helper_names, name) == 0)
                add_unused(place_of(name), name, false);
            return;
        }
        // fyke tells services by their first bytes, as the stock wizard does.
        if (name == "wizard" && table.table == field_of(run_.globals, "default_wizard").table)
            return;
        constexpr std::size_t most_parameters_named = 4;
        const LuaPlace place = place_of(name);
        if (kind == SnortModule::lacking || !table.items.empty() ||
            table.fields.size() > most_parameters_named)
            return add_unused(place, name);
        for (const LuaValue& field : table.fields) {
            const std::string parameter = fmt::format("{}.{}", name, field.key);
            add_unused(place, parameter, parameter_matters(parameter, field.text.value_or("")));
        }
    }

    const LuaRun& run_;
    IpsDefaults& defaults_;
    SnortLua result_;
};

}  // namespace

SnortLua restate_snort_lua(const LuaRun& run, IpsDefaults& defaults) {
    return Restater(run, defaults).restate();
}

}  // namespace fyke

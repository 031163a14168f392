// The table of settings. The YAML file and the flags both go through it, so a value is checked in
// one place however it was given. A new setting costs a row, and a line in config/fyke.yaml.
#pragma once

#include <span>
#include <string_view>

#include "daemon/settings/settings.h"
#include "engine/base/result.h"

namespace fyke {

struct SettingKey {
    enum class Shape {
        value,
        list,     // `set` takes each item.
        records,  // The same, and an item may be a map: a line of KEY:VALUE for each entry.
        map,      // `set` takes each entry, as NAME=VALUE.
    };

    std::string_view name;  // With a dot after the section: "alerts.utc".
    Result<void> (*set)(Settings&, std::string_view text);
    Shape shape = Shape::value;
    void (*clear)(Settings&) = nullptr;  // For a list that replaces the one before it.
    bool is_path = false;                // In a file, it is relative to that file.
};

std::span<const SettingKey> setting_keys();

// Null if there is none.
const SettingKey* find_setting(std::string_view name);

}  // namespace fyke

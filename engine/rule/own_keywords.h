// The keywords of these protocols that have a syntax of their own, and what they are built from.
#pragma once

#include <algorithm>

#include "engine/base/text.h"
#include "engine/rule/keyword.h"

namespace fyke {

std::span<const Keyword> dnp3_keywords();
std::span<const Keyword> krb5_keywords();
std::span<const Keyword> modbus_keywords();
std::span<const Keyword> mqtt_keywords();

// The number that has this name, in any case. Any other word is refused.
inline std::int64_t number_named(Arguments& arguments, std::span<const NamedValue> names,
                                 std::string_view word) {
    std::vector<std::string_view> choices;
    for (const NamedValue& named : names) {
        if (equal_ignoring_case(named.name, word)) return named.first;
        choices.push_back(named.name);
    }
    arguments.refuse_choice(word, choices);
    return 0;
}

// All of the option's words, of which there must be one at least.
inline std::vector<std::string_view> listed_words(Arguments& arguments) {
    const std::string_view text = arguments.whole();
    std::vector<std::string_view> words = split(text, ", \t\"");
    if (words.empty()) arguments.refuse(text, std::string(arguments.keyword()) + " needs a value");
    return words;
}

}  // namespace fyke

// The comma-separated arguments of an option, for a keyword to help itself from.
//
// The first mistake is remembered and later calls return harmless values, so that a keyword reads
// as a description of its syntax. Whatever it leaves untaken is a mistake too: nothing is ignored.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/rule/check.h"
#include "engine/rule/fault.h"
#include "engine/rule/signature.h"

namespace fyke {

struct Bounds {
    std::int64_t min = 0;
    std::int64_t max = UINT32_MAX;
};

// A sid, gid, rev or priority. Both versions of Snort read 0x12 as hexadecimal and 012 as octal.
// They refuse 019, which is decimal here.
std::optional<std::uint32_t> parse_rule_number(std::string_view text) noexcept;

class Arguments {
public:
    Arguments(std::string_view keyword, std::string_view text, Dialect dialect = Dialect::snort3);

    std::string_view keyword() const noexcept { return keyword_; }
    bool empty() const noexcept { return items_.empty(); }

    // Taking: all the text, commas included; the next item; `word` if it is among the items; and
    // the value of an item that is `name value`.
    std::string_view whole();
    std::string_view next(std::string_view what);
    bool flag(std::string_view word);
    std::optional<std::string_view> named(std::string_view name);
    std::string_view required(std::string_view name);

    // The whole of the item that named() last took.
    std::string_view last_taken() const noexcept { return last_taken_; }

    // Converting what was taken.
    std::int64_t number(std::string_view text, Bounds bounds = {});
    Range range(std::string_view text, Bounds bounds = {}, bool ends_included = false);
    // Suricata's: `!` goes before anything, `1-4` is 2 or 3, and a size may end in kb, mb or gb.
    Range suricata_range(std::string_view text, Bounds bounds = {});
    std::size_t choice(std::string_view text, std::initializer_list<std::string_view> choices);
    std::string_view inside_quotes(std::string_view text);

    template <typename Number>
    Number number_or(std::optional<std::string_view> text, Number otherwise, Bounds bounds = {}) {
        return text ? static_cast<Number>(number(*text, bounds)) : otherwise;
    }

    // Removes a leading `!`.
    static bool negation(std::string_view& text) noexcept;

    void refuse(std::string_view where, std::string message, std::string help = {});
    void refuse_choice(std::string_view text, std::span<const std::string_view> choices);
    Parsed<void> finish();

private:
    std::string_view keyword_;
    std::string_view text_;
    Dialect dialect_;
    std::string_view last_taken_;
    std::vector<std::string_view> items_;
    std::optional<Fault> fault_;
};

}  // namespace fyke

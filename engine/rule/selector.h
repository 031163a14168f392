// How an operator names rules: by sid, class or file, or in the forms of PulledPork's lists.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/result.h"
#include "engine/match/pcre.h"
#include "engine/rule/statement.h"

namespace fyke {

// What a rule's text says of it, so that one which is broken or not wanted need never be parsed.
struct RuleLabel {
    std::uint32_t gid = 1;
    std::uint32_t sid = 0;  // 0 if it is not known.
    std::uint32_t rev = 0;
    std::string_view class_name{};
    std::string_view file{};
    std::string_view text{};
    std::string action{};                      // The word for it, in lower case.
    std::vector<std::string_view> policies{};  // Such as "balanced-ips drop".
    bool is_on = true;                         // Neither commented out nor `enable:no`.
    bool is_commented = false;
    bool changes_flowbits = false;
};

RuleLabel label_of(const Statement& rule, std::string_view file);

struct Selector {
    enum class Kind : std::uint8_t { all, sids, class_name, file, category, regex };

    Kind kind = Kind::all;
    std::string text{};  // As written.
    std::string name{};  // Of the class, the file or the category.
    std::uint32_t gid = 1;
    std::uint32_t first_sid = 0;
    std::uint32_t last_sid = 0;
    std::optional<Pcre> regex{};

    bool is_one_sid() const noexcept { return kind == Kind::sids && first_sid == last_sid; }
    bool matches(const RuleLabel& rule, PcreScratch& scratch) const;
};

// SID, GID:SID or a range of either; sid:, class: or file: and a value; or PulledPork's pcre:REGEX,
// cve:2009-0233, MS09-008 and CATEGORY.
Result<Selector> parse_selector(std::string_view text);

}  // namespace fyke

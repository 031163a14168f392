// Telling the syntaxes of Snort 2, Snort 3 and Suricata apart, and from what fyke does not run.
//
// They share most keywords but not their meaning: in Snort 2 and Suricata `http_uri` applies to the
// content before it, and in Snort 3 to all that follows.
#pragma once

#include <optional>

#include "engine/rule/keyword.h"
#include "engine/rule/statement.h"

namespace fyke {

// None if the rule could be either, in which case its file and the configuration decide.
std::optional<Dialect> dialect_of(const Statement& rule);

// Whether neither Snort 2 nor Suricata could read it.
bool is_only_snort3(const Statement& rule);

// What the rules of one file, or of one archive, show of its dialect.
class DialectSigns {
public:
    void count(const Statement& rule);
    void add(const DialectSigns& others) noexcept;

    // `given` is what the configuration says, and counts unless the rules tell otherwise. A stray
    // rule of another dialect does not decide for the rest.
    bool are_suricatas(std::optional<Dialect> given) const noexcept;

    // How many more rules are plainly Snort 2's than Snort 3's.
    int snort2_lead() const noexcept { return snort2_ - snort3_; }

private:
    int rules_ = 0;
    int snort2_ = 0;  // These two include rules that Suricata reads too,
    int snort3_ = 0;
    int only_snort_ = 0;  // and these two do not overlap.
    int only_suricata_ = 0;
};

// Why this is no rule for fyke, such as a stub of one that is built into Snort.
std::optional<Fault> foreign_rule(const Statement& rule);

}  // namespace fyke

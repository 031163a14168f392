// Loaded rules by their numbers, with their text, for what a log leaves unsaid.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "daemon/log/logged_alert.h"
#include "daemon/settings/archive.h"
#include "engine/rule/rule.h"

namespace fyke {

// A loaded rule keeps only its place, so its text is read again from there.
class RuleTexts {
public:
    // `given` are those of --rule.
    explicit RuleTexts(std::vector<std::string> given = {}) : given_(std::move(given)) {}

    // Empty if it is not to be found there any more.
    std::string find(const Signature& signature);

private:
    const std::string& text_of(const std::string& path);

    std::vector<std::string> given_;
    ArchiveFiles files_;
};

class RuleIndex {
public:
    RuleIndex() = default;
    RuleIndex(std::vector<Rule> rules, RuleTexts texts);

    // Null if the alert's rule is not among them.
    const Rule* find(const LoggedAlert& alert) const;
    std::string text_of(const LoggedAlert& alert);

    // Adds the message, class, priority, metadata and references, where the alert lacks them.
    void complete(LoggedAlert& alert) const;

    // The bytes to show: the log's own excerpts, or else the payload with the rule's contents
    // marked.
    std::vector<Excerpt> excerpts_of(const LoggedAlert& alert) const;

private:
    std::map<std::pair<std::uint64_t, std::uint64_t>, Rule> rules_;
    RuleTexts texts_;
};

}  // namespace fyke

// Counts of alerts: by the values of one field, or all that fits on a screen.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "daemon/inspect/view/terminal.h"
#include "daemon/log/logged_alert.h"

namespace fyke {

class TopValues {
public:
    struct Row {
        std::string value{};  // Empty for the alerts that lack the field.
        std::uint64_t count = 0;
        std::string message{};       // Where the field names a rule: that of its first alert,
        std::uint64_t priority = 0;  // and its priority.
    };

    explicit TopValues(AlertField field, TimeStyle style = {}) : field_(field), style_(style) {}

    AlertFields fields() const;  // That it reads.
    void add(const LoggedAlert& alert);

    std::size_t size() const { return rows_.size(); }
    std::vector<Row> top(std::size_t most) const;

    // A line for each of those: for people, or as JSON.
    std::string text(std::size_t most, const Terminal& terminal) const;
    std::string json(std::size_t most) const;

private:
    bool is_of_rules() const { return field_ == "sid" || field_ == "rule"; }

    AlertField field_;
    TimeStyle style_;
    std::unordered_map<std::string, std::uint64_t> rows_;
    std::unordered_map<std::string, Row> rules_;
};

class AlertSummary {
public:
    explicit AlertSummary(bool utc) : utc_(utc) {}

    static AlertFields fields();
    void add(const LoggedAlert& alert);

    // At most 23 lines.
    std::string text(const Terminal& terminal) const;

private:
    std::string heading(const Terminal& terminal) const;
    std::string timeline(const Terminal& terminal) const;

    bool utc_;
    std::uint64_t total_ = 0;
    std::map<std::int64_t, std::uint64_t> by_second_;
    TopValues verdicts_{"verdict"};
    TopValues rules_{"rule"};
    TopValues sources_{"src_addr"};
    TopValues destinations_{"dst_addr"};
};

}  // namespace fyke

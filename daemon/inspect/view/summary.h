// Counts of records: by the values of one field, or all that fits on a screen.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "daemon/inspect/view/record_field.h"
#include "daemon/inspect/view/terminal.h"

namespace fyke {

class TopValues {
public:
    struct Row {
        std::string value{};  // Empty for the records that lack the field.
        std::uint64_t count = 0;
        bool is_string = true;
        std::string message{};       // Where the field names a rule: that of its first alert,
        std::uint64_t priority = 0;  // and its priority.
    };

    TopValues(RecordField field, TimeStyle style);
    explicit TopValues(AlertField field) : TopValues(RecordField(field), {}) {}

    AlertFields fields() const;  // That it reads.
    void add(const LogRecord& record);

    const std::string& name() const { return field_.name(); }
    std::size_t size() const { return counts_.size(); }
    bool is_field_lacking() const { return size() == 1 && counts_.contains(""); }
    std::vector<Row> top(std::size_t most) const;

    // A line for each of those: for people, or as JSON.
    std::string text(std::size_t most, const Terminal& terminal) const;
    std::string json(std::size_t most) const;

private:
    struct Count {
        std::uint64_t records = 0;
        bool is_string = true;
    };

    RecordField field_;
    TimeStyle style_;
    bool is_of_rules_;
    std::unordered_map<std::string, Count> counts_;
    std::unordered_map<std::string, Row> rules_;
};

class AlertSummary {
public:
    // One of other records too has their types in place of rules.
    AlertSummary(bool utc, bool is_of_alerts);

    static AlertFields fields();
    void add(const LogRecord& record);

    // At most 23 lines.
    std::string text(const Terminal& terminal) const;

private:
    std::string heading(const Terminal& terminal) const;
    std::string timeline(const Terminal& terminal) const;

    bool utc_;
    bool is_of_alerts_;
    std::uint64_t total_ = 0;
    std::map<std::int64_t, std::uint64_t> by_second_;
    TopValues verdicts_{"verdict"};
    TopValues kinds_;  // Rules or types.
    TopValues sources_{"src_addr"};
    TopValues destinations_{"dst_addr"};
};

}  // namespace fyke

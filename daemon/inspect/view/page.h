// One HTML page that needs nothing else. It has a compact row for each alert, so that its filters
// and counts are exact, and the whole record for only some.
#pragma once

#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

#include "daemon/inspect/view/rule_index.h"
#include "daemon/system/json.h"

namespace fyke {

class AlertPage {
public:
    static constexpr std::size_t most_rows = 2'000'000;

    explicit AlertPage(RuleIndex& rules) : rule_index_(rules) { records_.start_array(); }

    void add(const LoggedAlert& alert);

    std::uint64_t left_out() const { return left_out_; }

    // Once, after the last alert. `subject` says which logs and filters the alerts are from.
    std::string html(std::string_view subject, bool utc);

private:
    // Values that many rows share, as the items of a JSON array.
    struct Dictionary {
        Dictionary() { items.start_array(); }

        std::unordered_map<std::string, std::uint32_t> numbers;
        JsonWriter items;

        template <typename MakeJson>
        std::uint32_t number_of(const std::string& key, MakeJson make_json);
    };

    // page/page.js reads these as columns, in this order.
    struct Row {
        std::uint32_t seconds, microseconds;
        std::uint32_t rule, source, destination, kind;
        std::uint32_t source_port, destination_port;  // One more than the port; 0 for none.
        std::uint32_t record;                         // From 1; 0 for none.
    };

    std::uint32_t keep_record(const LoggedAlert& alert);

    RuleIndex& rule_index_;
    std::vector<Row> rows_;
    std::uint64_t left_out_ = 0;
    Dictionary rules_, hosts_, kinds_;
    JsonWriter records_;
    std::size_t record_bytes_ = 0;
    std::uint32_t record_count_ = 0;
    std::vector<std::uint32_t> alerts_by_rule_;
    std::vector<LoggedAlert> last_;  // By row, around and around.
};

}  // namespace fyke

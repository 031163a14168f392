// One HTML page that needs nothing else. It has a compact row for each alert, so that its filters
// and counts are exact; the whole record for only some; and what EVE's other records say of the
// alerts' flows and hosts.
#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "daemon/inspect/view/flow_story.h"
#include "daemon/inspect/view/host_facts.h"
#include "daemon/inspect/view/rule_index.h"
#include "daemon/system/json.h"

namespace fyke {

// What a page was made from. It holds no password.
struct PageOrigin {
    std::string subject{};  // In words.
    bool utc = false;

    // Arguments of `fyke alerts`, from which the page makes commands.
    std::vector<std::string> logs{};
    std::vector<std::string> reading{};  // The flags that say how to read them.
    std::vector<std::string> filters{};
};

class AlertPage {
public:
    static constexpr std::size_t most_rows = 2'000'000;

    explicit AlertPage(RuleIndex& rules) : rule_index_(rules) {}

    void add(const LogRecord& alert);

    // After the last alert.
    void add_context(const LogRecord& record);

    std::uint64_t left_out() const { return left_out_; }

    // Once, after all those.
    std::string html(const PageOrigin& origin);

private:
    // Values that many rows share, as the items of a JSON array.
    struct Dictionary {
        Dictionary() { items.start_array(); }

        std::unordered_map<std::string, std::uint32_t> numbers;
        JsonWriter items;

        template <typename MakeJson>
        std::uint32_t number_of(const std::string& key, MakeJson make_json);
    };

    struct Row {
        // page/data.js reads these as columns, in this order.
        std::uint32_t seconds, microseconds;
        std::uint32_t rule, source, destination, kind;
        std::uint32_t source_port, destination_port;  // One more than the port; 0 for none.
        std::uint32_t flow_high, flow_low;            // Likewise.
        std::uint32_t record;                         // From 1; 0 for none.

        bool is_from_server;
        Time flow_start;
    };

    std::uint32_t rule_number(const LoggedAlert& alert);
    std::uint32_t host_number(std::string_view address);
    std::uint32_t kind_number(const LoggedAlert& alert);
    void hold_if_among_newest(const LoggedAlert& alert);
    std::uint32_t keep_record(const LoggedAlert& alert, std::size_t most_bytes);
    void end_rows();
    std::string tables(const PageOrigin& origin);

    RuleIndex& rule_index_;
    std::vector<Row> rows_;
    bool have_rows_ended_ = false;
    std::uint64_t left_out_ = 0;
    Dictionary rules_, hosts_, kinds_;
    std::vector<std::string> addresses_;  // By their number in `hosts_`.
    std::vector<std::uint32_t> alerts_by_rule_;

    std::vector<std::string> records_;
    std::size_t record_bytes_ = 0;
    std::vector<LoggedAlert> held_;
    std::set<std::tuple<Time, std::size_t, std::size_t>> newest_;  // With a row, and a place there.

    FlowStories stories_;
    HostFacts host_facts_;
    bool has_context_ = false;
};

}  // namespace fyke

// Which records a person has asked for. A record must pass every test that was added.
// page/filters.js gives each filter the same meaning, and tests/replay/test_page.py compares them.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/inspect/read/log_record.h"

namespace fyke {

class AlertFilter {
public:
    // `flag` is one of those that `fyke alerts` filters by, such as --sid.
    Result<void> add(std::string_view flag, std::string_view text, bool utc);

    bool empty() const { return tests_.empty(); }
    AlertFieldSet fields() const;  // That the tests read.

    bool passes(const LogRecord& record);

    // The flags whose fields no record has had, so that they could match none.
    std::vector<std::string_view> idle_flags() const;

    struct Test {
        AlertFields fields;
        std::function<bool(const LogRecord&)> holds;
        std::function<bool(const LogRecord&)> has_field{};  // Where `fields` do not tell.
        std::string_view flag{};
        bool has_met_field = false;
    };

private:
    std::vector<Test> tests_;
};

}  // namespace fyke

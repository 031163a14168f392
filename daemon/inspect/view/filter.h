// Which alerts a person has asked for. An alert must pass every test that was added.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/log/logged_alert.h"

namespace fyke {

class AlertFilter {
public:
    // `flag` is one of those that `fyke alerts` filters by, such as --sid.
    Result<void> add(std::string_view flag, std::string_view text, bool utc);

    bool empty() const { return tests_.empty(); }
    AlertFieldSet fields() const;  // That the tests read.

    bool passes(const LoggedAlert& alert);

    // The flags whose fields no alert has had, so that they could match none.
    std::vector<std::string_view> idle_flags() const;

    struct Test {
        AlertFields fields;
        std::function<bool(const LoggedAlert&)> holds;
        std::string_view flag{};
        bool has_met_field = false;
    };

private:
    std::vector<Test> tests_;
};

}  // namespace fyke

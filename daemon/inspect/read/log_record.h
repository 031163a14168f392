// What is read from a log: an alert, or one of EVE's other records. Those have the fields that they
// share with alerts, such as the time and the addresses, so one filter serves for both.
#pragma once

#include <string_view>
#include <vector>

#include "daemon/inspect/read/parsed_eve.h"
#include "daemon/log/logged_alert.h"

namespace fyke {

struct LogRecord : LoggedAlert {
    std::string_view type = "alert";  // EVE's `event_type`. It lasts as long as `eve`.
    ParsedEve eve;

    bool is_alert() const { return type == "alert"; }
};

// A choice among the values of `event_type`.
class EventTypes {
public:
    static EventTypes all() { return EventTypes({}); }
    static EventTypes only(std::string_view literal) { return EventTypes({literal}); }

    // Such as "dns,tls", or "all".
    static Result<EventTypes> parse(std::string_view list);

    bool has(std::string_view type) const;
    bool may_be_in(std::string_view line) const;  // Without parsing it.
    bool is_only_alerts() const { return names_.size() == 1 && names_[0] == "alert"; }

private:
    explicit EventTypes(std::vector<std::string_view> names) : names_(std::move(names)) {}

    std::vector<std::string_view> names_;  // None for all.
};

}  // namespace fyke

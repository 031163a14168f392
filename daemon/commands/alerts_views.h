// What `fyke alerts` makes of the records that pass its filter.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "daemon/commands/command.h"
#include "daemon/inspect/view/page.h"
#include "daemon/inspect/view/rule_index.h"
#include "daemon/inspect/view/terminal.h"

namespace fyke {

class AlertView {
public:
    virtual ~AlertView() = default;

    virtual AlertFieldSet fields() const { return ~AlertFieldSet(); }  // That it reads.
    virtual void add(const LogRecord& record) = 0;

    // A view may ask for the records of some types, filtered or not, after the last add().
    virtual std::optional<EventTypes> context_types() const { return std::nullopt; }
    virtual void add_context(const LogRecord& /*record*/) {}

    // While following: prints what it has held back. False if it cannot.
    virtual bool catch_up() { return true; }

    virtual Result<void> finish() = 0;
};

// What the flags select.
struct AlertSelection {
    EventTypes types;
    bool is_filtered = false;
    PageOrigin origin{};
};

Result<std::unique_ptr<AlertView>> choose_view(const Invocation& call, RuleIndex& rules,
                                               const AlertSelection& selection);

// These two are for records of any type. With `last`, only so many are printed of those that come
// before the first catch_up().
std::unique_ptr<AlertView> record_list_view(bool is_eve, bool utc, std::optional<std::size_t> last);
std::unique_ptr<AlertView> flow_story_view(std::string id, bool utc);

// To standard output. A failure shows in ferror().
Result<void> print_view(std::string_view text);

}  // namespace fyke

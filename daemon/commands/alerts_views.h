// What `fyke alerts` makes of the alerts that pass its filter.
#pragma once

#include <memory>
#include <string>

#include "daemon/commands/command.h"
#include "daemon/inspect/view/rule_index.h"
#include "daemon/inspect/view/terminal.h"

namespace fyke {

class AlertView {
public:
    virtual ~AlertView() = default;

    virtual AlertFieldSet fields() const { return ~AlertFieldSet(); }  // That it reads.
    virtual void add(const LoggedAlert& alert) = 0;

    // While following: prints what it has held back. False if it cannot.
    virtual bool catch_up() { return true; }

    virtual Result<void> finish() = 0;
};

// By the flags. `subject` says in words what is being read.
Result<std::unique_ptr<AlertView>> choose_view(const Invocation& call, RuleIndex& rules,
                                               bool is_filtered, const std::string& subject);

}  // namespace fyke

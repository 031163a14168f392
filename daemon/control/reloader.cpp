#include "daemon/control/reloader.h"

#include <fmt/core.h>

#include "daemon/control/list_requests.h"
#include "daemon/control/rule_changes.h"
#include "daemon/control/supervisor.h"
#include "daemon/settings/keys.h"
#include "daemon/system/log.h"
#include "engine/base/text.h"
#include "engine/compile/rule_set.h"

namespace fyke {
namespace {

void warn_of_keys_that_need_a_restart(Settings running, Settings read) {
    for (const SettingKey& key : setting_keys()) {
        const bool is_reloaded = key.name == "rules" || key.name == "variables" ||
                                 key.name == "dialect" || key.name == "policy" ||
                                 key.name == "bypass" || key.name == "events.alert" ||
                                 key.name.starts_with("tuning.") || key.name.starts_with("lists.");
        if (!is_reloaded && running.given[key.name] != read.given[key.name])
            log_warning(fmt::format("{} has changed, which takes a restart", key.name));
    }
}

}  // namespace

Reloader::Reloader(WorkerPool& pool, LivePorts& ports, Configuration first, Reconfigure reconfigure)
    : pool_(pool),
      ports_(ports),
      reconfigure_(std::move(reconfigure)),
      at_start_(std::move(first.settings)),
      is_damaged_(first.is_damaged),
      state_folder_(at_start_.lists.state_folder),
      bypass_(at_start_.bypass),
      rules_(std::move(first.rules)) {}

std::shared_ptr<const RuleSet> Reloader::rules() const {
    const std::lock_guard lock(rules_mutex_);
    return rules_;
}

ControlReply Reloader::reload(bool is_forced) {
    const std::lock_guard lock(reloading_);
    tell_systemd_of_reload();
    const Transcript transcript;
    const auto changes = replace(is_forced).map_error([](const std::string& cause) {
        log_error(fmt::format("not reloaded, and the old rules still run: {}", cause));
    });
    ControlReply reply{changes ? 0 : 2, changes.value_or(""), transcript.text()};
    ++(changes ? reloads_ : failures_);
    constexpr std::size_t longest_logged = 1000;
    for (const std::string_view line : split(reply.output, "\n"))
        log_info(fmt::format("reloaded: {}{}", line.substr(0, longest_logged),
                             line.size() > longest_logged ? "..." : ""));
    tell_systemd("READY=1");
    return reply;
}

ControlReply Reloader::change_list(const ControlRequest& request) {
    const std::lock_guard lock(reloading_);
    return change_dataset(datasets_of(*rules()), request);
}

bool Reloader::save_lists() {
    const std::lock_guard lock(reloading_);
    return save_datasets(datasets_of(*rules()), state_folder_);
}

Result<std::string> Reloader::replace(bool is_forced) {
    const auto next = reconfigure_();
    if (!next) return fail("the settings or the rules cannot be used");
    // Held here, so that no worker spends its time on freeing it.
    const std::shared_ptr<const RuleSet> old = rules();
    if (!is_forced && next->is_damaged && !is_damaged_)
        return fail("a list or a rule file is damaged; `fyke ctl reload --force` loads the rest");
    if (!is_forced && next->rules->size() * 10 < old->size() * 9)
        return fail(
            fmt::format("the rules would fall from {} to {}, by over a tenth; if that is "
                        "meant, run `fyke ctl reload --force`",
                        old->size(), next->rules->size()));

    warn_of_keys_that_need_a_restart(at_start_, next->settings);
    const Datasets retired = carry_over_changes(datasets_of(*old), datasets_of(*next->rules));
    pool_.visit_all([&](Worker& worker) { worker.reload(next->rules, next->settings.bypass); });
    ports_.unmark(FlowMark::bypassed, bypass_ - next->settings.bypass).map_error(log_error);
    bypass_ = next->settings.bypass;
    save_datasets(retired, std::exchange(state_folder_, next->settings.lists.state_folder));
    is_damaged_ = next->is_damaged;
    {
        const std::lock_guard lock(rules_mutex_);
        rules_ = next->rules;
    }
    return describe_changes(*old, *next->rules);
}

}  // namespace fyke

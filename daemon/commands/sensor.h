// What `run`, `replay` and `check` have in common: their flags, and the way from those to settings
// and compiled rules. Faults are logged as they are found.
#pragma once

#include <initializer_list>
#include <memory>
#include <optional>
#include <vector>

#include "daemon/commands/command.h"
#include "daemon/commands/rule_report.h"
#include "daemon/log/file_store.h"
#include "daemon/log/writer.h"
#include "daemon/ports/live/port_device.h"
#include "daemon/settings/settings.h"
#include "daemon/worker/totals.h"
#include "engine/compile/rule_set.h"

namespace fyke {

constexpr CommandFlag ports_flag{
    "-i,--ports", "A[:B]",
    "Sit inline between A and B, or listen on A: an interface, any, a PCI address or a DPDK vdev",
    "ports", true};

constexpr CommandFlag socket_flag{"--socket", "PATH",
                                  "The control socket (default: /run/fyke/fyke.sock)", "socket"};

constexpr CommandFlag circuit_flag{
    "--circuit", "DIR", "Run the circuit that `fyke hw generate` wrote there", "circuit"};

constexpr CommandFlag device_flag{
    "--device", "PATH", "The card, for --engine fpga (default: /dev/xdma0)", "card.device"};

// A command's own flags, and then the common ones.
std::vector<CommandFlag> with_sensor_flags(std::initializer_list<CommandFlag> own);

// The same, with those of `run`, which `check` takes too.
std::vector<CommandFlag> with_live_flags(std::initializer_list<CommandFlag> own);

std::optional<Settings> read_settings(const Invocation& call);

struct PreparedRules {
    std::shared_ptr<const RuleSet> compiled;  // Null if nothing can run.
    std::vector<SkippedRule> skipped{};
    bool is_damaged = false;  // A line that is not a rule had an error, such as a missing include.
    TuningReport tuned{};
    bool has_tags = false;
    std::vector<UnusedSetting> unused_settings{};
    UnknownNames unknown{};
    std::shared_ptr<const DeviceCounters> device{};  // All 0 unless the engine is a circuit.
    Engine engine{};
};

// For the engine that the settings name, or for another.
PreparedRules prepare_rules(const Invocation& call, const Settings& settings, Excerpts excerpts);
PreparedRules prepare_rules(const Invocation& call, const Settings& settings, const Engine& engine,
                            Excerpts excerpts);

struct CheckedPorts {
    std::vector<PortDevice> devices;
    bool has_warnings = false;
};

// Finds the ports and makes the preflight checks. None if fyke could not run.
std::optional<CheckedPorts> check_ports(const Invocation& call, const Settings& settings);

// Says so if rules tag packets, and there is no folder to save them in.
void note_unsaved_tags(const PreparedRules& rules, const Settings& settings);

// Gives the settings' pipelines the store, which must outlive them. Null if there is no folder, and
// then it says so if rules store files.
Result<std::unique_ptr<FileStore>> open_file_store(const PreparedRules& rules, Settings& settings,
                                                   WhenFull when_full);
void finish_storing(FileStore* store, Totals& totals);

// Has the writer write what is queued, and the last `stats` record, and adds its counts.
void finish_writing(AlertWriter& alerts, const Settings& settings, std::size_t rules,
                    Totals& totals);

// The summary, and a warning of lost alerts, which even -q shows.
void log_totals(const Totals& totals, const PreparedRules& rules);

}  // namespace fyke

// A subcommand as data: its flags, its help, and the function that runs it. A new one costs a file,
// a declaration below and an entry in main().
#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace fyke {

enum class ExitStatus {
    done = 0,
    damaged_input = 1,  // The rest was processed.
    cannot_run = 2,
};

struct CommandFlag {
    std::string_view names;  // "-R,--rules"; or "CAPTURE", with no dash, for an operand.
    std::string_view value;  // What the help calls its value; empty for a switch or an operand.
    std::string_view help;
    std::string_view setting{};  // The key that it overrides, if any; a switch sets it to true.
    bool is_repeatable = false;
    bool is_required = false;

    // The first of its names, by which an Invocation knows it.
    std::string_view name() const { return names.substr(0, names.find(',')); }
};

struct Invocation {
    std::span<const CommandFlag> flags;
    std::map<std::string_view, std::vector<std::string>> given;

    bool has(std::string_view name) const { return given.contains(name); }

    std::vector<std::string> values(std::string_view name) const {
        return has(name) ? given.at(name) : std::vector<std::string>{};
    }

    // Empty if the flag was not given.
    std::string value(std::string_view name) const {
        return has(name) ? given.at(name).back() : "";
    }
};

struct Command {
    std::string_view name;  // One word, or two as in "hw generate".
    std::string_view summary;
    std::string_view examples;  // A command a line.
    std::vector<CommandFlag> flags;
    ExitStatus (*run)(const Invocation&);
};

Command alerts_command();
Command check_command();
Command ctl_flows_command();
Command ctl_monitor_command();
Command ctl_reload_command();
Command ctl_rules_command();
Command ctl_stats_command();
Command ctl_unblock_command();
Command ctl_add_command();
Command ctl_remove_command();
Command explain_command();
Command hw_generate_command();
Command hw_report_command();
Command hw_simulate_command();
Command replay_command();
Command run_command();
Command scan_command();

// Parses the arguments that follow the program's name, and runs the command that they choose.
ExitStatus dispatch(std::span<const Command> commands, std::vector<std::string> arguments);

// Logs the error.
ExitStatus cannot_run(std::string_view error);

}  // namespace fyke

// The one file that includes CLI11, which is slow to compile.
#include "daemon/commands/command.h"

#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "daemon/system/log.h"
#include "engine/base/text.h"

namespace fyke {
namespace {

constexpr std::string_view overview =
    "fyke runs Snort and Suricata rules on live traffic, inline or listening, and on captures.\n";

constexpr std::string_view closing_words =
    "With no subcommand, -r FILE, -i PORTS and -T mean replay, run and check, as in Snort.\n"
    "`fyke SUBCOMMAND --help` lists a subcommand's flags.\n"
    "Exit status: 0 done; 1 some input was damaged and the rest was processed; 2 nothing could "
    "run.";

// The subcommand that Snort's way of asking implies, or nothing.
std::string_view implied_command(std::span<const std::string> arguments) {
    std::string letters;
    for (const std::string& argument : arguments) {
        // Switches may stand before the letter, as in -qr FILE.
        const std::size_t at = argument.find_first_not_of("qQUy", 1);
        if (argument.starts_with('-') && at != std::string::npos) letters += argument[at];
    }
    const auto has = [&](char letter) { return letters.find(letter) != std::string::npos; };
    return has('T') ? "check" : has('r') ? "replay" : has('i') ? "run" : "";
}

std::string examples_text(std::string_view examples) {
    std::string text = "Examples:";
    for (const std::string_view line : split(examples, "\n")) text += fmt::format("\n  {}", line);
    return text;
}

void declare(CLI::App& app, const CommandFlag& flag, Invocation& call) {
    const std::string names(flag.names);
    const std::string help(flag.help);
    const bool is_operand = !names.starts_with('-');
    if (!is_operand && flag.value.empty()) {
        app.add_flag_callback(
            names, [&] { call.given[flag.name()] = {"true"}; }, help);
        return;
    }
    const auto keep = [&](const CLI::results_t& values) {
        call.given[flag.name()] = values;
        return true;
    };
    CLI::Option* option = app.add_option(names, keep, help);
    option->type_name(std::string(flag.value))->required(flag.is_required);
    if (flag.is_repeatable) option->take_all();
    if (flag.is_repeatable && is_operand) option->expected(1, -1)->allow_extra_args();
}

ExitStatus unknown_command(std::span<const Command> commands, const std::string& word) {
    std::vector<std::string_view> names;
    for (const Command& command : commands) names.push_back(command.name);
    const auto meant = closest(word, names);
    return cannot_run(
        fmt::format("'{}' is not a subcommand; {}", word,
                    meant ? fmt::format("did you mean {}?", *meant) : "see `fyke --help`"));
}

ExitStatus run(const Command& command, std::vector<std::string> arguments) {
    CLI::App app(std::string(command.summary) + "\n", fmt::format("fyke {}", command.name));
    Invocation call{command.flags, {}};
    for (const CommandFlag& flag : command.flags) declare(app, flag, call);
    app.footer(examples_text(command.examples));
    try {
        std::ranges::reverse(arguments);  // CLI11 takes them from the back.
        app.parse(arguments);
    } catch (const CLI::Success& request) {
        app.exit(request);
        return ExitStatus::done;
    } catch (const CLI::ParseError& error) {
        return cannot_run(fmt::format("{}; see `fyke {} --help`", error.what(), command.name));
    }
    return command.run(call);
}

std::string general_help(std::span<const Command> commands) {
    std::string text = fmt::format(
        "{}\nUsage: fyke SUBCOMMAND [OPTIONS]\n       fyke --version\n\n"
        "Subcommands:\n",
        overview);
    std::string examples;
    for (const Command& command : commands) {
        text += fmt::format("  {:<13}{}\n", command.name, command.summary);
        examples += fmt::format("{}\n", split(command.examples, "\n").front());
    }
    return fmt::format("{}\n{}\n\n{}\n", text, examples_text(examples), closing_words);
}

// The commands that `word` is the first of two words of.
std::vector<Command> family_of(std::span<const Command> commands, const std::string& word) {
    std::vector<Command> family;
    for (const Command& command : commands)
        if (command.name.starts_with(word + " ")) family.push_back(command);
    return family;
}

}  // namespace

ExitStatus dispatch(std::span<const Command> commands, std::vector<std::string> arguments) {
    if (arguments.empty()) {
        fmt::print(stderr, "{}", general_help(commands));
        return ExitStatus::cannot_run;
    }
    std::string name = arguments.front();
    if (name == "--help" || name == "-h" || name == "help") {
        fmt::print("{}", general_help(commands));
        return ExitStatus::done;
    }
    if (name == "--version" || name == "-V") {
        fmt::print("fyke {}\n", FYKE_VERSION);
        return ExitStatus::done;
    }
    if (name.starts_with('-')) {
        name = implied_command(arguments);
        if (name.empty())
            return cannot_run("give a subcommand first, or -r, -i or -T; see `fyke --help`");
    } else {
        arguments.erase(arguments.begin());
    }
    if (const std::vector<Command> family = family_of(commands, name); !family.empty()) {
        if (arguments.empty() || arguments[0] == "--help" || arguments[0] == "-h")
            return dispatch(family, std::move(arguments));
        name += " " + arguments.front();
        arguments.erase(arguments.begin());
    }
    const auto command = std::ranges::find(commands, name, &Command::name);
    if (command == commands.end()) return unknown_command(commands, name);
    return run(*command, std::move(arguments));
}

ExitStatus cannot_run(std::string_view error) {
    log_error(error);
    return ExitStatus::cannot_run;
}

}  // namespace fyke

#include "daemon/commands/command.h"

// Read by jemalloc. Flows are visited at random, and on small pages most visits would miss the TLB.
extern "C" {
const char* malloc_conf = "thp:always";
}

int main(int argc, char** argv) {
    using namespace fyke;
    const Command commands[] = {run_command(),         replay_command(),      check_command(),
                                alerts_command(),      explain_command(),     ctl_stats_command(),
                                ctl_reload_command(),  ctl_flows_command(),   ctl_rules_command(),
                                ctl_monitor_command(), ctl_unblock_command(), ctl_add_command(),
                                ctl_remove_command(),  scan_command(),        hw_generate_command(),
                                hw_report_command(),   hw_simulate_command()};
    return static_cast<int>(dispatch(commands, {argv + 1, argv + argc}));
}

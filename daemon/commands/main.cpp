#include "daemon/commands/command.h"

int main(int argc, char** argv) {
    using namespace fyke;
    const Command commands[] = {run_command(), replay_command(), check_command(), scan_command(),
                                hw_generate_command()};
    return static_cast<int>(dispatch(commands, {argv + 1, argv + argc}));
}

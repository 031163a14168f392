#include "tests/conformance/served_card.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

namespace fyke {

ServedCard::ServedCard(const Design& design)
    : folder_(ScratchFolder::create(::testing::TempDir() + "fyke-card-").value()) {
    std::array<int, 2> ends{};
    EXPECT_TRUE(write_design(design, folder()));
    EXPECT_EQ(pipe2(ends.data(), O_CLOEXEC), 0);
    server_ = fork();
    if (server_ == 0) {
        prctl(PR_SET_PDEATHSIG, SIGTERM);
        dup2(ends[1], STDERR_FILENO);
        execl(FYKE_PROGRAM, "fyke", "hw", "simulate", folder().c_str(), nullptr);
        _exit(2);
    }
    close(ends[1]);
    messages_ = Descriptor(ends[0]);

    std::string said;
    for (char byte = 0; !is_mounted_ && read(messages_.get(), &byte, 1) == 1;)
        is_mounted_ = (said += byte).ends_with("the card is ready");
    EXPECT_TRUE(is_mounted_ || said.find("that takes /dev/fuse") != std::string::npos) << said;
}

ServedCard::~ServedCard() {
    if (server_ <= 0) return;
    kill(server_, SIGTERM);
    waitpid(server_, nullptr, 0);
}

}  // namespace fyke

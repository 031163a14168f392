#include <gtest/gtest.h>

#include "tests/support/device_messages.h"
#include "tests/support/exchanges.h"

namespace fyke::testing::nfs_test {
namespace {

using namespace exchanges;

Packets called(const std::string& call) { return over_udp(2049, {call}); }

std::vector<Example> examples() {
    return {
        {"nfs.version:<4;", called(nfs_call(3, 0)), called(nfs_call(4, 0))},
        {"nfs_version:3;", called(nfs_call(3, 0)), called(nfs_call(3, 0, 100005))},
        {"nfs_procedure:2<>4;", called(nfs_call(3, 3)), called(nfs_call(3, 4))},
    };
}

const KeywordExamples of_nfs(examples);

TEST(Nfs, NeitherSegmentsNorRecordFragmentsChangeACall) {
    const std::string removal = nfs_call(3, 12);
    const Dialogue dialogue{rpc_fragment(nfs_call(3, 7) + rpc_fragment(removal)) +
                                rpc_fragment(removal.substr(0, 9), false) +
                                rpc_fragment(removal.substr(9), false) + rpc_fragment(removal),
                            rpc_fragment(hex("00000007 00000001")), rpc_fragment(removal)};
    EXPECT_EQ(
        sids_for_any_cut("alert nfs any any -> any any (nfs_procedure:12; sid:1;)", dialogue, 2049),
        (Sids{1, 1}));
}

}  // namespace
}  // namespace fyke::testing::nfs_test

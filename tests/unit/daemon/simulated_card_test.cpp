// The faults of the simulated card, behind which is a circuit that only repeats one packet.
#include "daemon/card/simulated_card.h"

#include <fcntl.h>
#include <gtest/gtest.h>

#include <cstring>

#include "daemon/devices/wire.h"

namespace fyke {
namespace {

constexpr std::size_t packet_hits = 5;

// It waits for `has_leave` after each TLAST, as a paced shell does.
struct RepeatingModel final : Model {
    void clock(ModelPins& pins) override {
        pins.m_axis_tvalid = has_leave || !is_paced;
        pins.m_axis_tlast = next % (packet_hits + 1) == packet_hits;
        pins.m_axis_tdata = pins.m_axis_tlast ? WireRecord::of_close(0, packet_hits).word
                                              : WireRecord::of_candidate(0, {next + 1, 0}).word;
        if (!pins.m_axis_tvalid || !pins.m_axis_tready) return;
        has_leave = !pins.m_axis_tlast;
        ++next;
    }

    bool is_paced = true;
    bool has_leave = false;
    std::uint32_t next = 0;
};

class CardReads {
public:
    explicit CardReads(std::vector<InjectedFault> faults) : card_(model, {std::move(faults)}) {
        card_.open(CardFile::c2h, O_RDONLY | O_TRUNC);
    }

    // Its first read takes only two records, and the second takes the rest.
    std::vector<WireRecord> packet() {
        model->has_leave = true;
        std::string bytes;
        for (const std::size_t size : {16UL, 4096UL}) {
            card_.read(CardFile::c2h, 0, size,
                       [&](int, Bytes moved) { bytes.append(moved.begin(), moved.end()); });
            while (card_.work()) continue;
        }
        std::vector<WireRecord> records(bytes.size() / 8);
        std::memcpy(static_cast<void*>(records.data()), bytes.data(), bytes.size());
        return records;
    }

    std::shared_ptr<RepeatingModel> model = std::make_shared<RepeatingModel>();

private:
    SimulatedCard card_;
};

TEST(SimulatedCard, SpoilsAReadThatFollowsAShortOne) {
    using Kind = InjectedFault::Kind;
    for (const auto& [kind, hits] :
         {std::pair{Kind::miss, 2UL}, {Kind::corrupt, packet_hits + 1}}) {
        for (const std::uint64_t every : {1U, 2U}) {
            CardReads reads({{kind, every}});
            const std::vector<WireRecord> records = reads.packet();
            EXPECT_EQ(records.size(), hits + 1);
            EXPECT_EQ(records.back().records(), hits);
        }
    }
}

TEST(SimulatedCard, KeepsAFaultUntilThereIsSomethingToSpoil) {
    CardReads reads({{InjectedFault::Kind::miss, 3}});
    EXPECT_EQ(reads.packet().size(), packet_hits + 1);
    EXPECT_EQ(reads.packet().size(), 3U);
}

TEST(SimulatedCard, LosesWhatFollowsATlastUnlessTheCircuitWaits) {
    for (const bool is_paced : {true, false}) {
        CardReads reads({});
        reads.model->is_paced = is_paced;
        reads.packet();
        EXPECT_EQ(reads.model->next == packet_hits + 1, is_paced);
    }
}

}  // namespace
}  // namespace fyke

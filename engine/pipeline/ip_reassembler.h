// From IP fragments to whole packets. Raw rules also see the bytes of what never becomes whole.
#pragma once

#include "engine/flow/defragmenter.h"
#include "engine/pipeline/burst_builder.h"

namespace fyke {

class IpReassembler {
public:
    explicit IpReassembler(BurstBuilder& out);

    // True if `packet` has become the whole datagram. Any that the fragment makes together with
    // those of an earlier use of its ID are added to `mixed`.
    bool take(Packet& packet, const Frame& frame, std::pmr::vector<Packet>& mixed);

    // Between frames: has the datagrams inspected that have timed out or been pushed out.
    void expire() {
        defragmenter_.expire(out_.now);
        if (!defragmenter_.remnants().empty()) show_remnants();
    }

    // Likewise for some datagram, as at the end of the input. False if there is none.
    bool abandon_any();

private:
    void take_mixed(const Defragmenter::Whole& whole, Packet packet, const Frame& frame,
                    std::pmr::vector<Packet>& mixed);
    void show_remnants();

    BurstBuilder& out_;
    Defragmenter defragmenter_;
};

}  // namespace fyke

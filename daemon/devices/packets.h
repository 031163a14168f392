// A batch of jobs as one packet of requests, and the records that answer it as hits.
//
// Nothing in an answer is trusted. Its records must be in the jobs' order, name what could be, and
// be closed with the packet's tag and their count. The work is a copy of each job, and beyond that
// grows only with the records.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "daemon/devices/counters.h"
#include "daemon/devices/design.h"
#include "daemon/devices/wire.h"
#include "engine/base/result.h"

namespace fyke {

struct JobPacket {
    std::vector<const Job*> jobs{};      // Those of the batch that the circuit takes.
    std::vector<const Job*> too_long{};  // The others, unless they are empty.
    std::size_t bytes = 0;
    std::size_t words = 0;
    std::uint32_t tag = 0;
};

// What an answer says beside its hits.
struct PacketNotes {
    std::vector<const Job*> overflowed{};
    RegexJobs regex_jobs{};
};

class JobCodec {
public:
    // `set` has sorted groups, without what the design declines. Both outlive this. Unless
    // `is_gated`, which needs gates and a literal stage, the automata see every job.
    JobCodec(const Design& design, const PatternSet& set, bool is_gated);

    bool is_gated() const { return is_gated_; }

    // Sets all of `packet` but its tag.
    void pack(std::span<const Job> batch, JobPacket& packet) const;
    // Into so many words as the packet has.
    void encode(const JobPacket& packet, std::span<std::uint64_t> words) const;
    std::size_t most_records(const JobPacket& packet, std::uint32_t most_hits) const;

    // Appends the hits. After an error, what was appended means nothing.
    Result<void> decode(const JobPacket& packet, std::span<const std::uint64_t> records,
                        std::vector<Hit>& hits, PacketNotes& notes) const;

    // Appends the hits that depend on no byte, and so come from no circuit.
    void add_empty_matches(std::span<const Job> batch, std::vector<Hit>& hits) const;

private:
    enum class Gating : std::uint8_t { none, missing, held };

    bool is_for_gate(const Job& job) const;
    Result<void> decode_job(const Job& job, std::span<const std::uint64_t> records,
                            std::vector<Hit>& hits, PacketNotes& notes) const;
    void tidy_accepts(const Job& job, std::size_t first, std::vector<Hit>& hits) const;
    void count(const Job& job, std::span<const Hit> literals, std::optional<JobOutcome> outcome,
               RegexJobs& counts) const;

    const Circuit& circuit_;
    const PatternSet& set_;
    bool is_gated_;
    bool takes_once_;
    std::size_t copies_;  // A job for both stages goes twice, unless it is gated.
    std::size_t longest_;
    std::vector<std::uint64_t> headers_;  // By group: the fields that it decides.
    std::vector<Gating> gating_;          // By pattern.
};

}  // namespace fyke

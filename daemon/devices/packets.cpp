#include "daemon/devices/packets.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/devices/requests.h"

namespace fyke {
namespace {

std::size_t words_of(const Job& job) {
    return RequestHeader{.length = static_cast<std::uint32_t>(job.bytes.size())}.words();
}

std::string impossible(WireRecord record, const Job& job) {
    return fmt::format("it sent the record {:#018x} for a job of {} bytes", record.word,
                       job.bytes.size());
}

Result<void> check_closing(WireRecord closing, std::uint32_t tag, std::size_t records) {
    if (closing.kind() != WireRecord::Kind::close) return fail("its answer has no closing record");
    if (closing.tag() != tag)
        return fail(fmt::format("it answered for tag {} in place of {}", closing.tag(), tag));
    if (closing.records() != (records & largest_wire_count))
        return fail(fmt::format("it counted {} records, and {} came", closing.records(), records));
    return {};
}

}  // namespace

JobCodec::JobCodec(const Design& design, const PatternSet& set, bool is_gated)
    : circuit_(design.circuit),
      set_(set),
      is_gated_(is_gated),
      takes_once_(design.architecture != Architecture::systolic),
      copies_(circuit_.tables && !is_gated ? 2 : 1),
      longest_(is_gated ? longest_wire_job : circuit_.longest_job),
      gating_(set.patterns.size()) {
    for (GroupId group = 0; group < set.groups.size(); ++group) {
        RequestHeader header;
        header.group = static_cast<std::uint16_t>(
            design.wire_groups.empty() ? group : design.wire_groups[group]);
        if (circuit_.tables) header.row = circuit_.literals.row_of(group);
        headers_.push_back(header.word());
    }
    for (const auto& [literal, regex] : set.gates.value_or(std::vector<Gate>{})) {
        const bool is_held = circuit_.placements[regex].fidelity != Fidelity::declined;
        gating_[literal] = std::max(gating_[literal], is_held ? Gating::held : Gating::missing);
    }
}

void JobCodec::pack(std::span<const Job> batch, JobPacket& packet) const {
    packet.jobs.resize(batch.size());
    packet.too_long.clear();
    const std::size_t most_jobs = most_batch_jobs / copies_;
    std::size_t jobs = 0, bytes = 0, words = 0;
    for (const Job& job : batch) {
        if (job.bytes.empty()) continue;
        if (job.bytes.size() > longest_ || jobs == most_jobs) [[unlikely]] {
            packet.too_long.push_back(&job);
            continue;
        }
        packet.jobs[jobs++] = &job;
        bytes += job.bytes.size();
        words += words_of(job);
    }
    packet.jobs.resize(jobs);
    packet.bytes = bytes;
    packet.words = copies_ * words + words_in_beat;
}

// Detection can use what the automata say only of a buffer that they have seen whole.
bool JobCodec::is_for_gate(const Job& job) const {
    return job.starts_buffer && job.ends_buffer &&
           job.bytes.size() <= std::min<std::size_t>(longest_gated_job, circuit_.longest_job);
}

void JobCodec::encode(const JobPacket& packet, std::span<std::uint64_t> words) const {
    std::uint64_t* to = words.data();
    for (const Job* job : packet.jobs) {
        const auto put = [&](Request request, bool once) {
            const RequestHeader header{.request = request,
                                       .length = static_cast<std::uint32_t>(job->bytes.size()),
                                       .starts_buffer = job->starts_buffer,
                                       .ends_buffer = job->ends_buffer,
                                       .once = once};
            to = put_request(headers_[job->group] | header.word(), job->bytes, to);
        };
        if (is_gated_) {
            put(is_for_gate(*job) ? Request::gated : Request::literals, true);
            continue;
        }
        if (circuit_.tables) put(Request::literals, false);
        put(Request::automata, takes_once_ && job->overlap == 0);
    }
    *to = CloseHeader{packet.tag, true}.word();
}

std::size_t JobCodec::most_records(const JobPacket& packet, std::uint32_t most_hits) const {
    return packet.jobs.size() * 2 * (most_hits + std::size_t{1}) + 1;  // Of each stage.
}

Result<void> JobCodec::decode(const JobPacket& packet, std::span<const std::uint64_t> records,
                              std::vector<Hit>& hits, PacketNotes& notes) const {
    const WireRecord closing{records.empty() ? 0 : records.back()};
    if (auto closed = check_closing(closing, packet.tag, records.size() - 1); !closed)
        return closed;
    records = records.first(records.size() - 1);

    const auto job_of = [shift = copies_ - 1](std::uint64_t word) {
        return WireRecord{word}.job() >> shift;
    };
    for (std::size_t earliest = 0; !records.empty();) {
        const std::size_t job = job_of(records.front());
        if (job < earliest || job >= packet.jobs.size())
            return fail(fmt::format("it answered for job {} out of turn", job));
        earliest = job + 1;
        std::size_t count = 1;
        while (count < records.size() && job_of(records[count]) == job) ++count;
        if (auto read = decode_job(*packet.jobs[job], records.first(count), hits, notes); !read)
            return read;
        records = records.subspan(count);
    }
    return {};
}

// Its candidates come first, then its accepts, and then its outcome. Either stage may overflow.
Result<void> JobCodec::decode_job(const Job& job, std::span<const std::uint64_t> records,
                                  std::vector<Hit>& hits, PacketNotes& notes) const {
    using Kind = WireRecord::Kind;
    const std::size_t first = hits.size();
    auto next = records.begin();
    const auto comes = [&](Kind kind) {
        return next != records.end() && WireRecord{*next}.kind() == kind;
    };
    for (; comes(Kind::candidate); ++next)
        if (!circuit_.tables ||
            !circuit_.literals.append_hits(job, WireRecord{*next}.candidate(), hits))
            return fail(impossible({*next}, job));
    const std::size_t first_accept = hits.size();
    std::optional<JobOutcome> outcome;

    if (next != records.end()) {
        for (; comes(Kind::accept); ++next)
            if (const WireRecord accept{*next};
                !append_hits(circuit_, job, accept.accept_bit(), accept.beat(), hits))
                return fail(impossible(accept, job));
        if (comes(Kind::outcome)) outcome = WireRecord{*next}.outcome();
        if (outcome == JobOutcome::overflowed) {
            hits.resize(first);
            notes.overflowed.push_back(&job);
            return {};
        }
        const bool is_busy =
            outcome == JobOutcome::busy && is_gated_ && hits.size() == first_accept;
        if ((outcome != JobOutcome::answered && !is_busy) || next + 1 != records.end() ||
            (is_gated_ && !is_for_gate(job)))
            return fail(impossible({records.back()}, job));
    }
    if (is_gated_)
        count(job, std::span(hits).first(first_accept).subspan(first), outcome, notes.regex_jobs);
    if (outcome == JobOutcome::answered) tidy_accepts(job, first_accept, hits);
    return {};
}

// An accept bit may stand for patterns of several groups, and several bits for one hit.
void JobCodec::tidy_accepts(const Job& job, std::size_t first, std::vector<Hit>& hits) const {
    if (is_gated_) append_empty_hits(circuit_, job, hits);
    const auto begin = hits.begin() + static_cast<std::ptrdiff_t>(first);
    const auto end = std::remove_if(begin, hits.end(), [&](const Hit& hit) {
        return !std::ranges::binary_search(set_.groups[job.group], hit.pattern);
    });
    if (is_gated_) std::for_each(begin, end, [](Hit& hit) { hit.end = 0; });
    std::sort(begin, end);
    hits.erase(std::unique(begin, end), hits.end());
    if (is_gated_) hits.push_back({job.tag, regexes_scanned, 0});
}

void JobCodec::count(const Job& job, std::span<const Hit> literals,
                     std::optional<JobOutcome> outcome, RegexJobs& counts) const {
    Gating gating = Gating::none;
    for (const Hit& hit : literals)
        if (hit.end > job.overlap || job.overlap == Job().overlap)
            gating = std::max(gating, gating_[hit.pattern]);
    if (gating == Gating::none) return;
    ++(gating == Gating::missing         ? counts.missing
       : outcome == JobOutcome::answered ? counts.answered
       : outcome == JobOutcome::busy     ? counts.busy
                                         : counts.partial);
}

void JobCodec::add_empty_matches(std::span<const Job> batch, std::vector<Hit>& hits) const {
    if (is_gated_ || circuit_.empty_matches.empty()) return;
    for (const Job& job : batch) {
        const std::size_t first = hits.size();
        append_empty_hits(circuit_, job, hits);
        tidy_accepts(job, first, hits);
    }
}

}  // namespace fyke

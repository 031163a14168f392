#include "daemon/devices/shell_emulator.h"

#include <algorithm>
#include <utility>

#include "daemon/devices/requests.h"

namespace fyke {

ShellEmulator::ShellEmulator(ShellEmulatorOptions options)
    : options_(std::move(options)), tables_(options_.tables ? options_.tables->load_words() : 0) {}

void ShellEmulator::run(std::span<const std::uint64_t> words, std::vector<std::uint64_t>& records) {
    while (!words.empty()) {
        const RequestHeader header = RequestHeader::of(words[0]);
        const auto body = words.subspan(1, header.words() - 1);
        if (header.request == Request::close) {
            const std::size_t count = std::exchange(batch_records_, 0);
            records.push_back(WireRecord::of_close(CloseHeader::of(words[0]).tag, count).word);
            job_ = 0;
        } else if (header.request == Request::load) {
            std::copy_n(body.begin(), std::min<std::size_t>(header.length / 8, tables_.size()),
                        tables_.begin());
        } else if (header.request != Request::padding && header.request < Request::close &&
                   header.length > 0) {
            scan(header, bytes_of(body).first(header.length));
            for (const WireRecord record : answer_) records.push_back(record.word);
            batch_records_ += answer_.size();
            ++job_;
        }
        words = words.subspan(header.words());
    }
}

void ShellEmulator::scan(const RequestHeader& header, Bytes bytes) {
    answer_.clear();
    if (header.request == Request::automata ||
        (options_.tables && scan_literals(header, bytes) && header.request == Request::gated &&
         header.length <= longest_gated_job))
        run_automata(header, bytes);
}

bool ShellEmulator::scan_literals(const RequestHeader& header, Bytes bytes) {
    candidates_.clear();
    const bool has_gate =
        find_candidates({options_.tables.value_or(TableSize{}), tables_, options_.lanes},
                        header.row, bytes, candidates_);
    for (const LiteralCandidate candidate : candidates_)
        if (answer_.size() < options_.most_hits)
            answer_.push_back(WireRecord::of_candidate(job_, candidate));
    if (candidates_.size() > options_.most_hits)
        answer_.push_back(WireRecord::of_outcome(job_, JobOutcome::overflowed));
    return has_gate;
}

void ShellEmulator::run_automata(const RequestHeader& header, Bytes bytes) {
    const auto accepts = options_.automata ? options_.automata(header, bytes) : std::nullopt;
    if (!accepts) return answer_.push_back(WireRecord::of_outcome(job_, JobOutcome::busy));
    const std::size_t kept = std::min<std::size_t>(accepts->size(), options_.most_hits);
    for (const auto& [beat, bit] : std::span(*accepts).first(kept))
        answer_.push_back(WireRecord::of_accept(job_, bit, beat));
    const JobOutcome outcome =
        kept < accepts->size() ? JobOutcome::overflowed : JobOutcome::answered;
    answer_.push_back(WireRecord::of_outcome(job_, outcome));
}

}  // namespace fyke

// The shell and the literal stage in software: the words of requests in, and the circuit's records
// out. It keeps no time, so the automata are the caller's, who also says when they are busy.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "daemon/devices/wire.h"
#include "engine/backends/literal_emulator.h"

namespace fyke {

struct AcceptRecord {
    std::uint32_t beat = 0;
    std::uint32_t bit = 0;

    auto operator<=>(const AcceptRecord&) const = default;
};

struct ShellEmulatorOptions {
    std::optional<TableSize> tables{};
    std::size_t lanes = 1;
    std::uint32_t most_hits = largest_wire_count;
    // Gives a job's accepts, in rising order, or nothing if the automata are busy.
    std::function<std::optional<std::vector<AcceptRecord>>(const RequestHeader&, Bytes)> automata{};
};

class ShellEmulator {
public:
    explicit ShellEmulator(ShellEmulatorOptions options);

    // Takes whole requests, and appends their records.
    void run(std::span<const std::uint64_t> words, std::vector<std::uint64_t>& records);

private:
    void scan(const RequestHeader& header, Bytes bytes);
    bool scan_literals(const RequestHeader& header, Bytes bytes);
    void run_automata(const RequestHeader& header, Bytes bytes);

    ShellEmulatorOptions options_;
    std::vector<std::uint64_t> tables_;
    std::uint32_t job_ = 0;
    std::size_t batch_records_ = 0;
    std::vector<LiteralCandidate> candidates_;
    std::vector<WireRecord> answer_;  // To the request at hand.
};

}  // namespace fyke

// The contract between detection and every engine, in software or in a circuit.
//
// An Engine compiles patterns to a Matcher, which is immutable and shared by all workers. Each
// worker opens its own Scanner on it, submits batches of jobs and collects their hits. Nothing is
// kept from one job to the next: the caller supplies the overlap with earlier bytes.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/base/result.h"
#include "engine/pattern/pattern.h"

namespace fyke {

using PatternId = std::uint32_t;
using GroupId = std::uint32_t;

// A rule's fast pattern, and a regex that the rule then tries on the same buffer.
struct Gate {
    PatternId literal = 0;
    PatternId regex = 0;

    auto operator<=>(const Gate&) const = default;
};

struct PatternSet {
    std::vector<Pattern> patterns;
    std::vector<std::vector<PatternId>> groups;  // A pattern may stand in many.
    // If there are gates, even none, the caller can run the regexes itself. An engine then answers
    // for them only in jobs of its own choice, which are whole buffers, and best those in which a
    // gate's literal hit. Such a job gets a hit of `regexes_scanned`, and one for each regex that
    // matches in it. All these hits end at 0.
    std::optional<std::vector<Gate>> gates{};

    bool is_gated(PatternId id) const { return gates && patterns[id].kind == Pattern::Kind::regex; }
};

inline constexpr PatternId regexes_scanned = std::numeric_limits<PatternId>::max();

enum class Fidelity {
    exact,
    superset,  // May report too much, never too little.
    declined,  // Never reported.
};

struct Placement {
    Fidelity fidelity = Fidelity::exact;
    std::string reason{};  // Why it is not exact.
};

// Asks for every match of one group's patterns that lies within `bytes`. An assertion that looks
// past an edge of the job which is not an edge of the buffer may be taken to hold.
struct Job {
    GroupId group = 0;
    Bytes bytes{};
    bool starts_buffer = true;
    bool ends_buffer = true;
    std::uint32_t tag = 0;
    // An earlier job has had so many of the bytes. Of a pattern's matches that end after those, an
    // engine need report only the first. Without it, all are wanted.
    std::uint32_t overlap = UINT32_MAX;
};

struct Hit {
    std::uint32_t tag = 0;
    PatternId pattern = 0;
    std::uint32_t end = 0;  // How many of the job's bytes had been consumed.

    auto operator<=>(const Hit&) const = default;
};

enum class Wait : bool { no, yes };

class Scanner {
public:
    virtual ~Scanner() = default;

    // Starts a batch, which may be empty. The jobs and their bytes stay put until it is collected.
    virtual void submit(std::span<const Job> jobs) = 0;

    // Appends the hits of the oldest batch not yet collected, in any order. False if that batch is
    // not ready, which only Wait::no allows.
    virtual bool collect(std::vector<Hit>& hits, Wait wait) = 0;
};

class Matcher {
public:
    virtual ~Matcher() = default;

    // One for each pattern of the set.
    virtual std::span<const Placement> placements() const = 0;
    // The same without the help of a fallback (see fallback.h), for reports.
    virtual std::span<const Placement> own_placements() const { return placements(); }
    virtual std::size_t longest_job() const { return std::numeric_limits<std::uint32_t>::max(); }

    // The matcher outlives its scanners.
    virtual std::unique_ptr<Scanner> open() const = 0;
};

struct Engine {
    std::string name;
    // Whether detection puts the rules' regexes into the scan, beside their literals.
    bool scans_regexes = false;
    std::function<Result<std::unique_ptr<Matcher>>(const PatternSet&)> compile;
    bool gates_regexes = false;  // Whether it then adds gates to the set.
};

}  // namespace fyke

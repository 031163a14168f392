// What detection remembers of a flow: its flowbits, and how far rules have come in its streams and
// transactions. Most flows never need any.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <list>
#include <memory>

#include "engine/base/pool_vector.h"
#include "engine/compile/rule_id_map.h"
#include "engine/detect/flow_variables.h"
#include "engine/detect/flowbits.h"
#include "engine/detect/transformed_stream.h"

namespace fyke {

// A check that is waiting for bytes, and how it was reached.
struct Suspension {
    std::int64_t cursor = 0;
    std::int64_t from = 0;   // Where its search goes on,
    std::int64_t limit = 0;  // and where that must end.
    std::array<std::uint64_t, most_variables> variables{};
    std::uint32_t state = 0;  // Where a regex's saved state starts.
    std::uint8_t step = 0;
    std::uint8_t selected_by = 0;
};

// All the ways in which a rule may still come to match. With none, it cannot.
struct Progress {
    bool is_alive() const noexcept { return starts_over || is_suspended; }
    bool sleeps() const noexcept { return needs_hit || !is_alive(); }
    void forget() noexcept { *this = {.starts_over = is_alive()}; }

    PoolVector<Suspension> suspensions{};
    PoolVector<std::uint64_t> states{};
    std::int32_t debt = 0;      // Work beyond what the buffer's bytes have paid for.
    bool starts_over = true;    // It has not run yet, or had more ways than could be kept.
    bool is_suspended = false;  // It has suspensions, which may lie outside the cache.
    bool needs_hit = false;     // Every way is waiting for the rule's fast pattern.
};

// A try at a rule that takes its buffer to begin at `start`.
struct Evaluation {
    std::int64_t start = 0;
    Progress progress{};
};

// A rule whose fast pattern has been hit in a stream or a transaction that is still going on.
struct RuleState {
    static constexpr std::int64_t never = INT64_MAX;

    bool is_alive() const noexcept { return progress.is_alive() || !earlier.empty(); }

    // Whether nothing can come of it until its next hit.
    bool sleeps() const noexcept {
        return !has_untried_hit && progress.sleeps() &&
               std::ranges::all_of(earlier, &Progress::sleeps, &Evaluation::progress);
    }

    RuleId rule = 0;
    bool has_fired = false;        // In a transaction, a rule fires once.
    bool has_untried_hit = false;  // It has not been evaluated since.
    std::int64_t matched_to = 0;   // In a stream: the end of the last segment that it matched in.
    std::int64_t expires = 0;      // Once the buffer is this long, the hit has left the window.
    std::int64_t start = 0;        // Of the turn that `progress` counts from.
    std::int64_t last_turn = 0;    // The latest that `progress` stands for as well.
    Progress progress{};
    PoolVector<Evaluation> earlier{};  // From earlier turns, or from the head before a body.
};

using RuleStates = PoolVector<RuleState>;

// A segment that came ahead of its turn, and that a rule matched in.
struct EarlyMatch {
    RuleId rule = 0;
    std::int64_t from = 0;
    std::int64_t to = 0;
};

// One direction of a TCP stream, in one reading.
struct StreamState {
    bool empty() const noexcept { return rules.empty() && early.empty(); }

    // A raw rule alerts once for each segment, and a match belongs to the segment in which it ends.
    // So this is the end of that segment, if the rule has alerted for it. Otherwise the match is
    // new.
    std::optional<std::int64_t> alerted_segment(RuleId rule, std::int64_t match_end) const noexcept;

    RuleStates rules;
    PoolVector<EarlyMatch> early;
};

struct TxState {
    TransactionId id = 0;
    Direction direction = Direction::to_server;
    bool is_excused = false;  // A `pass` rule has matched it.
    RuleStates rules{};
    TransformedStreams transformed{};
};

class DetectionState {
public:
    DetectionState(Pool& pool, std::shared_ptr<const RuleIdMap> rule_ids)
        : other_readings_(&pool), rule_ids_(std::move(rule_ids)) {}

    bool empty() const noexcept {
        return flowbits.empty() && tried_once.empty() && variables.empty() &&
               transactions.empty() && streams_.to_server.empty() && streams_.to_client.empty() &&
               other_readings_.empty() && regex_debt == 0;
    }

    StreamState& stream(Direction direction, std::uint8_t reading = 0);

    void prefetch_rules(Direction direction) const noexcept {
        streams_[direction].rules.prefetch(4 * sizeof(RuleState));
        transactions.prefetch(2 * sizeof(TxState));
    }

    // Once those have come.
    void prefetch_transactions_rules() const noexcept {
        if (!transactions.empty()) transactions.back().rules.prefetch(4 * sizeof(RuleState));
    }

    // Null if it has no state. The result lasts until one is added or removed.
    TxState* find(TransactionId id, Direction direction) const noexcept;

    // After a reload, a rule that is still there starts over on the bytes that the flow has kept.
    void adopt(const std::shared_ptr<const RuleIdMap>& rule_ids) {
        if (rule_ids != rule_ids_) translate(rule_ids);
    }

    Flowbits flowbits;
    PoolVector<std::uint64_t> tried_once;  // Such rules, each with a direction, until a reload.
    FlowVariables variables;
    PoolVector<TxState> transactions;
    std::int64_t regex_debt = 0;  // Steps of PCRE2 that its bytes have yet to pay for.

private:
    struct OtherReading {
        std::uint8_t reading = 0;
        EachWay<StreamState> streams{};
    };

    void translate(const std::shared_ptr<const RuleIdMap>& rule_ids);

    EachWay<StreamState> streams_{};
    std::pmr::list<OtherReading> other_readings_;
    std::shared_ptr<const RuleIdMap> rule_ids_;  // What its rule ids refer to.
};

}  // namespace fyke

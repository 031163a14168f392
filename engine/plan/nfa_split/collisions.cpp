#include "engine/plan/nfa_split/collisions.h"

#include <algorithm>
#include <map>
#include <optional>
#include <queue>
#include <set>
#include <utility>

namespace fyke {
namespace {

using Rows = std::vector<std::vector<StateId>>;

// With more, the exact product is not worth starting on.
constexpr std::size_t max_exact_states = 16'384;
constexpr std::ptrdiff_t max_exact_crowded = 512;

constexpr std::size_t max_steps = 200'000'000;

constexpr unsigned widest_followed_set = 16;
constexpr unsigned longest_followed_repeat = 32;

// Explores the product. A state's row lists the states that can be active with it on a path that
// began no earlier than its own. That is half of each pair, and the half that keeps rows short: the
// first state of a pattern collides with a great many, but has only other first states in its row.
class Product {
public:
    Product(const Nfa& nfa, const std::vector<bool>& given_up, std::size_t max_pairs)
        : states_(nfa.states),
          given_up_(given_up),
          max_pairs_(max_pairs),
          start_(states_.size()),
          rows_(states_.size()),
          followed_(states_.size()),
          listed_(states_.size()) {
        for (StateId id = 0; id < states_.size(); ++id) {
            start_[id] |= states_[id].start;
            if (given_up_[id])
                for (const StateId next : states_[id].next) start_[next] = place::anywhere;
        }
        for (StateId id = 0; id < states_.size(); ++id)
            if (start_[id] != place::nowhere && !given_up_[id]) starts_.push_back(id);
    }

    // Nothing if it takes too many pairs or steps.
    std::optional<Rows> explore() && {
        for (const StateId id : starts_) {
            extend(id, starts_meeting(states_[id].bytes, start_[id]), {});
            if (exhausted()) return std::nullopt;
        }
        // In sweeps, so that a state with many predecessors hears from them all before its turn.
        for (StateId id = 0; !grown_.empty() && !exhausted();) {
            auto at = grown_.upper_bound(id);
            if (at == grown_.end()) at = grown_.begin();
            id = *at;
            grown_.erase(at);
            follow(id);
        }
        if (exhausted()) return std::nullopt;
        return std::move(rows_);
    }

private:
    bool exhausted() const { return pairs_ > max_pairs_ || steps_ > max_steps; }

    bool meets(StateId id, const ByteSet& bytes) const {
        return !(states_[id].bytes & bytes).empty();
    }

    const std::vector<StateId>& starts_meeting(const ByteSet& bytes, Places where) {
        const auto [at, added] = starts_meeting_.try_emplace({bytes, where});
        if (added) {
            steps_ += starts_.size();
            for (const StateId id : starts_)
                if ((start_[id] & where) != 0 && meets(id, bytes)) at->second.push_back(id);
        }
        return at->second;
    }

    // Moves the pairs that are new in this state's row on by one byte.
    void follow(StateId id) {
        std::vector<StateId> enabled;
        ++list_;
        for (; followed_[id] < rows_[id].size(); ++followed_[id]) {
            const auto& nexts = states_[rows_[id][followed_[id]]].next;
            steps_ += nexts.size();
            for (const StateId next : nexts)
                if (!given_up_[next] && list(next)) enabled.push_back(next);
        }
        for (const StateId next : states_[id].next) {
            if (given_up_[next] || exhausted()) continue;
            extend(next, starts_meeting(states_[next].bytes, place::inside), enabled);
        }
    }

    void extend(StateId id, std::span<const StateId> starts, std::span<const StateId> enabled) {
        auto& row = rows_[id];
        const std::size_t before = row.size();
        ++list_;
        for (const StateId other : row) list(other);
        for (const StateId other : starts)
            if (list(other)) row.push_back(other);
        for (const StateId other : enabled)
            if (meets(other, states_[id].bytes) && list(other)) row.push_back(other);
        steps_ += 1 + before + starts.size() + enabled.size();
        pairs_ += row.size() - before;
        if (row.size() > before) grown_.insert(id);
    }

    // Whether the state is new to the list that is being made.
    bool list(StateId id) { return std::exchange(listed_[id], list_) != list_; }

    const std::vector<State>& states_;
    const std::vector<bool>& given_up_;
    std::size_t max_pairs_;
    std::vector<Places> start_;
    std::vector<StateId> starts_;
    std::map<std::pair<ByteSet, Places>, std::vector<StateId>> starts_meeting_;

    Rows rows_;
    std::vector<std::size_t> followed_;  // How much of each row has been moved on.
    std::set<StateId> grown_;
    std::vector<std::size_t> listed_;
    std::size_t list_ = 0;
    std::size_t pairs_ = 0;
    std::size_t steps_ = 0;
};

// Wide sets and long repeats: nearly all of a large product, and hardly ever free of collisions.
std::vector<bool> crowded_states(const Nfa& nfa) {
    std::vector<bool> crowded(nfa.states.size());
    std::vector<unsigned> repeats(nfa.states.size());
    for (StateId id = 0; id < nfa.states.size(); ++id) {
        const State& state = nfa.states[id];
        crowded[id] =
            state.bytes.size() > widest_followed_set || repeats[id] > longest_followed_repeat;
        for (const StateId next : state.next)
            if (next > id && nfa.states[next].bytes == state.bytes) repeats[next] = repeats[id] + 1;
    }
    return crowded;
}

std::vector<bool> with_descendants(const Nfa& nfa, std::vector<bool> marked) {
    std::vector<StateId> pending;
    for (StateId id = 0; id < marked.size(); ++id)
        if (marked[id]) pending.push_back(id);
    while (!pending.empty()) {
        const StateId id = pending.back();
        pending.pop_back();
        for (const StateId next : nfa.states[id].next) {
            if (!marked[next]) pending.push_back(next);
            marked[next] = true;
        }
    }
    return marked;
}

Rows both_halves(Rows halves) {
    Rows whole(halves.size());
    for (StateId id = 0; id < halves.size(); ++id) {
        for (const StateId other : std::exchange(halves[id], {})) {
            if (other == id) continue;
            whole[id].push_back(other);
            whole[other].push_back(id);
        }
    }
    for (auto& row : whole) {
        std::ranges::sort(row);
        row.erase(std::unique(row.begin(), row.end()), row.end());
    }
    return whole;
}

}  // namespace

Collisions find_collisions(const Nfa& nfa, std::size_t max_pairs) {
    const std::size_t size = nfa.states.size();
    const std::vector<bool> crowded = crowded_states(nfa);
    std::vector<std::vector<bool>> attempts{crowded, with_descendants(nfa, crowded)};
    if (size <= max_exact_states && std::ranges::count(crowded, true) <= max_exact_crowded)
        attempts.emplace(attempts.begin(), size, false);
    attempts.erase(std::unique(attempts.begin(), attempts.end()), attempts.end());

    for (const std::vector<bool>& given_up : attempts)
        if (auto halves = Product(nfa, given_up, max_pairs).explore())
            return {given_up, both_halves(std::move(*halves))};
    return {std::vector<bool>(size, true), Rows(size)};
}

std::vector<StateId> collision_free_set(const Collisions& collisions,
                                        std::vector<bool> candidates) {
    const auto is_candidate = [&](StateId id) -> bool { return candidates[id]; };
    std::vector<std::ptrdiff_t> rivals(candidates.size());
    std::priority_queue<std::pair<std::ptrdiff_t, StateId>> worst;
    for (StateId id = 0; id < candidates.size(); ++id) {
        if (collisions.given_up[id]) candidates[id] = false;
        if (!candidates[id]) continue;
        rivals[id] = std::ranges::count_if(collisions.with[id], is_candidate);
        worst.emplace(rivals[id], id);
    }

    std::vector<StateId> dropped;
    while (!worst.empty() && worst.top().first > 0) {
        const auto [count, id] = worst.top();
        worst.pop();
        if (count != rivals[id]) {
            worst.emplace(rivals[id], id);
            continue;
        }
        candidates[id] = false;
        dropped.push_back(id);
        for (const StateId other : collisions.with[id]) --rivals[other];
    }
    for (; !dropped.empty(); dropped.pop_back())
        candidates[dropped.back()] =
            std::ranges::none_of(collisions.with[dropped.back()], is_candidate);

    std::vector<StateId> chosen;
    for (StateId id = 0; id < candidates.size(); ++id)
        if (candidates[id]) chosen.push_back(id);
    return chosen;
}

}  // namespace fyke

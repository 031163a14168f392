#include "engine/pattern/window.h"

#include <algorithm>

namespace fyke {

Windows::Windows() : windows_{{}, {.branches = {{always, ByteSet::all()}}, .at_edge = true}} {}

WindowId Windows::intern(const std::vector<WindowNode::Branch>& branches, bool at_edge) {
    WindowNode window{.at_edge = at_edge};
    for (const auto& [then, bytes] : branches) {
        if (then == never || bytes.empty()) continue;
        const auto same = std::ranges::find(window.branches, then, &WindowNode::Branch::then);
        if (same == window.branches.end())
            window.branches.push_back({then, bytes});
        else
            same->bytes = same->bytes | bytes;
        window.depth = std::max(window.depth, windows_[then].depth);
    }
    if (window == windows_[never]) return never;
    if (window == windows_[always]) return always;
    std::ranges::sort(window.branches);
    ++window.depth;
    const auto [entry, fresh] = ids_.try_emplace(window, static_cast<WindowId>(windows_.size()));
    if (fresh) windows_.push_back(std::move(window));
    return entry->second;
}

WindowId Windows::edge() { return intern({}, true); }

WindowId Windows::byte(const ByteSet& bytes, WindowId then) {
    return intern({{then, bytes}}, false);
}

WindowId Windows::negation(WindowId id) {
    if (id == never || id == always) return id == never ? always : never;
    if (const auto known = negations_.find(id); known != negations_.end()) return known->second;
    std::vector<WindowNode::Branch> branches;
    ByteSet covered;
    for (const auto& [then, bytes] : windows_[id].branches) {
        branches.push_back({negation(then), bytes});
        covered = covered | bytes;
    }
    branches.push_back({always, ~covered});
    return negations_[id] = intern(branches, !windows_[id].at_edge);
}

WindowId Windows::both(WindowId left, WindowId right) {
    if (left > right) std::swap(left, right);
    if (left == always || left == right) return right;
    if (left == never || overflowed()) return never;
    if (const auto known = conjunctions_.find({left, right}); known != conjunctions_.end())
        return known->second;
    std::vector<WindowNode::Branch> branches;
    for (const WindowNode::Branch& one : windows_[left].branches)
        for (const WindowNode::Branch& other : windows_[right].branches)
            if (const ByteSet bytes = one.bytes & other.bytes; !bytes.empty())
                branches.push_back({both(one.then, other.then), bytes});
    return conjunctions_[{left, right}] =
               intern(branches, windows_[left].at_edge && windows_[right].at_edge);
}

WindowId Windows::either(WindowId left, WindowId right) {
    return negation(both(negation(left), negation(right)));
}

}  // namespace fyke

// A window is a test on the next few bytes in one direction from an offset, as a decision diagram.
// Anchors, word boundaries, look-behind and short look-ahead are all windows: `$` is "the edge of
// the buffer, or a newline and then the edge". Equal tests have equal ids.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <utility>
#include <vector>

#include "engine/pattern/byte_set.h"

namespace fyke {

using WindowId = std::uint32_t;

struct WindowNode {
    struct Branch {
        WindowId then = 0;  // The test on the bytes after this one.
        ByteSet bytes{};

        auto operator<=>(const Branch&) const = default;
    };

    std::vector<Branch> branches{};  // Disjoint. Any other byte fails.
    bool at_edge = false;            // Whether it holds if the buffer has no more bytes.
    std::uint32_t depth = 0;         // How many bytes it may look at, counting the edge as one.

    auto operator<=>(const WindowNode&) const = default;
};

class Windows {
public:
    static constexpr WindowId never = 0;
    static constexpr WindowId always = 1;

    Windows();

    // The reference stays valid.
    const WindowNode& operator[](WindowId id) const { return windows_[id]; }

    WindowId edge();
    WindowId byte(const ByteSet& bytes, WindowId then = always);
    WindowId negation(WindowId id);
    WindowId both(WindowId left, WindowId right);
    WindowId either(WindowId left, WindowId right);

    // A diagram can be exponential in its regex. Past a limit, all answers are meaningless.
    bool overflowed() const { return conjunctions_.size() > max_conjunctions; }

private:
    static constexpr std::size_t max_conjunctions = 20'000;

    WindowId intern(const std::vector<WindowNode::Branch>& branches, bool at_edge);

    std::deque<WindowNode> windows_;
    std::map<WindowNode, WindowId> ids_;
    std::map<WindowId, WindowId> negations_;
    std::map<std::pair<WindowId, WindowId>, WindowId> conjunctions_;
};

}  // namespace fyke

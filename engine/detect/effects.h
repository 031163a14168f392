// What the checks of a rule ask to have done if the whole rule matches. A rule may be evaluated
// several times on the same bytes, so the evaluator itself changes nothing.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/rule/state_use.h"

namespace fyke {

// One of the two pointers is set.
struct Effect {
    const RegexCapture* capture = nullptr;
    const DatasetTest* change = nullptr;
    std::string value{};
};

// Its strings are used again and again.
class Effects {
public:
    void clear() noexcept { size_ = 0; }
    std::span<const Effect> all() const noexcept { return {effects_.data(), size_}; }

    void add(const RegexCapture* capture, const DatasetTest* change, Bytes value) {
        if (size_ == effects_.size()) effects_.emplace_back();
        Effect& effect = effects_[size_++];
        effect.capture = capture;
        effect.change = change;
        effect.value = as_text(value);
    }

private:
    std::vector<Effect> effects_;
    std::size_t size_ = 0;
};

}  // namespace fyke

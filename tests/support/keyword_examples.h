// Traffic on which rule options fire, and traffic on which they do not. rule/keywords_test.cpp
// plays every example, and fails if a keyword has none. A protocol's own test file can add its
// examples.
#pragma once

#include <string>
#include <vector>

namespace fyke::testing {

using Packets = std::vector<std::string>;

struct Example {
    std::string options;
    Packets fires;
    Packets silent;
};

// Define one at namespace scope.
struct KeywordExamples {
    using Make = std::vector<Example> (*)();

    explicit KeywordExamples(Make make) noexcept : make(make), earlier(latest) { latest = this; }

    static inline const KeywordExamples* latest = nullptr;
    Make make;
    const KeywordExamples* earlier;
};

}  // namespace fyke::testing

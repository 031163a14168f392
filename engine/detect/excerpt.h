// What a rule matched, for people to read.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace fyke {

// Part of a buffer that a rule read. All offsets count from the start of the buffer.
struct Excerpt {
    struct Mark {
        std::int64_t from = 0;
        std::int64_t to = 0;
    };

    std::string buffer{};  // As rules name it.
    std::int64_t origin = 0;
    std::string bytes{};
    std::vector<Mark> marks{};  // What its contents and regexes matched.
};

}  // namespace fyke

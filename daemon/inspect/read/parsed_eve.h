// One EVE record as its log has it, whatever its type and whichever program wrote it. It borrows
// from the reader, and is good until that reads again.
#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace simdjson::dom {
class element;
}

namespace fyke {

struct EveScalar {
    std::string text;
    bool is_string = true;  // Or else a number, true or false.
};

class ParsedEve {
public:
    ParsedEve() = default;  // For an alert of another format. It has no values.
    ParsedEve(std::string_view line, const simdjson::dom::element& root)
        : line_(line), root_(&root) {}

    explicit operator bool() const { return root_ != nullptr; }
    std::string_view line() const { return line_; }

    // Those at a path such as `dns.answers.rdata`, which goes into every item of an array on its
    // way. The paths of DNS's versions 2 and 3 each find the other's values too.
    std::vector<EveScalar> values(std::string_view path) const;

    // The first of them, or nothing.
    std::string operator[](std::string_view path) const;

    // Every value with its path, in the log's order.
    std::vector<std::pair<std::string, std::string>> all_values() const;

private:
    std::string_view line_;
    const simdjson::dom::element* root_ = nullptr;
};

}  // namespace fyke

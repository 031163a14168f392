// The options that keep state other than flowbits, or that look something up, as data.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

namespace fyke {

// A hash of a variable's kind and name, so that it means the same under any rule set.
using VariableId = std::uint64_t;

// One flowint, flowvar, pktvar, xbits or hostbits option. Changes are made once the rule matches.
struct StateUse {
    enum class Of : std::uint8_t { flow_number, flow_text, packet_text, source, destination, pair };
    enum class Operation : std::uint8_t {
        set,
        unset,
        toggle,
        add,
        subtract,
        capture,  // A regex of the rule sets it.
        is_set,
        is_not_set,
        equal,
        differs,
        less,
        at_most,
        greater,
        at_least,
        contains,
    };

    Of of = Of::flow_number;
    Operation operation = Operation::set;
    VariableId id = 0;
    std::uint32_t number = 0;           // The operand, or the seconds that a bit lasts.
    std::optional<VariableId> other{};  // The operand, if that is a variable.
    std::string text{};

    bool is_test() const noexcept { return operation >= Operation::is_set; }
};

// A group of a regex that is kept in a variable.
struct RegexCapture {
    std::uint8_t group = 0;
    StateUse::Of of = StateUse::Of::flow_text;
    VariableId id = 0;
};

class Dataset;

// Looks the whole of the chosen buffer up. `set` holds if it is new and `unset` if it is there, and
// they change the dataset once the rule matches.
struct DatasetTest {
    enum class Operation : std::uint8_t { set, unset, is_set, is_not_set };

    Operation operation = Operation::is_set;
    std::string name{};
    std::shared_ptr<Dataset> dataset{};
    std::int32_t lowest = 0;  // Of the entry's reputation.
    std::int32_t highest = INT32_MAX;
};

struct AddressList;

// iprep and geoip.
struct AddressTest {
    enum class Of : std::uint8_t { source, destination, either, both };

    Of of = Of::either;
    std::string written{};
    std::shared_ptr<const AddressList> list{};
};

}  // namespace fyke

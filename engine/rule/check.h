// The options that read payload, as data. A rule tries them in order, with a cursor in the chosen
// buffer that some of them move and that relative ones count from.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "engine/app/fields.h"
#include "engine/pattern/pattern.h"
#include "engine/rule/range_set.h"

namespace fyke {

inline constexpr std::size_t most_variables = 4;

// A constant, or what byte_extract or byte_math left in a variable.
struct Operand {
    std::int64_t constant = 0;
    std::optional<std::uint8_t> variable{};
};

struct Range {
    std::int64_t lowest = 0;
    std::int64_t highest = 0;
    bool negated = false;

    bool contains(std::int64_t value) const noexcept {
        return (value >= lowest && value <= highest) != negated;
    }
};

inline RangeSet<std::uint32_t> as_set(const Range& range) {
    const std::int64_t first = std::max<std::int64_t>(range.lowest, 0);
    const std::int64_t last = std::min<std::int64_t>(range.highest, UINT32_MAX);
    RangeSet<std::uint32_t> set;
    if (first <= last)
        set = RangeSet<std::uint32_t>(
            {{static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(last)}});
    return range.negated ? ~set : set;
}

// Chooses a buffer, with the cursor at its start. Fails if the buffer is missing or empty.
struct Select {
    Buffer buffer = Buffer::data;
    bool of_request = false;  // Even while a response is being inspected.
    std::string field{};      // The values of this header alone.

    bool operator==(const Select&) const = default;
};

// Chooses each value of a parameter in turn, from the query and from a form in the body.
struct SelectParameter {
    std::string name{};
    bool caseless = false;
};

struct Content {
    std::string bytes{};
    bool caseless = false;
    bool negated = false;
    bool relative = false;
    Operand offset{};                // Or distance.
    std::optional<Operand> depth{};  // Or within. Both count from the offset.
    bool is_fast_pattern = false;
    std::size_t fast_pattern_offset = 0;
    std::size_t fast_pattern_length = std::string::npos;
};

struct RuleRegex;

struct RegexTest {
    Pattern pattern{};
    std::shared_ptr<const RuleRegex> compiled{};
    bool negated = false;
    bool relative = false;
    bool ends_earliest = false;  // The cursor goes to the first end of any match, not to Perl's.
};

// Where a number stands in the buffer, and how it is written.
struct NumberAt {
    enum class Order : std::uint8_t { big, little, dce };

    std::size_t size = 0;
    Operand offset{};
    bool relative = false;
    Order order = Order::big;
    std::optional<int> base{};  // Written in digits.
    std::uint32_t mask = 0;     // If any; the result is shifted down to its lowest bit.
};

struct ByteTest {
    enum class Comparison : std::uint8_t {
        equal,
        less,
        greater,
        at_most,
        at_least,
        shares_bits,
        differs
    };

    NumberAt number{};
    Comparison comparison = Comparison::equal;
    bool negated = false;
    Operand operand{};
};

struct ByteJump {
    enum class From : std::uint8_t { number, beginning, end };

    NumberAt number{};
    std::uint32_t multiplier = 1;
    std::uint32_t alignment = 1;
    From from = From::number;
    Operand post_offset{};
};

struct ByteExtract {
    NumberAt number{};
    std::uint32_t multiplier = 1;
    std::uint32_t alignment = 1;
    std::uint8_t variable = 0;
};

struct ByteMath {
    enum class Operation : std::uint8_t {
        add,
        subtract,
        multiply,
        divide,
        shift_left,
        shift_right
    };

    NumberAt number{};
    Operation operation = Operation::add;
    Operand operand{};
    std::uint8_t variable = 0;
};

struct DataAt {
    Operand offset{};
    bool relative = false;
    bool negated = false;
};

struct BufferLength {
    Range range{};
    bool relative = false;
};

struct Base64Decode {
    std::size_t size = 0;  // 0 for all.
    std::size_t offset = 0;
    bool relative = false;
};

// Moves into, or over, the BER element at the cursor.
struct BerElement {
    std::uint8_t type = 0;
    bool skip = false;
    bool optional = false;
};

// The cursor is at the arguments of an FTP PORT command that names some other host.
struct FtpBounce {};

// The buffer starts with an ONC RPC call.
struct RpcCall {
    std::uint32_t program = 0;
    std::optional<std::uint32_t> version{};
    std::optional<std::uint32_t> procedure{};
};

struct FactTest {
    Fact fact{};
    RangeSet<std::uint32_t> allowed{};
    bool of_request = false;
};

// One of `set` is set, or one of `clear` is clear.
struct FactBits {
    Fact fact{};
    std::uint32_t set = 0;
    std::uint32_t clear = 0;
};

// The field is there and is one of these, in any case.
struct FieldIsOneOf {
    Buffer buffer{};
    std::vector<std::string> values{};
    bool negated = false;
};

struct HeaderTest {
    Select header{};
    bool absent = false;
    std::optional<bool> numeric{};
    std::optional<Range> range{};
};

using Check = std::variant<Select, SelectParameter, Content, RegexTest, ByteTest, ByteJump,
                           ByteExtract, ByteMath, DataAt, BufferLength, Base64Decode, BerElement,
                           FtpBounce, RpcCall, FactTest, FactBits, FieldIsOneOf, HeaderTest>;

}  // namespace fyke

// The options that read payload, as data. A rule tries them in order, with a cursor in the chosen
// buffer that some of them move and that relative ones count from.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "engine/packet/packet.h"
#include "engine/pattern/pattern.h"
#include "engine/protocol/field.h"
#include "engine/rule/file_test.h"
#include "engine/rule/range_set.h"
#include "engine/rule/state_use.h"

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

// Chooses each value of a buffer in turn, with the cursor at its start. In a rule of Snort's, an
// empty one fails.
struct Select {
    enum class Presence : std::uint8_t { present, absent, either };

    BufferSpec buffer = BufferSpec();
    bool of_request = false;                // Even while a response is being inspected.
    Presence presence = Presence::present;  // If it may be absent and is, its checks are left out.

    bool reads_request() const noexcept {
        return of_request || buffer.field().direction == Direction::to_server;
    }
    bool operator==(const Select&) const = default;
};

struct Content {
    std::string bytes{};
    bool caseless = false;
    bool negated = false;
    bool relative = false;
    bool ends_buffer = false;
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
    std::vector<RegexCapture> captures{};
};

// Where a number stands in the buffer, and how it is written.
struct NumberAt {
    std::size_t size = 0;
    Operand offset{};
    bool relative = false;
    bool is_little_endian = false;
    const FieldSpec* order_field = nullptr;  // If the message declares that.
    std::optional<int> base{};               // Written in digits.
    std::uint32_t mask = 0;  // If any; the result is shifted down to its lowest bit.
    std::optional<std::uint8_t> size_variable{};  // Then `size` is the most that it may hold.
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
    bool moves_cursor = false;
    std::uint32_t result_mask = 0;  // As in NumberAt.
};

struct DataAt {
    Operand offset{};
    bool relative = false;
    bool negated = false;
    bool counts_end = false;  // The end of the buffer will do for a byte.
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

// Compares Shannon's entropy of some bytes, which is 0 to 8.
struct Entropy {
    std::uint32_t offset = 0;
    std::uint32_t size = 0;  // 0 for all.
    double lowest = 0;
    double highest = 0;
    bool negated = false;
};

// Moves into, or over, the BER element at the cursor.
struct BerElement {
    std::uint8_t type = 0;
    bool skip = false;
    bool optional = false;
};

// A test of the bytes at the cursor, or at the buffer's start, that a keyword brings along.
struct CustomTest {
    enum class Answer : std::uint8_t { no, yes, needs_more };

    Answer (*holds)(const CustomTest&, Bytes, const Packet&) = nullptr;
    bool relative = false;
    std::array<std::optional<std::uint32_t>, 3> numbers{};
};

// These test a field and leave the cursor alone. Each holds if it does for any of its values.
struct NumberTest {
    Select of{};
    RangeSet<std::uint32_t> allowed{};
};

// One of `set` is set, or one of `clear` is clear.
struct FlagsTest {
    Select of{};
    std::uint32_t set = 0;
    std::uint32_t clear = 0;
};

struct WordTest {
    Select of{};
    std::vector<std::string> words{};
    bool negated = false;
};

// The field is absent, or else is text that may be a decimal number.
struct ValueTest {
    Select of{};
    bool absent = false;
    std::optional<bool> numeric{};
    std::optional<Range> range{};
};

// It may have to wait for more of the file.
struct FileTest {
    Select of{BufferSpec(file_name_field)};
    FileCondition condition{};
};

using Check = std::variant<Select, Content, RegexTest, ByteTest, ByteJump, ByteExtract, ByteMath,
                           DataAt, BufferLength, Base64Decode, BerElement, CustomTest, NumberTest,
                           Entropy, FlagsTest, WordTest, ValueTest, DatasetTest, FileTest>;

// The buffer that the check chooses or tests, if it names one.
inline const Select* buffer_named_by(const Check& check) noexcept {
    return std::visit(
        []<typename Kind>(const Kind& kind) -> const Select* {
            if constexpr (std::is_same_v<Kind, Select>)
                return &kind;
            else if constexpr (requires { kind.of; })
                return &kind.of;
            else
                return nullptr;
        },
        check);
}

}  // namespace fyke

// The evaluator's checks of numbers and lengths.
#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>

#include "engine/base/text.h"
#include "engine/detect/evaluator.h"

namespace fyke {
namespace {

constexpr std::uint64_t most_digits = 23;  // Of 64 bits in octal, with a leading zero.

// As strtoul() reads it. Returns how many bytes that took, or 0.
std::size_t read_digits(std::string_view text, int base, std::uint64_t& value) noexcept {
    std::string_view digits =
        text.substr(std::min(text.find_first_not_of(" \t\r\n\v\f"), text.size()));
    if (digits.starts_with('+')) digits.remove_prefix(1);
    if (base == 16 && digits.size() > 2 && starts_ignoring_case(digits, "0x"))
        digits.remove_prefix(2);
    const auto [end, error] =
        std::from_chars(digits.data(), digits.data() + digits.size(), value, base);
    return error == std::errc{} ? static_cast<std::size_t>(end - text.data()) : 0;
}

// Snort's numbers have 32 bits, and Suricata's 64.
std::uint64_t largest_number(const Program& program) noexcept {
    return program.rule.is_suricatas ? UINT64_MAX : UINT32_MAX;
}

std::uint64_t scaled(std::uint64_t value, const auto& check, const Program& program) noexcept {
    return ((value * check.multiplier + check.alignment - 1) & largest_number(program)) /
           check.alignment * check.alignment;
}

std::uint64_t masked(std::uint64_t value, std::uint32_t mask) noexcept {
    return mask == 0 ? value : (value & mask) >> std::countr_zero(mask);
}

double entropy_of(Bytes bytes) noexcept {
    std::array<std::uint32_t, 256> counts{};
    for (const std::uint8_t byte : bytes) ++counts[byte];
    double bits = 0;
    for (const std::uint32_t count : counts) {
        const double share = count / static_cast<double>(bytes.size());
        if (count > 0) bits -= share * std::log2(share);
    }
    return std::min(bits, 8.0);
}

bool compare(std::uint64_t left, ByteTest::Comparison comparison, std::uint64_t right) noexcept {
    using enum ByteTest::Comparison;
    switch (comparison) {
        case equal: return left == right;
        case less: return left < right;
        case greater: return left > right;
        case at_most: return left <= right;
        case at_least: return left >= right;
        case shares_bits: return (left & right) != 0;
        case differs: break;
    }
    return left != right;
}

// Suricata's sums wrap around, where Snort's have no answer.
std::optional<std::uint64_t> calculate(std::uint64_t left, ByteMath::Operation operation,
                                       std::uint64_t right, std::uint64_t largest) noexcept {
    using enum ByteMath::Operation;
    std::optional<std::uint64_t> result;
    if (operation == add) result = left + right;
    if (operation == subtract) result = left - right;
    if (operation == multiply) result = left * right;
    if (operation == divide && right != 0) result = left / right;
    if (operation == shift_left) result = right < 64 ? left << right & largest : 0;
    if (operation == shift_right) result = right < 64 ? left >> right : 0;
    return result <= largest ? result : std::nullopt;
}

}  // namespace

// Suspends the check if more bytes could give, or change, the number.
std::optional<Evaluator::Number> Evaluator::read(const NumberAt& number, std::size_t step,
                                                 const Cursor& cursor) {
    const View& view = cursor.view;
    const std::int64_t from =
        (number.relative ? cursor.at : 0) + static_cast<std::int32_t>(bits_of(number.offset));
    std::uint64_t length = number.size_variable ? variables_[*number.size_variable] : number.size;
    if (length > number.size) return std::nullopt;
    // Snort's digits may stop at the end of the buffer. Suricata's may only if their size is 0.
    const bool may_be_short = number.base && (length == 0 || !program_->rule.is_suricatas);
    if (may_be_short && program_->rule.is_suricatas) length = most_digits;
    const std::int64_t to = from + static_cast<std::int64_t>(length);
    if (length == 0) return Number{0, from};
    lacks_bytes_ |= from >= 0 && from < view.origin;
    if (from < view.origin) return std::nullopt;
    if (to > view.end()) {
        suspend(step, cursor);
        if (!may_be_short || from >= view.end() || view.growth == Growth::open) return std::nullopt;
    }
    const Bytes bytes = view.between(from, std::min(to, view.end()));
    Number result{0, to};
    if (number.base) {
        const std::size_t size = read_digits(as_text(bytes), *number.base, result.value);
        if (size == 0 || result.value > largest_number(*program_)) return std::nullopt;
        result.end = from + static_cast<std::int64_t>(size);
    } else {
        bool little_endian = number.is_little_endian;
        if (number.order_field != nullptr) {
            const Values declared = values_of({BufferSpec(*number.order_field)});
            if (declared.empty()) return std::nullopt;
            little_endian = declared[0].number != 0;
        }
        for (std::size_t i = 0; i < bytes.size(); ++i)
            result.value = result.value << 8 | bytes[little_endian ? bytes.size() - 1 - i : i];
    }
    result.value = masked(result.value, number.mask);
    return result;
}

Evaluator::Outcome Evaluator::move_to(std::int64_t at, std::size_t step, const Cursor& cursor) {
    if (at < 0) return Outcome::try_another;
    if (at > cursor.view.end()) return suspend(step, cursor);
    return run(step + 1, {cursor.view, at, cursor.selected_by});
}

Evaluator::Outcome Evaluator::check(const ByteTest& test, std::size_t step, const Cursor& cursor) {
    const auto number = read(test.number, step, cursor);
    const std::uint64_t operand = bits_of(test.operand) & largest_number(*program_);
    return next_if(number && compare(number->value, test.comparison, operand) != test.negated, step,
                   cursor);
}

Evaluator::Outcome Evaluator::check(const ByteJump& jump, std::size_t step, const Cursor& cursor) {
    const auto number = read(jump.number, step, cursor);
    if (!number) return Outcome::try_another;
    std::int64_t base = jump.from == ByteJump::From::number ? number->end : 0;
    if (jump.from == ByteJump::From::end) {
        suspend(step, cursor);
        if (cursor.view.growth == Growth::open) return Outcome::try_another;
        base = cursor.view.end();
    }
    const std::uint64_t distance = scaled(number->value, jump, *program_);
    if (distance > INT64_MAX / 2) return Outcome::try_another;
    std::int64_t at = base + static_cast<std::int64_t>(distance) +
                      static_cast<std::int32_t>(bits_of(jump.post_offset));
    if (program_->rule.is_suricatas) at = std::max<std::int64_t>(at, 0);
    if (jump.from == ByteJump::From::end && at > base) return Outcome::try_another;
    return move_to(at, step, cursor);
}

Evaluator::Outcome Evaluator::check(const ByteExtract& extract, std::size_t step,
                                    const Cursor& cursor) {
    const auto number = read(extract.number, step, cursor);
    if (!number) return Outcome::try_another;
    variables_[extract.variable] = scaled(number->value, extract, *program_);
    return move_to(number->end, step, cursor);
}

Evaluator::Outcome Evaluator::check(const ByteMath& math, std::size_t step, const Cursor& cursor) {
    const auto number = read(math.number, step, cursor);
    if (!number) return Outcome::try_another;
    const auto result =
        calculate(number->value, math.operation, bits_of(math.operand), largest_number(*program_));
    if (!result) return Outcome::try_another;
    variables_[math.variable] = masked(*result, math.result_mask);
    return math.moves_cursor ? move_to(number->end, step, cursor) : run(step + 1, cursor);
}

Evaluator::Outcome Evaluator::check(const DataAt& test, std::size_t step, const Cursor& cursor) {
    const bool is_there = (test.relative ? cursor.at : 0) + value_of(test.offset) <
                          cursor.view.end() + (test.counts_end ? 1 : 0);
    if (is_there) return next_if(!test.negated, step, cursor);
    if (!test.negated || cursor.view.growth == Growth::open) return suspend(step, cursor);
    return run(step + 1, cursor);
}

Evaluator::Outcome Evaluator::check(const BufferLength& test, std::size_t step,
                                    const Cursor& cursor) {
    const std::int64_t length = cursor.view.end() - (test.relative ? cursor.at : 0);
    const Range& range = test.range;
    const bool is_final =
        length > range.highest || (length >= range.lowest && range.highest == INT64_MAX);
    if (is_final || !cursor.view.grows()) return next_if(range.contains(length), step, cursor);
    if (cursor.view.growth == Growth::open || !range.contains(length)) return suspend(step, cursor);
    return run(step + 1, cursor);
}

// Of a body, no more than a window's length is measured, so that it is the same however it comes.
Evaluator::Outcome Evaluator::check(const Entropy& test, std::size_t step, const Cursor& cursor) {
    const View& view = cursor.view;
    const std::int64_t from = test.offset;
    const std::int64_t wanted = test.size > 0 ? from + test.size : INT64_MAX;
    const std::int64_t limit = std::min(wanted, absence_limit(cursor, from));
    const std::int64_t to = std::min(limit, view.end());
    if (from >= to || (to < limit && view.growth == Growth::open)) return suspend(step, cursor);
    lacks_bytes_ |= from < view.origin;
    if (from < view.origin) return Outcome::try_another;
    if (!spend(static_cast<std::size_t>(to - from) / 16)) return Outcome::give_up;
    const double bits = entropy_of(view.between(from, to));
    return next_if((bits >= test.lowest && bits <= test.highest) != test.negated, step, cursor);
}

// ITU-T X.690, section 8.1.
Evaluator::Outcome Evaluator::check(const BerElement& element, std::size_t step,
                                    const Cursor& cursor) {
    if (cursor.at < cursor.view.origin) return Outcome::try_another;
    const Bytes bytes = cursor.view.between(cursor.at, cursor.view.end());
    if (bytes.size() < 2) return suspend(step, cursor);
    if (bytes[0] != element.type) return next_if(element.optional, step, cursor);
    const std::size_t length_bytes = bytes[1] < 0x80 ? 0 : bytes[1] - 0x80U;
    if (bytes.size() < 2 + length_bytes) return suspend(step, cursor);
    std::int64_t length = bytes[1] < 0x80 ? bytes[1] : 0;
    for (const std::uint8_t byte : bytes.subspan(2, length_bytes))
        length = std::min<std::int64_t>(length << 8 | byte, UINT32_MAX);
    return move_to(
        cursor.at + 2 + static_cast<std::int64_t>(length_bytes) + (element.skip ? length : 0), step,
        cursor);
}

Evaluator::Outcome Evaluator::check(const CustomTest& test, std::size_t step,
                                    const Cursor& cursor) {
    const std::int64_t from = test.relative ? cursor.at : 0;
    if (from < cursor.view.origin) return Outcome::try_another;
    const auto answer =
        test.holds(test, cursor.view.between(from, cursor.view.end()), context_->packet);
    if (answer == CustomTest::Answer::needs_more) return suspend(step, cursor);
    return next_if(answer == CustomTest::Answer::yes, step, cursor);
}

}  // namespace fyke

// The evaluator's checks of numbers and lengths.
#include <algorithm>
#include <bit>
#include <charconv>

#include "engine/base/text.h"
#include "engine/detect/evaluator.h"

namespace fyke {
namespace {

// As strtoul() reads it. Returns how many bytes that took, or 0.
std::size_t read_digits(std::string_view text, int base, std::uint32_t& value) noexcept {
    std::string_view digits =
        text.substr(std::min(text.find_first_not_of(" \t\r\n\v\f"), text.size()));
    if (digits.starts_with('+')) digits.remove_prefix(1);
    if (base == 16 && digits.size() > 2 && starts_ignoring_case(digits, "0x"))
        digits.remove_prefix(2);
    const auto [end, error] =
        std::from_chars(digits.data(), digits.data() + digits.size(), value, base);
    return error == std::errc{} ? static_cast<std::size_t>(end - text.data()) : 0;
}

std::uint32_t scaled(std::uint32_t value, std::uint32_t multiplier,
                     std::uint32_t alignment) noexcept {
    return (value * multiplier + alignment - 1) / alignment * alignment;
}

bool compare(std::uint32_t left, ByteTest::Comparison comparison, std::uint32_t right) noexcept {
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

// Negative where there is no answer.
std::int64_t calculate(std::uint64_t left, ByteMath::Operation operation,
                       std::uint64_t right) noexcept {
    using enum ByteMath::Operation;
    std::uint64_t result = UINT64_MAX;
    if (operation == add) result = left + right;
    if (operation == subtract) result = left - right;
    if (operation == multiply) result = left * right;
    if (operation == divide && right != 0) result = left / right;
    if (operation == shift_left) result = right < 32 ? left << right & UINT32_MAX : 0;
    if (operation == shift_right) result = right < 32 ? left >> right : 0;
    return result <= UINT32_MAX ? static_cast<std::int64_t>(result) : -1;
}

}  // namespace

// Suspends the check if more bytes could give, or change, the number.
std::optional<Evaluator::Number> Evaluator::read(const NumberAt& number, std::size_t step,
                                                 const Cursor& cursor) {
    const View& view = cursor.view;
    const std::int64_t from =
        (number.relative ? cursor.at : 0) + static_cast<std::int32_t>(value_of(number.offset));
    const std::int64_t to = from + static_cast<std::int64_t>(number.size);
    if (number.size == 0) return Number{0, from};
    lacks_bytes_ |= from >= 0 && from < view.origin;
    if (from < view.origin) return std::nullopt;
    if (to > view.end()) {
        suspend(step, cursor);
        if (!number.base || from >= view.end() || view.growth == Growth::open) return std::nullopt;
    }
    const Bytes bytes = view.between(from, std::min(to, view.end()));
    Number result{0, to};
    if (number.base) {
        const std::size_t size = read_digits(as_text(bytes), *number.base, result.value);
        if (size == 0) return std::nullopt;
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
    if (number.mask != 0)
        result.value = (result.value & number.mask) >> std::countr_zero(number.mask);
    return result;
}

Evaluator::Outcome Evaluator::move_to(std::int64_t at, std::size_t step, const Cursor& cursor) {
    if (at < 0) return Outcome::try_another;
    if (at > cursor.view.end()) return suspend(step, cursor);
    return run(step + 1, {cursor.view, at, cursor.selected_by});
}

Evaluator::Outcome Evaluator::check(const ByteTest& test, std::size_t step, const Cursor& cursor) {
    const auto number = read(test.number, step, cursor);
    const auto operand = static_cast<std::uint32_t>(value_of(test.operand));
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
    const std::int64_t at = base + scaled(number->value, jump.multiplier, jump.alignment) +
                            static_cast<std::int32_t>(value_of(jump.post_offset));
    if (jump.from == ByteJump::From::end && at > base) return Outcome::try_another;
    return move_to(at, step, cursor);
}

Evaluator::Outcome Evaluator::check(const ByteExtract& extract, std::size_t step,
                                    const Cursor& cursor) {
    const auto number = read(extract.number, step, cursor);
    if (!number) return Outcome::try_another;
    variables_[extract.variable] = scaled(number->value, extract.multiplier, extract.alignment);
    return move_to(number->end, step, cursor);
}

Evaluator::Outcome Evaluator::check(const ByteMath& math, std::size_t step, const Cursor& cursor) {
    const auto number = read(math.number, step, cursor);
    if (!number) return Outcome::try_another;
    const std::int64_t result = calculate(number->value, math.operation,
                                          static_cast<std::uint64_t>(value_of(math.operand)));
    variables_[math.variable] = static_cast<std::uint32_t>(result);
    return next_if(result >= 0, step, cursor);
}

Evaluator::Outcome Evaluator::check(const DataAt& test, std::size_t step, const Cursor& cursor) {
    const bool is_there =
        (test.relative ? cursor.at : 0) + value_of(test.offset) < cursor.view.end();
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

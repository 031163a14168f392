// Keywords that read numbers and lengths in a buffer.
#include <array>
#include <charconv>
#include <cmath>

#include "engine/base/text.h"
#include "engine/rule/keyword.h"

namespace fyke {
namespace {

constexpr Bounds any_offset{.min = -65535, .max = 65535};

// The modifiers that all four byte_ keywords share.
NumberAt parse_number_at(Arguments& arguments, Draft& draft, std::string_view size,
                         std::string_view offset) {
    NumberAt number{.offset = draft.operand(arguments, offset, any_offset),
                    .relative = arguments.flag("relative"),
                    .mask = arguments.number_or(arguments.named("bitmask"), 0U, {.min = 1})};
    const auto endian = arguments.named("endian");
    const std::size_t order = endian ? arguments.choice(*endian, {"big", "little", "dce"}) : 0;
    if (arguments.flag("little") || order == 1)
        number.is_little_endian = true;
    else if (!arguments.flag("big") && (arguments.flag("dce") || order == 2))
        number.order_field = &field_named("dce_little_endian");

    if (arguments.flag("string")) number.base = 10;
    if (const auto base = arguments.named("string"))
        number.base = std::array{10, 16, 8}[arguments.choice(*base, {"dec", "hex", "oct"})];
    if (number.base && arguments.flag("hex")) number.base = 16;
    if (number.base && arguments.flag("oct")) number.base = 8;
    if (number.base) arguments.flag("dec");

    const bool is_wide = draft.rule.is_suricatas;  // Its numbers have 64 bits.
    const bool may_be_zero = arguments.keyword() == "byte_jump" || (is_wide && number.base);
    const Bounds sizes{.min = may_be_zero ? 0 : 1,
                       .max = number.base ? (is_wide ? 23 : 10) : (is_wide ? 8 : 4)};
    const Operand given =
        is_wide ? draft.operand(arguments, size, sizes) : Operand{arguments.number(size, sizes)};
    number.size = static_cast<std::size_t>(given.variable ? sizes.max : given.constant);
    number.size_variable = given.variable;
    return number;
}

std::uint32_t parse_multiplier(Arguments& arguments) {
    return arguments.number_or(arguments.named("multiplier"), 1U, {.min = 1, .max = 65535});
}

std::uint32_t parse_alignment(Arguments& arguments) {
    if (arguments.flag("align")) return 4;
    return std::max(1U, arguments.number_or(arguments.named("align"), 1U, {.max = 4}));
}

void parse_byte_test(Arguments& arguments, Draft& draft) {
    const std::string_view size = arguments.next("a size");
    std::string_view sign = arguments.next("a comparison");
    const std::string_view value = arguments.next("a value");
    ByteTest test{
        .number = parse_number_at(arguments, draft, size, arguments.next("an offset")),
        .negated = Arguments::negation(sign),
        .operand = draft.operand(arguments, value,
                                 {INT32_MIN, draft.rule.is_suricatas ? INT64_MAX : UINT32_MAX})};
    if (!sign.empty())
        test.comparison = static_cast<ByteTest::Comparison>(
            arguments.choice(sign, {"=", "<", ">", "<=", ">=", "&", "^"}));
    draft.add(test);
}

void parse_byte_jump(Arguments& arguments, Draft& draft) {
    const std::string_view size = arguments.next("a size");
    ByteJump jump{.number = parse_number_at(arguments, draft, size, arguments.next("an offset")),
                  .multiplier = parse_multiplier(arguments),
                  .alignment = parse_alignment(arguments)};
    if (arguments.flag("from_beginning"))
        jump.from = ByteJump::From::beginning;
    else if (arguments.flag("from_end"))
        jump.from = ByteJump::From::end;
    if (const auto offset = arguments.named("post_offset"))
        jump.post_offset = draft.operand(arguments, *offset, any_offset);
    draft.add(jump);
}

void parse_byte_extract(Arguments& arguments, Draft& draft) {
    const std::string_view size = arguments.next("a size");
    const std::string_view offset = arguments.next("an offset");
    const std::string_view name = arguments.next("a name");
    draft.add(ByteExtract{.number = parse_number_at(arguments, draft, size, offset),
                          .multiplier = parse_multiplier(arguments),
                          .alignment = parse_alignment(arguments),
                          .variable = draft.define_variable(arguments, name)});
}

void parse_byte_math(Arguments& arguments, Draft& draft) {
    const std::string_view size = arguments.required("bytes");
    ByteMath math{.number = parse_number_at(arguments, draft, size, arguments.required("offset")),
                  .operation = static_cast<ByteMath::Operation>(arguments.choice(
                      arguments.required("oper"), {"+", "-", "*", "/", "<<", ">>"})),
                  .operand = draft.operand(arguments, arguments.required("rvalue"), {}),
                  .variable = draft.define_variable(arguments, arguments.required("result")),
                  .moves_cursor = draft.rule.is_suricatas};
    if (draft.rule.is_suricatas) math.result_mask = std::exchange(math.number.mask, 0);
    draft.add(math);
}

void parse_isdataat(Arguments& arguments, Draft& draft) {
    std::string_view offset = arguments.next("an offset");
    const bool negated = Arguments::negation(offset);
    DataAt test{draft.operand(arguments, offset, {.max = 65535}), arguments.flag("relative"),
                negated};
    const bool is_raw = arguments.flag("rawbytes");
    if (!draft.rule.is_suricatas)
        return draft.add(test, is_raw ? std::optional(BufferSpec()) : std::nullopt);
    // Suricata counts from one less, and takes `!1, relative` after a content for `endswith`.
    test.counts_end = test.relative;
    auto* content =
        draft.rule.checks.empty() ? nullptr : std::get_if<Content>(&draft.rule.checks.back());
    if (content != nullptr && negated && test.relative && test.offset.constant == 1)
        content->ends_buffer = true;
    else
        draft.add(test);
}

void parse_bufferlen(Arguments& arguments, Draft& draft) {
    draft.add(BufferLength{arguments.range(arguments.next("a range")), arguments.flag("relative")});
}

void parse_bsize(Arguments& arguments, Draft& draft) {
    draft.add(BufferLength{arguments.suricata_range(arguments.whole(), {.max = INT64_MAX})});
}

void parse_urilen(Arguments& arguments, Draft& draft) {
    const bool is_suricatas = draft.rule.is_suricatas;
    const bool normalised = arguments.flag("norm") || (!arguments.flag("raw") && is_suricatas);
    const std::string_view text = arguments.next("a range");
    draft.add(BufferLength{is_suricatas ? arguments.suricata_range(text)
                                        : arguments.range(text, {}, true)},
              BufferSpec(field_named(normalised ? "http_uri" : "http_raw_uri", is_suricatas)));
}

double parse_bits(Arguments& arguments, std::string_view text) {
    text = trim(text);
    double bits = -1;
    const char* const end = text.data() + text.size();
    if (std::from_chars(text.data(), end, bits).ptr != end || !(bits >= 0 && bits <= 8))
        arguments.refuse(text, "an entropy is a number from 0 to 8");
    return bits;
}

void parse_entropy(Arguments& arguments, Draft& draft) {
    Entropy test{.offset = arguments.number_or(arguments.named("offset"), 0U),
                 .size = arguments.number_or(arguments.named("bytes"), 0U)};
    std::string_view text = arguments.next("a value");
    if (text.starts_with("value")) text = trim(text.substr(5));
    test.negated = Arguments::negation(text);
    const std::string_view sign = text.substr(0, find_other(text, "<>="));
    const std::size_t dash = sign.empty() ? text.find('-') : npos;
    const double first = parse_bits(arguments, text.substr(sign.size(), dash));
    const double last = dash == npos ? first : parse_bits(arguments, text.substr(dash + 1));
    if (!sign.empty()) arguments.choice(sign, {"=", "<", "<=", ">", ">="});
    test.lowest = sign == ">" || dash != npos ? std::nextafter(first, 9) : first;
    test.highest = sign == "<" || dash != npos ? std::nextafter(last, -1) : last;
    if (sign.starts_with('<')) test.lowest = 0;
    if (sign.starts_with('>')) test.highest = 8;
    draft.add(test);
}

constexpr auto byte_rows = std::to_array<Keyword>({
    {"byte_test",
     "Compares a number in the buffer. This and the next three take `relative`, `big`, `little`, "
     "`dce`, `string` with `dec`, `hex` or `oct`, and `bitmask`. In Suricata, a `string` of size 0 "
     "is all the digits there.",
     "byte_test:2, >, 512, 4, little;", parse_byte_test},
    {"byte_jump",
     "Moves the cursor by a number in the buffer. Takes `multiplier`, `align`, `from_beginning`, "
     "`from_end` and `post_offset`.",
     "byte_jump:4, 0, relative, align;", parse_byte_jump},
    {"byte_extract",
     "Keeps a number in a variable, for later options. Takes `multiplier` and `align`.",
     "byte_extract:1, 0, size;", parse_byte_extract},
    {"byte_math", "Keeps the result of a sum in a variable.",
     "byte_math:bytes 1, offset 0, oper +, rvalue 4, result end;", parse_byte_math},
    {"isdataat", "There is a byte at this offset, or with `!` there is none.",
     "isdataat:100, relative;", parse_isdataat},
    {"bufferlen", "Compares the buffer's length, or with `relative` what follows the cursor.",
     "bufferlen:>100;", parse_bufferlen},
    {"bsize", "Compares the buffer's length.", "bsize:>100;", parse_bsize, true},
    {"entropy", "Compares the entropy of the buffer, from 0 to 8 bits. Takes `offset` and `bytes`.",
     "entropy:value >= 7.5;", parse_entropy, true},
    {"urilen",
     "Compares the length of the `raw` URI, which is Snort 2's default, or of the `norm` URI, "
     "which is Suricata's.",
     "urilen:>100, norm;", parse_urilen},
});

}  // namespace

KeywordFamily byte_keywords() { return {"Numbers and lengths", byte_rows}; }

}  // namespace fyke

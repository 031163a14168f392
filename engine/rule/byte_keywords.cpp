// Keywords that read numbers and lengths in a buffer.
#include <array>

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
    if (arguments.flag("little") || (endian && arguments.choice(*endian, {"big", "little"}) == 1))
        number.is_little_endian = true;
    else if (!arguments.flag("big") && arguments.flag("dce"))
        number.order_field = &field_named("dce_little_endian");

    if (arguments.flag("string")) number.base = 10;
    if (const auto base = arguments.named("string"))
        number.base = std::array{10, 16, 8}[arguments.choice(*base, {"dec", "hex", "oct"})];
    if (number.base && arguments.flag("hex")) number.base = 16;
    if (number.base && arguments.flag("oct")) number.base = 8;
    if (number.base) arguments.flag("dec");

    const Bounds sizes{.min = arguments.keyword() == "byte_jump" ? 0 : 1,
                       .max = number.base ? 10 : 4};
    number.size = static_cast<std::size_t>(arguments.number(size, sizes));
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
    ByteTest test{.number = parse_number_at(arguments, draft, size, arguments.next("an offset")),
                  .negated = Arguments::negation(sign),
                  .operand = draft.operand(arguments, value, {.min = INT32_MIN})};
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
    draft.add(
        ByteMath{.number = parse_number_at(arguments, draft, size, arguments.required("offset")),
                 .operation = static_cast<ByteMath::Operation>(arguments.choice(
                     arguments.required("oper"), {"+", "-", "*", "/", "<<", ">>"})),
                 .operand = draft.operand(arguments, arguments.required("rvalue"), {}),
                 .variable = draft.define_variable(arguments, arguments.required("result"))});
}

void parse_isdataat(Arguments& arguments, Draft& draft) {
    std::string_view offset = arguments.next("an offset");
    const bool negated = Arguments::negation(offset);
    draft.add(DataAt{draft.operand(arguments, offset, {.max = 65535}), arguments.flag("relative"),
                     negated},
              arguments.flag("rawbytes") ? std::optional(BufferSpec()) : std::nullopt);
}

void parse_bufferlen(Arguments& arguments, Draft& draft) {
    draft.add(BufferLength{arguments.range(arguments.next("a range")), arguments.flag("relative")});
}

void parse_urilen(Arguments& arguments, Draft& draft) {
    const bool normalised = arguments.flag("norm");
    if (!normalised) arguments.flag("raw");
    draft.add(BufferLength{arguments.range(arguments.next("a range"), {}, true)},
              BufferSpec(field_named(normalised ? "http_uri" : "http_raw_uri")));
}

void parse_ber(Arguments& arguments, Draft& draft) {
    const bool skip = arguments.keyword() == "ber_skip";
    const auto type =
        static_cast<std::uint8_t>(arguments.number(arguments.next("a type"), {.max = 255}));
    draft.add(BerElement{type, skip, skip && arguments.flag("optional")});
}

using Answer = CustomTest::Answer;

// RFC 5531, sections 9 and 11: over TCP a record mark comes first.
Answer is_rpc_call(const CustomTest& test, Bytes bytes, const Packet& packet) {
    const std::size_t from = packet.transport == Transport::tcp ? 4 : 0;
    if (bytes.size() < from + 24) return Answer::needs_more;
    if (be32(bytes, from + 4) != 0 || be32(bytes, from + 8) != 2) return Answer::no;
    for (std::size_t at = from + 12; const auto& wanted : test.numbers) {
        if (wanted && *wanted != be32(bytes, at)) return Answer::no;
        at += 4;
    }
    return Answer::yes;
}

Answer is_ftp_bounce(const CustomTest& /*test*/, Bytes bytes, const Packet& packet) {
    std::string_view text = as_text(bytes).substr(0, 64);
    std::uint32_t host = 0;
    for (int i = 0; i < 4; ++i) {
        const std::size_t comma = text.find(',');
        if (comma == npos) return text.size() < 32 ? Answer::needs_more : Answer::no;
        const auto part = parse_unsigned(trim(text.substr(0, comma)));
        if (!part || *part > 255) return Answer::no;
        host = host << 8 | static_cast<std::uint32_t>(*part);
        text.remove_prefix(comma + 1);
    }
    return Address::v4(host) != packet.source.address ? Answer::yes : Answer::no;
}

void parse_rpc(Arguments& arguments, Draft& draft) {
    const auto number = [&](std::string_view text) {
        return static_cast<std::uint32_t>(arguments.number(text));
    };
    const auto number_or_any = [&]() -> std::optional<std::uint32_t> {
        const std::string_view text = arguments.empty() ? "*" : arguments.next("");
        return text == "*" ? std::nullopt : std::optional(number(text));
    };
    draft.add(CustomTest{
        .holds = is_rpc_call,
        .numbers = {number(arguments.next("a program")), number_or_any(), number_or_any()}});
}

void parse_ftpbounce(Arguments& /*arguments*/, Draft& draft) {
    draft.add(CustomTest{.holds = is_ftp_bounce, .relative = true});
}

constexpr auto byte_rows = std::to_array<Keyword>({
    {"byte_test",
     "Compares a number in the buffer. This and the next three take `relative`, `big`, `little`, "
     "`dce`, `string` with `dec`, `hex` or `oct`, and `bitmask`.",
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
    {"bsize", "Compares the buffer's length.", "bsize:>100;", parse_bufferlen, true},
    {"urilen", "Snort 2: compares the length of the `raw` or the `norm` URI.", "urilen:>100, norm;",
     parse_urilen},
    {"ber_data", "Moves the cursor into the BER element of this type.", "ber_data:0x30;",
     parse_ber},
    {"ber_skip", "Moves it over the element, which may be `optional`.", "ber_skip:0x02;",
     parse_ber},
    {"rpc", "An ONC RPC call to this program, version and procedure.", "rpc:100000, *, 3;",
     parse_rpc},
    {"ftpbounce", "Snort 2: the PORT arguments at the cursor name a host other than the sender.",
     R"(content:"PORT"; ftpbounce;)", parse_ftpbounce},
});

}  // namespace

KeywordFamily byte_keywords() { return {"Numbers and lengths", byte_rows}; }

}  // namespace fyke

// Keywords that read a known structure in a buffer: BER, an RPC call, FTP's PORT.
#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/rule/keyword.h"

namespace fyke {
namespace {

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

enum Asn1Fault : std::uint32_t { bitstring_overflow = 1, double_overflow = 2 };

// ITU-T X.690, section 8. The numbers are an offset, the faults to look for, and the longest
// length.
Answer has_asn1_fault(const CustomTest& test, Bytes bytes, const Packet& /*packet*/) {
    constexpr std::uint8_t constructed = 0x20, bit_string = 3, real = 9;
    const auto& [offset, faults, longest] = test.numbers;
    bytes = bytes.subspan(std::min<std::size_t>(*offset, bytes.size()));
    for (int count = 0; count < 64 && bytes.size() >= 2; ++count) {
        const std::uint8_t type = bytes[0];
        const std::size_t header = bytes[1] < 0x80 ? 2 : 2 + bytes[1] - 0x80U;
        if (header > std::min<std::size_t>(bytes.size(), 6)) break;
        std::size_t length = bytes[1] < 0x80 ? bytes[1] : 0;
        for (const std::uint8_t byte : bytes.first(header).subspan(2)) length = length << 8 | byte;
        bytes = bytes.subspan(header);
        if (length > bytes.size()) break;
        const bool overflows =
            length > 0 &&
            (type == bit_string ? (*faults & bitstring_overflow) != 0 && bytes[0] > 8 * length
                                : type == real && (*faults & double_overflow) != 0 &&
                                      bytes[0] < 0x40 && length > 256);
        if (overflows || (longest && length > *longest)) return Answer::yes;
        if ((type & constructed) == 0) bytes = bytes.subspan(length);
    }
    return Answer::no;
}

void parse_asn1(Arguments& arguments, Draft& draft) {
    if (!draft.rule.is_suricatas)
        return arguments.refuse(arguments.keyword(), "fyke does not have the option 'asn1'");
    if (arguments.empty()) arguments.next("a fault to look for");
    const auto relative = arguments.named("relative_offset");
    CustomTest test{.holds = has_asn1_fault, .relative = relative.has_value()};
    test.numbers[0] =
        arguments.number_or(relative ? relative : arguments.named("absolute_offset"), 0U);
    test.numbers[1] = (arguments.flag("bitstring_overflow") ? bitstring_overflow : 0U) |
                      (arguments.flag("double_overflow") ? double_overflow : 0U);
    if (const auto longest = arguments.named("oversize_length"))
        test.numbers[2] = static_cast<std::uint32_t>(arguments.number(*longest));
    draft.rule.in_stream = false;
    draft.add(test);
}

constexpr auto structure_rows = std::to_array<Keyword>({
    {"ber_data", "Moves the cursor into the BER element of this type.", "ber_data:0x30;",
     parse_ber},
    {"ber_skip", "Moves it over the element, which may be `optional`.", "ber_skip:0x02;",
     parse_ber},
    {"rpc", "An ONC RPC call to this program, version and procedure.", "rpc:100000, *, 3;",
     parse_rpc},
    {"ftpbounce",
     "Snort 2: the arguments of FTP's PORT, at the cursor, name a host other than the sender.",
     R"(content:"PORT"; ftpbounce;)", parse_ftpbounce},
    {"asn1",
     "Suricata: a BER element in the packet has an `oversize_length`, a `bitstring_overflow` or a "
     "`double_overflow`. Takes `absolute_offset` or `relative_offset`.",
     "asn1:oversize_length 500;", parse_asn1, true},
});

}  // namespace

KeywordFamily structure_keywords() { return {"Structures", structure_rows}; }

}  // namespace fyke

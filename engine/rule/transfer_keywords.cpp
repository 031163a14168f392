// Suricata's keywords for DCE/RPC and FTP whose syntax does not follow from one field.
#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/rule/keyword.h"

namespace fyke {
namespace transfer_rules {

Select select(std::string_view name) { return {BufferSpec(field_named(name, true))}; }

void parse_iface(Arguments& arguments, Draft& draft) {
    const std::string_view uuid = arguments.next("a UUID");
    std::string digits = lower_case(uuid);
    std::erase(digits, '-');
    if (digits.size() != 32 || find_other(digits, "0123456789abcdef") < digits.size())
        arguments.refuse(uuid, "a UUID has 32 hexadecimal digits");
    if (!arguments.flag("any_frag"))
        draft.add(NumberTest{select("dce_iface:first_fragment"), as_set({1, 1})});
    if (!arguments.empty())
        draft.add(NumberTest{select("dce_iface:version"),
                             as_set(arguments.range(arguments.next(""), {.max = UINT16_MAX}))});
    draft.add(WordTest{select("dcerpc.iface"), {digits}});
}

// Unlike Suricata's other ranges, these include their ends.
void parse_opnum(Arguments& arguments, Draft& draft) {
    NumberTest test{select("dcerpc.opnum")};
    do {
        const std::string_view item = trim(arguments.next("a number"), "\"");
        test.allowed = test.allowed | as_set(arguments.range(item, {.max = UINT16_MAX}));
    } while (!arguments.empty());
    draft.add(std::move(test));
}

// Snort's needs a content to find the command.
void parse_bounce(Arguments& arguments, Draft& draft) {
    find_keyword("ftpbounce", Dialect::snort2)->parse(arguments, draft);
    draft.own_buffers.back() = select("ftp.port_argument").buffer;
}

constexpr auto call_rows = std::to_array<Keyword>({
    {"dcerpc.iface", "The call is to this interface. A version and `any_frag` may follow.",
     "dcerpc.iface:12345678-1234-abcd-ef00-0123456789ab,>1;", parse_iface, true, "dce_iface"},
    {"dcerpc.opnum", "The call's operation number is one of these.", "dcerpc.opnum:3,10-12;",
     parse_opnum, true, "dce_opnum"},
});

constexpr auto ftp_rows = std::to_array<Keyword>({
    {"ftpbounce", "Suricata: a PORT command names a host other than its sender.", "ftpbounce;",
     parse_bounce, true},
});

}  // namespace transfer_rules

std::vector<Keyword> transfer_keywords(const Protocol& protocol) {
    if (protocol.name == "dcerpc")
        return {transfer_rules::call_rows.begin(), transfer_rules::call_rows.end()};
    if (protocol.name == "ftp")
        return {transfer_rules::ftp_rows.begin(), transfer_rules::ftp_rows.end()};
    return {};
}

}  // namespace fyke

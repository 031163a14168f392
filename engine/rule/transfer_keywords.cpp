// The keywords of DCE/RPC and FTP whose syntax does not follow from one field.
#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/rule/protocol_keywords.h"

namespace fyke {
namespace transfer_rules {
namespace {

Select select(std::string_view name, bool is_suricatas = true) {
    return {BufferSpec(field_named(name, is_suricatas))};
}

// Snort 3 names the UUID and the version, and the others just list them.
void add_iface(Arguments& arguments, Draft& draft, const Select& iface, Bounds versions) {
    if (!arguments.flag("any_frag"))
        draft.add(NumberTest{select("dce_iface:first_fragment"), as_set({1, 1})});
    auto version = arguments.named("version");
    auto uuid = arguments.named("uuid");
    if (!uuid) uuid = arguments.next("a UUID");
    if (!version && !arguments.empty()) version = arguments.next("");
    if (version)
        draft.add(
            NumberTest{select("dce_iface:version"), as_set(arguments.range(*version, versions))});

    std::string digits = lower_case(*uuid);
    std::erase(digits, '-');
    if (digits.size() != 32 || find_other(digits, "0123456789abcdef") < digits.size())
        arguments.refuse(*uuid, "a UUID has 32 hexadecimal digits");
    draft.add(WordTest{iface, {digits}});
}

void parse_snorts_iface(Arguments& arguments, Draft& draft) {
    add_iface(arguments, draft, select("dce_iface", false), {});
}

void parse_iface(Arguments& arguments, Draft& draft) {
    add_iface(arguments, draft, select("dcerpc.iface"), {.max = UINT16_MAX});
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
    {"dce_iface", "The call is to this interface. Takes `version` and `any_frag`.",
     "dce_iface:uuid 12345678-1234-abcd-ef00-0123456789ab;", parse_snorts_iface},
    {"dcerpc.iface", "The call is to this interface. A version and `any_frag` may follow.",
     "dcerpc.iface:12345678-1234-abcd-ef00-0123456789ab,>1;", parse_iface, true, "dce_iface"},
    {"dcerpc.opnum", "The call's operation number is one of these.", "dcerpc.opnum:3,10-12;",
     parse_opnum, true, "dce_opnum"},
});

constexpr auto ftp_rows = std::to_array<Keyword>({
    {"ftpbounce", "Suricata: a PORT command names a host other than its sender.", "ftpbounce;",
     parse_bounce, true},
});

}  // namespace
}  // namespace transfer_rules

std::span<const Keyword> dcerpc_keywords() { return transfer_rules::call_rows; }
std::span<const Keyword> ftp_keywords() { return transfer_rules::ftp_rows; }

}  // namespace fyke

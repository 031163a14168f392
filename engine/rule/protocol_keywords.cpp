// The few keywords of protocols whose syntax does not follow from one field.
#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/rule/handshake_keywords.h"
#include "engine/rule/keyword.h"
#include "engine/rule/web_keywords.h"
#include "engine/rule/own_keywords.h"

namespace fyke {
namespace {

Select select_field(std::string_view name) { return {BufferSpec(field_named(name))}; }

void parse_header_test(Arguments& arguments, Draft& draft, std::string_view field) {
    ValueTest test{.of = {BufferSpec(field_named(field), lower_case(arguments.required("field"))),
                          asks_for_request(arguments)},
                   .absent = arguments.flag("absent")};
    if (const auto numeric = arguments.named("numeric"))
        test.numeric = arguments.choice(*numeric, {"false", "true"}) == 1;
    if (const auto range = arguments.named("check"))
        test.range = arguments.range(*range, {.max = 999'999'999'999'999'999});
    if (test.absent == (test.numeric || test.range))
        arguments.refuse(arguments.keyword(),
                         "a header is tested by 'absent', or else by 'numeric' or 'check'");
    draft.add(std::move(test));
}

// Snort 3 names the UUID and the version, and Snort 2 just lists them.
void parse_dce_iface(Arguments& arguments, Draft& draft) {
    if (!arguments.flag("any_frag"))
        draft.add(NumberTest{select_field("dce_iface:first_fragment"), as_set({1, 1})});
    auto version = arguments.named("version");
    auto uuid = arguments.named("uuid");
    if (!uuid) uuid = arguments.next("a UUID");
    if (!version && !arguments.empty()) version = arguments.next("");
    if (version)
        draft.add(NumberTest{select_field("dce_iface:version"), as_set(arguments.range(*version))});

    std::string digits = lower_case(*uuid);
    std::erase(digits, '-');
    if (digits.size() != 32 ||
        std::ranges::any_of(as_bytes(digits), [](auto byte) { return hex_value(byte) < 0; }))
        arguments.refuse(*uuid, "a UUID has 32 hexadecimal digits");
    draft.add(WordTest{select_field("dce_iface"), {digits}});
}

constexpr auto http_rows = std::to_array<Keyword>({
    {"http_header_test", "A header is `absent`, is or is not `numeric`, or passes a `check`.",
     "http_header_test:field content-length, check >1000;",
     [](Arguments& arguments, Draft& draft) {
         parse_header_test(arguments, draft, "http_header:field");
     }},
    {"http_trailer_test", "The same for a trailer.", "http_trailer_test:field expires, absent;",
     [](Arguments& arguments, Draft& draft) {
         parse_header_test(arguments, draft, "http_trailer:field");
     }},
});

constexpr auto dce_rows = std::to_array<Keyword>({
    {"dce_iface", "The call is to this interface. Takes `version` and `any_frag`.",
     "dce_iface:uuid 12345678-1234-abcd-ef00-0123456789ab;", parse_dce_iface},
});

}  // namespace

std::span<const Keyword> own_keywords(const Protocol& protocol) {
    if (protocol.name == "ssl") return tls_keywords();
    if (protocol.name == "ssh") return ssh_keywords();
    if (protocol.name == "http") return http_rows;
    if (protocol.name == "http2") return http2_keywords();
    if (protocol.name == "websocket") return websocket_keywords();
    if (protocol.name == "dcerpc") return dce_rows;
    if (protocol.name == "dnp3") return dnp3_keywords();
    if (protocol.name == "krb5") return krb5_keywords();
    if (protocol.name == "modbus") return modbus_keywords();
    if (protocol.name == "mqtt") return mqtt_keywords();
    return {};
}

}  // namespace fyke

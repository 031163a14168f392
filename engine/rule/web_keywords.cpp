// The keywords of HTTP, HTTP/2 and WebSocket whose syntax does not follow from one field.
#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/protocol/http2/frame_message.h"
#include "engine/protocol/websocket/frame.h"
#include "engine/rule/protocol_keywords.h"

namespace fyke {
namespace web {
namespace {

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

void parse_setting(Arguments& arguments, Draft& draft) {
    const std::string_view text = trim(arguments.whole(), "\" ");
    const std::string_view name = text.substr(0, find_any(text, " <>=!"));
    const std::string_view comparison = trim(text.substr(name.size()));
    const auto* known = std::ranges::find_if(http2::setting_names, [&](std::string_view each) {
        return equal_ignoring_case(each, name);
    });
    if (known == std::end(http2::setting_names))
        return arguments.refuse_choice(name, http2::setting_names);
    const Range range =
        comparison.empty() ? Range{0, UINT32_MAX} : arguments.suricata_range(comparison);
    draft.add(NumberTest{{BufferSpec(field_named("http2.settings"), std::string(*known))},
                         as_set(range)});
}

// The flags, under a mask, lie in a range.
struct MaskedRange {
    std::int64_t mask = UINT8_MAX;
    Range range{};
};

// As in `fin,!comp`, where all must hold.
MaskedRange parse_flag_names(Arguments& arguments, std::string_view text) {
    using websocket::FrameHeader;
    std::int64_t mask = 0, set = 0;
    for (std::string_view word : split(text, ",")) {
        const bool is_negated = Arguments::negation(word);
        const std::int64_t flag = arguments.choice(word, {"fin", "comp"}) == 0
                                      ? FrameHeader::final_flag
                                      : FrameHeader::compressed_flag;
        if ((mask & flag) != 0) arguments.refuse(word, "this flag is named twice");
        mask |= flag;
        if (!is_negated) set |= flag;
    }
    return {mask, {set, set}};
}

// As in `128`, `>64` or `&0x40=0x40`.
MaskedRange parse_flag_numbers(Arguments& arguments, std::string_view text) {
    constexpr Bounds byte{.max = UINT8_MAX};
    if (!text.starts_with('&')) return {.range = arguments.suricata_range(text, byte)};
    const std::size_t sign = find_any(text, "!=");
    return {arguments.number(trim(text.substr(1, sign - 1)), byte),
            arguments.range(text.substr(sign), byte)};
}

void parse_websocket_flags(Arguments& arguments, Draft& draft) {
    const std::string_view text = trim(arguments.whole(), "\" ");
    const bool has_names = !text.empty() && text.find_first_of("0123456789") == npos;
    const auto [mask, range] =
        has_names ? parse_flag_names(arguments, text) : parse_flag_numbers(arguments, text);
    NumberTest test{{BufferSpec(field_named("websocket.flags"))}};
    for (std::int64_t flags = 0; flags <= UINT8_MAX; ++flags)
        if (range.contains(flags & mask)) test.allowed = test.allowed | as_set({flags, flags});
    draft.add(std::move(test));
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

constexpr auto http2_rows = std::to_array<Keyword>({
    {"http2.settings", "A SETTINGS frame has this setting, with any value or with one in a range.",
     "http2.settings:SETTINGS_ENABLE_PUSH=0;", parse_setting},
});

constexpr auto websocket_rows = std::to_array<Keyword>({
    {"websocket.flags",
     "A frame's four flags: `fin` and `comp`, each with an optional `!`, or a number such as `128` "
     "or `&0x40=0x40`.",
     "websocket.flags:fin,!comp;", parse_websocket_flags},
});

}  // namespace
}  // namespace web

std::span<const Keyword> http_keywords() { return web::http_rows; }
std::span<const Keyword> http2_keywords() { return web::http2_rows; }
std::span<const Keyword> websocket_keywords() { return web::websocket_rows; }

}  // namespace fyke

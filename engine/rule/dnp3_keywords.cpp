#include "engine/base/text.h"
#include "engine/rule/protocol_keywords.h"

namespace fyke {
namespace {

void parse_dnp3_ind(Arguments& arguments, Draft& draft) {
    const FieldSpec& field = field_named("dnp3_ind");
    FlagsTest test{{BufferSpec(field)}};
    for (const std::string_view word : listed_words(arguments))
        test.set |= static_cast<std::uint32_t>(is_digit(as_bytes(word)[0])
                                                   ? arguments.number(word, {.max = UINT16_MAX})
                                                   : number_named(arguments, field.names, word));
    draft.add(test);
}

// Snort 3 names the two numbers, and takes one that is left out for 0. The others just list them.
void parse_dnp3_obj(Arguments& arguments, Draft& draft) {
    auto group = arguments.named("group");
    auto variation = arguments.named("var");
    if (!group && !variation) {
        group = arguments.next("a group");
        variation = arguments.next("a variation");
    }
    const std::int64_t kind = arguments.number_or(group, 0, {.max = UINT8_MAX}) << 8 |
                              arguments.number_or(variation, 0, {.max = UINT8_MAX});
    const FieldSpec& field =
        field_named(draft.dialect == Dialect::suricata ? "dnp3_obj" : "dnp3_obj:first");
    draft.add(NumberTest{{BufferSpec(field)}, as_set({kind, kind})});
}

constexpr Keyword dnp3_rows[] = {
    {"dnp3_ind", "A response has any of these internal indications, given by name or as a number.",
     "dnp3_ind:device_restart, config_corrupt;", parse_dnp3_ind, false, "dnp3.ind"},
    {"dnp3_obj",
     "The group and the variation of an object header. Snort's rules test the first header, and "
     "Suricata's any.",
     "dnp3_obj:group 80, var 1;", parse_dnp3_obj, false, "dnp3.obj"},
};

}  // namespace

std::span<const Keyword> dnp3_keywords() { return dnp3_rows; }

}  // namespace fyke

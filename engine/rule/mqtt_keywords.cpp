#include "engine/base/text.h"
#include "engine/rule/protocol_keywords.h"

namespace fyke {
namespace {

// Every flag must be as the rule says, so each is a test of its own.
void parse_mqtt_flags(Arguments& arguments, Draft& draft) {
    const FieldSpec& field = field_named(lower_case(arguments.keyword()));
    std::uint32_t seen = 0;
    for (std::string_view word : listed_words(arguments)) {
        const bool is_negated = Arguments::negation(word);
        const auto flag = static_cast<std::uint32_t>(number_named(arguments, field.names, word));
        if (flag == 0) return;
        if ((seen & flag) != 0) return arguments.refuse(word, "this flag is given twice");
        seen |= flag;
        draft.add(FlagsTest{{BufferSpec(field)}, is_negated ? 0 : flag, is_negated ? flag : 0});
    }
}

constexpr Keyword mqtt_rows[] = {
    {"mqtt.flags",
     "The packet has each of `dup` and `retain` that is listed, and none after a `!`.",
     "mqtt.flags:retain, !dup;", parse_mqtt_flags},
    {"mqtt.connect.flags",
     "Likewise for a CONNECT's `username`, `password`, `will`, `will_retain` and `clean_session`.",
     "mqtt.connect.flags:username, !password;", parse_mqtt_flags},
};

}  // namespace

std::span<const Keyword> mqtt_keywords() { return mqtt_rows; }

}  // namespace fyke

// Suricata's transforms. Each changes the sticky buffer before it, for the options that follow.
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/rule/keyword.h"

namespace fyke {
namespace {

void add_transform(Arguments& arguments, Draft& draft, Transform transform) {
    Select* select = draft.last_select();
    if (select == nullptr)
        return arguments.refuse(arguments.keyword(),
                                fmt::format("{} must follow a sticky buffer", arguments.keyword()));
    select->buffer = select->buffer.then(std::move(transform));
}

Bytes dotprefix(Bytes bytes, FieldReader& reader) {
    const auto made = reader.room(bytes.size() + 1);
    made[0] = '.';
    std::ranges::copy(bytes, made.begin() + 1);
    return made;
}

template <Bytes (*apply)(Bytes, FieldReader&)>
void parse_transform(Arguments& arguments, Draft& draft) {
    add_transform(arguments, draft, {std::string(arguments.keyword()), apply});
}

constexpr auto transform_rows = std::to_array<Keyword>({
    {"dotprefix", "Puts a dot in front, so that one content matches a domain and its subdomains.",
     R"(dns.query; dotprefix; content:".example.com"; endswith;)", parse_transform<dotprefix>,
     true},
    {"to_lowercase", "Turns ASCII letters to lower case.", "dns.query; to_lowercase;",
     parse_transform<to_lowercase>, true},
});

}  // namespace

KeywordFamily transform_keywords() { return {"Transforms", transform_rows}; }

}  // namespace fyke

#include "engine/base/text.h"
#include "engine/rule/protocol_keywords.h"

namespace fyke {
namespace {

// A test takes the low 32 bits of a negative type.
void parse_ticket_encryption(Arguments& arguments, Draft& draft) {
    const RangeSet<std::uint32_t> aes_and_camellia({{17, 20}, {25, 26}});
    const FieldSpec& field = field_named("krb5.ticket_encryption");
    NumberTest test{{BufferSpec(field)}};
    for (const std::string_view word : listed_words(arguments)) {
        if (word == "weak" || word == "!weak") {
            test.allowed = test.allowed | (word == "weak" ? ~aes_and_camellia : aes_and_camellia);
            continue;
        }
        const auto type = static_cast<std::uint32_t>(
            is_letter(as_bytes(word)[0]) ? number_named(arguments, field.names, word)
                                         : arguments.number(word, {INT32_MIN, INT32_MAX}));
        test.allowed = test.allowed | as_set({type, type});
    }
    draft.add(std::move(test));
}

constexpr Keyword krb5_rows[] = {
    {"krb5.ticket_encryption",
     "The ticket in a reply is encrypted with one of these types, by name or number. `weak` stands "
     "for all but AES and Camellia, and `!weak` for those.",
     "krb5.ticket_encryption:rc4-hmac, 3;", parse_ticket_encryption},
};

}  // namespace

std::span<const Keyword> krb5_keywords() { return krb5_rows; }

}  // namespace fyke

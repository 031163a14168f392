#include "engine/rule/protocol_keywords.h"

#include "engine/base/text.h"

namespace fyke {

std::span<const Keyword> own_keywords(const Protocol& protocol) {
    struct Row {
        std::string_view service;
        std::span<const Keyword> (*keywords)();
    };
    constexpr Row rows[] = {
        {"dcerpc", dcerpc_keywords}, {"dnp3", dnp3_keywords},           {"ftp", ftp_keywords},
        {"http", http_keywords},     {"http2", http2_keywords},         {"krb5", krb5_keywords},
        {"modbus", modbus_keywords}, {"mqtt", mqtt_keywords},           {"ssh", ssh_keywords},
        {"ssl", tls_keywords},       {"websocket", websocket_keywords},
    };
    for (const Row& row : rows)
        if (row.service == protocol.name) return row.keywords();
    return {};
}

std::int64_t number_named(Arguments& arguments, std::span<const NamedValue> names,
                          std::string_view word) {
    std::vector<std::string_view> choices;
    for (const NamedValue& named : names) {
        if (equal_ignoring_case(named.name, word)) return named.first;
        choices.push_back(named.name);
    }
    arguments.refuse_choice(word, choices);
    return 0;
}

std::vector<std::string_view> listed_words(Arguments& arguments) {
    const std::string_view text = arguments.whole();
    std::vector<std::string_view> words = split(text, ", \t\"");
    if (words.empty()) arguments.refuse(text, std::string(arguments.keyword()) + " needs a value");
    return words;
}

}  // namespace fyke

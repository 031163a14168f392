// The keywords of protocols whose syntax does not follow from one field. A protocol that has some
// declares them here, and takes a row in the table of protocol_keywords.cpp.
#pragma once

#include "engine/rule/keyword.h"

namespace fyke {

std::span<const Keyword> own_keywords(const Protocol& protocol);

std::span<const Keyword> dcerpc_keywords();
std::span<const Keyword> dnp3_keywords();
std::span<const Keyword> ftp_keywords();
std::span<const Keyword> http_keywords();
std::span<const Keyword> http2_keywords();
std::span<const Keyword> krb5_keywords();
std::span<const Keyword> modbus_keywords();
std::span<const Keyword> mqtt_keywords();
std::span<const Keyword> ssh_keywords();
std::span<const Keyword> tls_keywords();
std::span<const Keyword> websocket_keywords();

// The number that has this name, in any case. Any other word is refused.
std::int64_t number_named(Arguments& arguments, std::span<const NamedValue> names,
                          std::string_view word);

// All of the option's words, of which there must be one at least.
std::vector<std::string_view> listed_words(Arguments& arguments);

}  // namespace fyke

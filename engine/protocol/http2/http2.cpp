// HTTP/2 (RFC 9113), known by its connection preface.
#include "engine/protocol/protocol.h"

namespace fyke::http2 {

constexpr std::string_view http_rules[] = {"http", "file"};

extern const Protocol protocol{.name = "http2",
                               .title = "HTTP/2",
                               .summary = "It is recognised, and raw rules see it.",
                               .takes_rules_for = http_rules,
                               .shows_bodies = true,
                               .probe = [](const FirstBytes& first) {
                                   return first.from_client() ? first.start_with("PRI * HTTP/2.0")
                                                              : Likeness::no;
                               }};

}  // namespace fyke::http2
